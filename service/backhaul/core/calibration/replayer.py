"""Replays policies on the same slots, so that the differences between them are not noise."""

from dataclasses import dataclass
from functools import cache, cached_property
from math import ceil, sqrt
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from backhaul.core import Floats, progress
from backhaul.core.calibration.effort import Effort
from backhaul.core.channel.sources import Channel
from backhaul.core.engines import FOR_PREDICTING, FOR_RANKING, NO_SHORTCUTS
from backhaul.core.kernels.bulk.steered_replay import Losses
from backhaul.core.kernels.slots import Slots
from backhaul.core.policy import Policy
from backhaul.core.rates import Rates, ci95_of, mean_delay_slots

_SEGMENTS = 16
_SEED = 2**63  # Outside the seeds of evaluations, so none is judged on the draws that it was tuned on.
_DELAY_TOLERANCE = 0.02  # A delay target is met if another replay would exceed it by no more than this share,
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
    """The delay, with a margin where another replay of the same channel could be noticeably slower."""
    ci95: float
    """Half the width of the capacity's 95% interval."""
    last_tilt: float

    @property
    def capacity(self) -> float:
        return self.rates.capacity


@dataclass(frozen=True)
class Replayer:
    channel: Channel
    effort: Effort

    def score(self, policy: Policy) -> Score:
        """From a short replay, which is enough to rank policies."""
        progress.note_trial()
        tally, fairness = policy.replay(self._short_slots, shortcuts=FOR_RANKING).tally, policy.fairness
        # What is left in the buffer or at a seam counts for what it is worth, and so does a cell's lead.
        worth = (
            fairness.weight1 * tally.sent1
            + fairness.weight2 * tally.sent2
            - fmean(policy.mu) * (tally.stored - tally.drained)
        )
        return Score(worth / tally.slots / policy.mean_weight, mean_delay_slots(tally, policy.air.slot_symbols))

    def trial(self, policy: Policy) -> Trial:
        """From a long replay, which is enough to predict."""
        progress.note_trial()
        is_exact, symbols = self.channel.exact_rows is not None, policy.air.slot_symbols
        replay = policy.replay(self._replay_for(policy), shortcuts=NO_SHORTCUTS if is_exact else FOR_PREDICTING)
        delay_slots = safe_slots = mean_delay_slots(replay.tally, symbols)
        if delay_slots and not is_exact:
            error = _relative_error_of_delay(replay.track.backlog1_bits + replay.track.backlog2_bits)
            safe_slots *= max(1.0, 1 - _DELAY_TOLERANCE + _DELAY_DEVIATIONS * error)
        rates = Rates.of(replay.tally, replay.end.backlog.bits[0] / symbols)
        return Trial(
            policy,
            rates,
            replay.losses,
            delay_slots,
            safe_slots,
            self._ci95(replay.track.delivered),
            replay.end.lead.tilt,
        )

    def losses(self, policy: Policy) -> Losses:
        return policy.replay(self.long_slots.taken(slice(self.effort.loss_slots))).losses

    def _ci95(self, delivered: Floats) -> float:
        """A trace's batches are whole passes, which differ only by the state that they start from."""
        passes = delivered.reshape(-1, self.channel.trace_rows or 1)
        return ci95_of([float(batch.mean()) for batch in np.array_split(passes, min(_SEGMENTS, len(passes)))])

    @cached_property
    def long_slots(self) -> Slots:
        if not self.channel.is_correlated:
            return self._shuffled(self.effort.long_slots)
        rows = self.channel.trace_rows or 1
        return self.channel.stretch(_SEED, 0, rows * ceil(self.effort.long_slots / rows))

    @cached_property
    def distinct_slots(self) -> Slots:
        """Slots with the same means as the long replay: its own, without the repeats."""
        return self.long_slots if self.channel.is_correlated else self.channel.spread_sample(self.effort.even_slots)

    def _replay_for(self, policy: Policy) -> Slots:
        if policy.buffer.concave or self.channel.is_correlated:
            return self.long_slots
        return self._shuffled(self.effort.rugged_long_slots)

    @cached_property
    def _short_slots(self) -> Slots:
        if not self.channel.is_correlated:
            return self.distinct_slots.taken(_order(self.effort.even_slots, 1)[: self.effort.ranking_slots])
        # Unbroken stretches from all over the long replay.
        length = self.effort.ranking_slots // _SEGMENTS
        segments = np.array_split(np.arange(self.long_slots.size), _SEGMENTS)
        return self.long_slots.taken(np.concatenate([segment[:length] for segment in segments]))

    def _shuffled(self, count: int) -> Slots:
        return self.distinct_slots.taken(_order(self.effort.even_slots, count // self.effort.even_slots))


@cache
def _order(rows: int, repeats: int) -> NDArray[np.int64]:
    """Each row of the even sample so many times, in a random order."""
    return np.random.default_rng(_SEED).permutation(repeats * rows) % rows


def _relative_error_of_delay(backlog_bits: Floats) -> float:
    """The delay is a ratio of two sums, so its error follows from how their parts differ between segments."""
    segments = np.array_split(backlog_bits, _SEGMENTS)
    held = np.array([segment.sum() for segment in segments])
    stored = np.array([np.maximum(np.diff(segment), 0).sum() for segment in segments])
    return float(np.std(held / held.sum() - stored / (stored.sum() or 1), ddof=1)) * sqrt(_SEGMENTS)
