"""Clarke's scattered field, whose autocorrelation is J0(2π·doppler·lag), for any stretch of slots.

Blocks of noise with Clarke's spectrum are cross-faded at constant power. Each block has a seed of its
own, so a stretch can be made without the ones before it, and the field never repeats.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.fft import ifft
from scipy.special import j0

from backhaul.core import Floats

_BLOCK = 2**14
_HOP = _BLOCK // 2
_FADE = np.sin(np.pi * (np.arange(_BLOCK) + 0.5) / _BLOCK)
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
) -> tuple[Floats, Floats]:
    """The in-phase and quadrature parts, each standard normal, for `count` slots from `start`."""
    stride = max(1, int(1 / (_SAMPLES_PER_CYCLE * cycles_per_slot)))
    spectrum = _spectrum(cycles_per_slot * stride)
    used = np.flatnonzero(spectrum)
    sample, remainder = np.divmod(np.arange(start, start + count), stride)

    # Block b covers the samples from (b − 1) to (b + 1) hops.
    first, last = int(sample[0]) // _HOP, int(sample[-1] + 1) // _HOP + 1
    samples = np.zeros((last - first + 2) * _HOP, complex)
    for offset, block in enumerate(range(first, last + 1)):
        bins = np.zeros(_BLOCK, complex)
        bins[used] = block_rng(block).standard_normal(2 * len(used)).view(complex) * spectrum[used]
        samples[offset * _HOP : offset * _HOP + _BLOCK] += ifft(bins, norm="forward") * _FADE

    index = sample - (first - 1) * _HOP
    field = samples[index]
    if stride > 1:
        late = remainder / stride
        power = 1 - 2 * late * (1 - late) * (1 - j0(2 * np.pi * cycles_per_slot * stride))
        field = (field + late * (samples[index + 1] - field)) / np.sqrt(power)
    return field.real, field.imag
