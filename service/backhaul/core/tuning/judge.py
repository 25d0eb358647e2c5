"""Judges policies on the same slots, so that the differences between them are not noise."""

from dataclasses import dataclass
from functools import cache, cached_property
from math import ceil, sqrt
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from backhaul.core import Floats, replay
from backhaul.core.channel import Channel, TraceChannel
from backhaul.core.kernels.records import State, Tally
from backhaul.core.policy import Policy
from backhaul.core.rates import Rates, mean_delay_slots

CORRELATED_SLOTS = 2**20
"""The length of a long replay where the fading is correlated in time."""

# Lengths are odd multiples of 16, so that the lanes' stretches do not compete for the same lines of the cache.
_EVEN_POINTS = 16 * 2047  # An even sample of the channel. Shuffled, it is a far steadier replay than random draws.
_EVEN_REPEATS, _RUGGED_REPEATS = 31, 7  # A rugged policy is slow, but its small buffer soon settles.
_SHORTEST_TRACE_SLOTS = 2**14  # A shorter trace is repeated.
_SHORT_CORRELATED_SLOTS = 16 * 4095
_SEGMENTS = 16
_SEED = 2**63  # Outside the seeds of evaluations, so none is judged on the draws that it was tuned on.
_RANKING_SLACK = 1e-2
_DELAY_TOLERANCE = 0.02  # A delay target is met if another run would exceed it by no more than this share,
_DELAY_DEVIATIONS = 4  # even at so many standard errors.


class Score(NamedTuple):
    capacity: float
    delay_slots: float


@dataclass(frozen=True)
class Trial:
    policy: Policy
    tally: Tally
    delay_slots: float
    safe_delay_slots: float
    """The delay, with a margin where another run of the same channel could be noticeably slower."""

    @property
    def capacity(self) -> float:
        return Rates.of(self.tally).capacity


@dataclass(frozen=True)
class Judge:
    channel: Channel

    def score(self, policy: Policy) -> Score:
        """From a short replay, which is enough to rank policies."""
        tally = replay.run(policy, self._short_snr, State(), _RANKING_SLACK).tally
        # What is left in the buffer, or at a seam, counts for what it is worth.
        left = (1 - fmean(policy.mu)) * (tally.stored - tally.drained) / tally.slots
        return Score(Rates.of(tally).capacity + left, mean_delay_slots(tally, policy.link.slot_symbols))

    def trial(self, policy: Policy) -> Trial:
        """From a long replay, which is enough to predict."""
        is_trace = isinstance(self.channel, TraceChannel)
        run = replay.run(policy, self._replay_for(policy), State(), 0.0 if is_trace else replay.RANDOM_SLACK)
        delay_slots = safe_slots = mean_delay_slots(run.tally, policy.link.slot_symbols)
        if delay_slots and not is_trace:
            error = _relative_error_of_delay(run.track.backlog1_bits + run.track.backlog2_bits)
            safe_slots *= max(1.0, 1 - _DELAY_TOLERANCE + _DELAY_DEVIATIONS * error)
        return Trial(policy, run.tally, delay_slots, safe_slots)

    @cached_property
    def long_snr(self) -> Floats:
        if isinstance(self.channel, TraceChannel):
            rows = len(self.channel.snr)
            return self.channel.stretch(_SEED, 0, rows * ceil(_SHORTEST_TRACE_SLOTS / rows))
        if self.channel.is_correlated:
            return self.channel.stretch(_SEED, 0, CORRELATED_SLOTS)
        return self.distinct_snr.take(_shuffled(_EVEN_REPEATS), axis=0)

    @cached_property
    def distinct_snr(self) -> Floats:
        """Slots with the same means as the long replay: its own, without the repeats."""
        return self.long_snr if self.channel.is_correlated else self.channel.spread_sample(_EVEN_POINTS)

    def _replay_for(self, policy: Policy) -> Floats:
        if policy.buffer.concave or self.channel.is_correlated:
            return self.long_snr
        return self.distinct_snr.take(_shuffled(_RUGGED_REPEATS), axis=0)

    @cached_property
    def _short_snr(self) -> Floats:
        if not self.channel.is_correlated:
            return self.distinct_snr.take(_shuffled(1), axis=0)
        # Unbroken stretches from all over the long replay.
        parts = np.array_split(self.long_snr, _SEGMENTS)
        return np.concatenate([part[: _SHORT_CORRELATED_SLOTS // _SEGMENTS] for part in parts])


@cache
def _shuffled(repeats: int) -> NDArray[np.int64]:
    """Each row of the even sample so many times, in a random order."""
    return np.random.default_rng(_SEED).permutation(repeats * _EVEN_POINTS) % _EVEN_POINTS


def _relative_error_of_delay(backlog_bits: Floats) -> float:
    """The delay is a ratio of two sums, so its error follows from how their parts differ between segments."""
    segments = np.array_split(backlog_bits, _SEGMENTS)
    held = np.array([segment.sum() for segment in segments])
    stored = np.array([np.maximum(np.diff(segment), 0).sum() for segment in segments])
    return float(np.std(held / held.sum() - stored / (stored.sum() or 1), ddof=1)) * sqrt(_SEGMENTS)
