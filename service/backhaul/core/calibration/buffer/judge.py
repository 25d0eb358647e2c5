"""Judges policies on the same slots, so that the differences between them are not noise."""

from dataclasses import dataclass
from functools import cache, cached_property
from math import ceil, sqrt
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from backhaul.core import Floats, replay
from backhaul.core.calibration import progress
from backhaul.core.channel.sources import Channel
from backhaul.core.kernels.bulk.steered_replay import Losses
from backhaul.core.kernels.records import State
from backhaul.core.policy import Policy
from backhaul.core.rates import Rates, ci95_of, mean_delay_slots

# Lengths are odd multiples of 16, so that the lanes' stretches do not compete for the same lines of the cache.
_EVEN_POINTS = 16 * 2047  # An even sample of the channel. Shuffled, it is a far steadier replay than random draws.
_EVEN_REPEATS, _SLOW_REPEATS = 31, 7  # The fewer are for steered and rugged policies.
# A shorter trace is repeated. With shares, that lets the tilt settle, and makes the last lead a small part of it all.
_SHORTEST_TRACE_SLOTS, _SHORTEST_SHARED_TRACE_SLOTS, _SHORTEST_NOISY_TRACE_SLOTS = 2**14, 2**17, 2**18
_SHORT_CORRELATED_SLOTS, _SLOW_SHORT_SLOTS, _LEAST_SHORT_SLOTS = 16 * 4095, 2**14, 2**12
_LOSS_SLOTS = 2**17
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
    rates: Rates
    losses: Losses
    delay_slots: float
    safe_delay_slots: float
    """The delay, with a margin where another run of the same channel could be noticeably slower."""
    ci95: float
    """Half the width of the capacity's 95% interval."""
    last_tilt: float

    @property
    def capacity(self) -> float:
        return self.rates.capacity


@dataclass(frozen=True)
class Judge:
    channel: Channel
    steered: bool
    """A steered policy takes ten times as long over a slot, so its replays are shorter."""
    keeps_shares: bool
    thinning: int
    """As in `Scenario`."""

    def score(self, policy: Policy) -> Score:
        """From a short replay, which is enough to rank policies."""
        progress.note_trial()
        run = replay.run(policy, self.channel, self._short_slots, State(), _RANKING_SLACK)
        tally, fairness = run.tally, policy.rules.fairness
        # What is left in the buffer or at a seam counts for what it is worth, and so does a cell's lead.
        worth = (
            fairness.weight1 * tally.sent1
            + fairness.weight2 * tally.sent2
            - fmean(policy.mu) * (tally.stored - tally.drained)
        )
        return Score(worth / tally.slots / replay.mean_weight(policy), mean_delay_slots(tally, policy.air.slot_symbols))

    def trial(self, policy: Policy) -> Trial:
        """From a long replay, which is enough to predict."""
        progress.note_trial()
        is_exact, symbols = self.channel.exact_rows is not None, policy.air.slot_symbols
        run = replay.run(
            policy, self.channel, self._replay_for(policy), State(), 0.0 if is_exact else replay.RANDOM_SLACK
        )
        delay_slots = safe_slots = mean_delay_slots(run.tally, symbols)
        if delay_slots and not is_exact:
            error = _relative_error_of_delay(run.track.backlog1_bits + run.track.backlog2_bits)
            safe_slots *= max(1.0, 1 - _DELAY_TOLERANCE + _DELAY_DEVIATIONS * error)
        rates = Rates.of(run.tally, run.end.backlog1_bits / symbols)
        return Trial(policy, rates, run.losses, delay_slots, safe_slots, self._ci95(run.track.delivered), run.end.tilt)

    def losses(self, policy: Policy) -> Losses:
        return replay.run(policy, self.channel, self.long_slots[: _LOSS_SLOTS // self.thinning], State()).losses

    def _ci95(self, delivered: Floats) -> float:
        """A trace's batches are whole passes, which differ only by the state that they start from."""
        passes = delivered.reshape(-1, self.channel.trace_rows or 1)
        return ci95_of([float(batch.mean()) for batch in np.array_split(passes, min(_SEGMENTS, len(passes)))])

    @cached_property
    def long_slots(self) -> Floats:
        if rows := self.channel.trace_rows:
            least_slots = _SHORTEST_SHARED_TRACE_SLOTS if self.keeps_shares else _SHORTEST_TRACE_SLOTS
            if not self.channel.exact_rows:
                least_slots = _SHORTEST_NOISY_TRACE_SLOTS
            return self.channel.stretch(_SEED, 0, rows * ceil(least_slots / self.thinning / rows))
        if self.channel.is_correlated:
            return self.channel.stretch(_SEED, 0, correlated_slots(self.steered, self.thinning))
        return self.distinct_slots.take(self._order(_SLOW_REPEATS if self.steered else _EVEN_REPEATS), axis=0)

    @cached_property
    def distinct_slots(self) -> Floats:
        """Slots with the same means as the long replay: its own, without the repeats."""
        if self.channel.is_correlated:
            return self.long_slots
        return self.channel.spread_sample(_EVEN_POINTS // self.thinning)

    def _replay_for(self, policy: Policy) -> Floats:
        if policy.buffer.concave or self.channel.is_correlated:
            return self.long_slots
        return self.distinct_slots.take(self._order(_SLOW_REPEATS), axis=0)

    @cached_property
    def _short_slots(self) -> Floats:
        slow_slots = max(_SLOW_SHORT_SLOTS // self.thinning, _LEAST_SHORT_SLOTS)
        if not self.channel.is_correlated:
            return self.distinct_slots.take(self._order(1)[:slow_slots] if self.steered else self._order(1), axis=0)
        # Unbroken stretches from all over the long replay.
        length = (slow_slots if self.steered else _SHORT_CORRELATED_SLOTS) // _SEGMENTS
        return np.concatenate([part[:length] for part in np.array_split(self.long_slots, _SEGMENTS)])

    def _order(self, repeats: int) -> NDArray[np.int64]:
        return _shuffled(len(self.distinct_slots), repeats)


def correlated_slots(steered: bool, thinning: int) -> int:
    """The length of a long replay where the fading is correlated in time."""
    return (2**19 if steered else 2**20) // thinning


@cache
def _shuffled(rows: int, repeats: int) -> NDArray[np.int64]:
    """Each row of the even sample so many times, in a random order."""
    return np.random.default_rng(_SEED).permutation(repeats * rows) % rows


def _relative_error_of_delay(backlog_bits: Floats) -> float:
    """The delay is a ratio of two sums, so its error follows from how their parts differ between segments."""
    segments = np.array_split(backlog_bits, _SEGMENTS)
    held = np.array([segment.sum() for segment in segments])
    stored = np.array([np.maximum(np.diff(segment), 0).sum() for segment in segments])
    return float(np.std(held / held.sum() - stored / (stored.sum() or 1), ddof=1)) * sqrt(_SEGMENTS)
