"""The best policy for a limit or a delay target: which candidates to try, and which to keep."""

from dataclasses import dataclass, replace
from math import ceil, inf

from backhaul.core.calibration.buffer.curves import Curves
from backhaul.core.calibration.buffer.shape_search import search, survey
from backhaul.core.calibration.replayer import Replayer, Trial
from backhaul.core.policy import Policy

_RUGGED_EXCHANGES = 1.8  # In a larger buffer a concave V is as good as any.
_RUGGED_ADVANTAGE = 5e-5  # A rugged curve is slower to decide with, so it must deliver this share more.
_USEFUL_EXCHANGES = 128  # On independent slots a buffer past this many exchanges adds delay and nothing else.
_LARGE_EXCHANGE = 8  # Bit/s/Hz. An adaptive policy allows for these, since other statistics will come.
_SURVEYED_SLOTS = 4  # A longer target is far from the shortest delays, and their survey is no help.
_RESIZINGS = 8  # Two or three are usual. The rest are for a delay that hardly follows the limit.
_CLEAR_OF_HURRY = 0.96  # Of the delay that a policy keeps to.
_LEAST_CHANGE, _MOST_CHANGE = 0.25, 2.0  # Of the limit, from one resizing to the next.


class DelayTargetError(Exception):
    """No policy was found that cooperates and meets the target."""

    def __init__(self, surveyed_slots: float) -> None:
        super().__init__(surveyed_slots)
        self.surveyed_slots = surveyed_slots


@dataclass(frozen=True)
class Tuner:
    curves: Curves
    replayer: Replayer

    def for_limit(self, limit_bits: float) -> Trial:
        """The most capacity within a limit. The policy's own limit is lower where more would not help."""
        curves, replayer = self.curves, self.replayer
        limit_bits = self._useful_bits(limit_bits)
        policies = [curves.iterated(limit_bits)]
        if limit_bits < _RUGGED_EXCHANGES * curves.exchange_bits and not curves.adaptive:
            rugged = curves.rugged(policies[0])
            if replayer.score(rugged).capacity > (1 + _RUGGED_ADVANTAGE) * replayer.score(policies[0]).capacity:
                policies = [rugged]
        if curves.channel.is_correlated:
            policies.append(search(curves, replayer, curves.line(curves.endless.mu, limit_bits), limit_bits))
            if not curves.effort.predicts_each_finalist:
                policies = [max(policies, key=replayer.score)]
        return max(map(replayer.trial, policies), key=lambda trial: trial.capacity)

    def for_delay(self, target_slots: float, limit_bits: float = inf) -> Trial:
        """The most capacity within a mean delay and a limit."""
        curves, replayer, endless = self.curves, self.replayer, self.curves.endless
        # A backlog settles near half the limit, so by Little's law this is about the limit that meets the target,
        usual_bits = 2 * target_slots * endless.stored * endless.policy.air.slot_symbols or inf
        ample_bits = 4 * usual_bits  # and one several times larger cannot, unless its curve hurries.
        limit_bits = self._useful_bits(limit_bits, ample_bits)
        if limit_bits < ample_bits:
            unhurried = self.for_limit(limit_bits)
            if unhurried.safe_delay_slots <= target_slots:
                return unhurried

        surveyed = survey(curves, replayer, limit_bits) if target_slots < _SURVEYED_SLOTS else None
        if target_slots >= 1:  # A stored bit is in the backlog at the end of its own slot.
            guess = curves.line(endless.mu, min(usual_bits, limit_bits))
            # A short replay hides what it costs to hurry for ever, so the curve must stay clear of that.
            clear_slots = min(target_slots, max(1.0, _CLEAR_OF_HURRY * (endless.policy.delay_target_slots or inf)))
            found = search(curves, replayer, guess, limit_bits, clear_slots, surveyed)
            trials = self._resized(found, target_slots, limit_bits)
            if met := [trial for trial in trials if 0 < trial.safe_delay_slots <= target_slots]:
                return max(met, key=lambda trial: trial.capacity)

        # The survey does not depend on the target, so the figure given here can be asked for.
        scores = surveyed or survey(curves, replayer, limit_bits)
        shape = min(scores, key=lambda shape: scores[shape].delay_slots or inf)
        quickest = replayer.trial(curves.shaped(shape, limit_bits))
        if quickest.safe_delay_slots > target_slots:
            raise DelayTargetError(max(1.0, ceil(100 * quickest.safe_delay_slots) / 100))
        return quickest

    def _useful_bits(self, limit_bits: float, ample_bits: float = inf) -> float:
        endless, exchange_bits = self.curves.endless.policy, self.curves.exchange_bits
        if self.curves.adaptive:
            exchange_bits = max(exchange_bits, _LARGE_EXCHANGE * endless.air.slot_symbols)
        useful_bits = _USEFUL_EXCHANGES * exchange_bits
        if min(limit_bits, ample_bits) > useful_bits and self.curves.channel.is_correlated:
            # Long fades can use more: as much as an endless backlog swings, with room on both sides.
            track = endless.replay(self.replayer.long_slots).track
            useful_bits = max(useful_bits, 2 * float((track.backlog1_bits + track.backlog2_bits).max()))
        return min(limit_bits, useful_bits)

    def _resized(self, policy: Policy, target_slots: float, limit_bits: float) -> list[Trial]:
        """Long replays of one curve at other limits, closing in on the target from below."""
        trials, size_bits = [], policy.limit_bits or limit_bits
        met_bits, missed_bits = 0.0, inf
        near = self.curves.effort.near_target
        aim_slots = (1 + near) / 2 * (target_slots - 1)
        for attempt in range(_RESIZINGS):
            trials.append(self.replayer.trial(replace(policy, limit_bits=size_bits)))
            delay_slots = trials[-1].safe_delay_slots
            if delay_slots > target_slots:
                missed_bits = size_bits
            elif delay_slots > near * target_slots or size_bits == limit_bits:
                break
            else:
                met_bits = size_bits
            # The delay beyond the first slot is roughly proportional to the limit. Where it is less so, bolder
            # steps follow.
            change = aim_slots / max(delay_slots - 1, 1e-9) if delay_slots else _MOST_CHANGE
            boldness = 1 + attempt / 4
            size_bits = min(limit_bits, size_bits * min(_MOST_CHANGE, max(_LEAST_CHANGE, change)) ** boldness)
            if not met_bits < size_bits < missed_bits:
                size_bits = (met_bits + min(missed_bits, limit_bits)) / 2
        return trials
