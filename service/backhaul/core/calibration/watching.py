"""How far a policy's view of the reports may stray while the channel is as calibrated."""

from dataclasses import replace
from itertools import accumulate
from math import inf, log, pi

import numpy as np
from scipy.special import gammaincinv, j0

from backhaul.core import Floats
from backhaul.core.calibration.scenario import Scenario
from backhaul.core.channel.fading import Rician
from backhaul.core.channel.sources import FadingChannel, TraceChannel
from backhaul.core.kernels.records import Snr
from backhaul.core.kernels.state.watch import Watch
from backhaul.core.policy import Policy

_SHORTEST_MEMORY_SLOTS = 500
_MEMORIES_SLOTS = _SHORTEST_MEMORY_SLOTS * 2 ** np.arange(0, 7, 0.25)
# As ratios of amplitudes. Less than 3 dB is not worth telling, and a fall of 6 dB is to be told soon.
_LEAST_CHANGE, _FALL = 10 ** (3 / 20), 0.5
_BEYOND_A_TRACE = 10 ** (1 / 20)
_USELESS = 10 ** (-25 / 20)  # What happens to a link below this does not matter.
_FALSE_ALARM = 3e-7  # For a link, in each stretch of a memory's length.
_SAMPLE_SLOTS = 1024


def watching(policy: Policy, scenario: Scenario) -> Policy:
    truth = scenario.truth
    amplitudes = np.sqrt(scenario.channel.spread_sample(_SAMPLE_SLOTS).report.as_rows())
    expected = amplitudes.mean(axis=0).clip(min=1e-15)
    if isinstance(truth, TraceChannel):
        memory_slots, (low, high) = _SHORTEST_MEMORY_SLOTS, _range_in(truth)
    else:
        memory_slots, low = _memory_for(truth, (amplitudes / expected).var(axis=0))
        high = 1 / low
    low, high = expected * low.clip(max=1 / _LEAST_CHANGE), expected * high.clip(min=_LEAST_CHANGE)
    bounds = expected, np.where(expected > _USELESS, low, 0.0), high.clip(min=_LEAST_CHANGE * _USELESS)
    watch = Watch(1 / memory_slots, *(Snr(*each.tolist()) for each in bounds))
    return replace(policy, watch=watch, mean_snr=Snr(*(max(snr, 1e-30) for snr in truth.mean_snr)))


def _range_in(trace: TraceChannel) -> tuple[Floats, Floats]:
    """Of the view, over its mean, from whichever row it starts. It is followed in blocks, for speed."""
    amplitudes, block = np.sqrt(trace.snr), min(trace.trace_rows, _SHORTEST_MEMORY_SLOTS // 20)
    whole = amplitudes[: len(amplitudes) // block * block].reshape(-1, block, 3).mean(axis=1)
    relative = np.divide(whole, amplitudes.mean(axis=0), out=np.ones_like(whole), where=amplitudes.any(axis=0))
    kept = (1 - 1 / _SHORTEST_MEMORY_SLOTS) ** block
    pulls = (1 - kept) * np.tile(relative.T - 1, 2)
    low = 1 - np.array([_furthest(-link, kept) for link in pulls])
    high = 1 + np.array([_furthest(link, kept) for link in pulls])
    return low.clip(min=0) / _BEYOND_A_TRACE, high * _BEYOND_A_TRACE


def _furthest(pulls: Floats, kept: float) -> float:
    """How far above its mean a view gets. Where it would be below, one that starts afresh there gets further."""
    return float(max(accumulate(pulls.tolist(), lambda above, pull: max(0.0, kept * above + pull), initial=0.0)))


def _memory_for(channel: FadingChannel, variances: Floats) -> tuple[int, Floats]:
    """The one that tells of a fall soonest, and each link's lowest view over its mean with it."""
    best, least_slots = (_SHORTEST_MEMORY_SLOTS, np.zeros(3)), inf
    for memory_slots in _MEMORIES_SLOTS.astype(int).tolist():
        # A view is close to a gamma variable.
        shapes = 2 * memory_slots / (variances.clip(min=1e-9) * _slots_alike(channel, memory_slots))
        low = (gammaincinv(shapes, _FALSE_ALARM) / shapes).clip(1e-6, 1 / _LEAST_CHANGE)
        slots = memory_slots * log((1 - _FALL) / (low.min() - _FALL)) if low.min() > _FALL else inf
        if slots > least_slots:
            break
        best, least_slots = (memory_slots, low), slots
    return best


def _slots_alike(channel: FadingChannel, memory_slots: int) -> Floats:
    """For each link, how many slots in a row count as one."""
    if channel.doppler_cycles_per_slot is None:
        return np.ones(3)
    lags = np.arange(1, 6 * memory_slots)
    field, weights = j0(2 * pi * channel.doppler_cycles_per_slot * lags), np.exp(-lags / memory_slots)
    scattered = np.array([1 / (1 + 2 * law.k) if isinstance(law, Rician) else 1.0 for law in channel.laws])
    return np.asarray(1 + 2 * (scattered * (field**2 @ weights) + (1 - scattered) * (field @ weights)))
