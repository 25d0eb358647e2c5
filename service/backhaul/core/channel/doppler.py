"""Clarke's scattered field, whose autocorrelation is J0(2π·doppler·lag), for any stretch of slots.

Blocks of noise with Clarke's spectrum are cross-faded at constant power. Each block has a seed of its
own, so a stretch can be made without the ones before it, and the field never repeats.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.fft import ifft
from scipy.special import j0

from backhaul.core import Field, Floats

_BLOCK = 2**14
_HOP = _BLOCK // 2
_FADE = np.sin(np.pi * (np.arange(_BLOCK) + 0.5) / _BLOCK).astype(np.complex64)
_SAMPLES_PER_CYCLE = 64  # A slower field is made at this rate and interpolated.


@lru_cache(maxsize=8)
def _spectrum(cycles_per_sample: float) -> Floats:
    """The amplitude of each FFT bin. Shifts beyond half the sampling rate fold back, as they do on air."""
    reach = int(np.ceil(cycles_per_sample * _BLOCK)) + 1
    edges = (np.arange(-reach, reach + 2) - 0.5) / (_BLOCK * cycles_per_sample)
    power = np.diff(np.arcsin(edges.clip(-1, 1))) / np.pi
    return np.sqrt(np.bincount(np.arange(-reach, reach + 1) % _BLOCK, power, _BLOCK))


def scattered_field(
    cycles_per_slot: float, block_rng: Callable[[int], np.random.Generator], start: int, count: int
) -> Field:
    """For `count` slots from `start`. Its in-phase and quadrature parts are each standard normal."""
    stride = max(1, int(1 / (_SAMPLES_PER_CYCLE * cycles_per_slot)))
    spectrum = _spectrum(cycles_per_slot * stride)
    used = np.flatnonzero(spectrum)
    first_sample, last_sample = start // stride, (start + count - 1) // stride + 1

    # Block b covers the samples from (b − 1) to (b + 1) hops. An old report can reach back into block −1.
    first, last = first_sample // _HOP, last_sample // _HOP + 1
    samples = np.zeros((last - first + 2) * _HOP, np.complex64)
    for offset, block in enumerate(range(first, last + 1)):
        bins = np.zeros(_BLOCK, np.complex64)
        bins[used] = block_rng(block + 1).standard_normal(2 * len(used)).view(complex) * spectrum[used]
        samples[offset * _HOP : offset * _HOP + _BLOCK] += ifft(bins, norm="forward", overwrite_x=True) * _FADE
    skipped = (first - 1) * _HOP
    samples = samples[first_sample - skipped : last_sample - skipped + 1]
    if stride == 1:
        return samples[:-1]

    late = np.arange(stride) / stride
    amplitude = np.sqrt(1 - 2 * late * (1 - late) * (1 - j0(2 * np.pi * cycles_per_slot * stride)))
    early_weight, late_weight = (np.array([1 - late, late]) / amplitude).astype(np.float32)
    field: Field = samples[:-1, None] * early_weight + samples[1:, None] * late_weight
    return field.ravel()[start % stride :][:count]
