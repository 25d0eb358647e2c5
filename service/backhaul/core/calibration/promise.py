"""What one scheme will deliver as it runs: with its buffer, its feedback, and its shares kept from slot to slot."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, inf

from backhaul.core.benchmarks import shannon_means
from backhaul.core.calibration.balance import Balance
from backhaul.core.calibration.buffer.curves import Curves
from backhaul.core.calibration.buffer.tuner import Tuner
from backhaul.core.calibration.effort import Effort
from backhaul.core.calibration.mu_search import TOP_MU
from backhaul.core.calibration.outer_loop import with_outer_loop
from backhaul.core.calibration.replayer import Replayer, Trial
from backhaul.core.calibration.scenario import Scenario
from backhaul.core.endless import rate_of
from backhaul.core.kernels.bulk.steered_replay import Losses
from backhaul.core.kernels.state.feedback import has_time_to_wait
from backhaul.core.kernels.state.outer_loop import Evidence
from backhaul.core.policy import Policy
from backhaul.core.rates import NOTHING, Rates

# Of the delay target, what a policy keeps to as it runs. One that does so in calibration too aims lower, so that it
# meets the target even in a hurry. Any other meets it unhurried, and should hurry only once it has been disturbed.
_KEPT_DELAY, _KEPT_DELAY_IF_DISTURBED = 0.95, 1.1
_WORTH_THE_RISK = 1.01  # Of beams that may be spoiled.
_SHARES_KEPT = 0.99
_HARDLY = 0.01


@dataclass(frozen=True)
class Promise:
    policy: Policy
    endless: Balance
    """The same scheme with no bound on its backlog, or on a cell's lead."""
    rates: Rates
    losses: Losses
    limit_bits: float | None = None
    mean_delay_slots: float = 0.0
    ci95: float | None = None
    """Half the width of the capacity's 95% interval, if that comes from a replay."""


@dataclass(frozen=True)
class Forecaster:
    """It replays every scheme on the same slots."""

    scenario: Scenario
    effort: Effort

    def promise(self, endless: Balance) -> Promise:
        """Raises DelayTargetError."""
        scenario, policy = self.scenario, self._timed(endless.policy)
        if policy.is_steered and endless.has_many_ties and scenario.truth.exact_rows != 1:
            policy = replace(policy, modes_tie=True)
        losses, trial, uses_buffer = endless.losses, None, scenario.has_buffer and policy.cooperates
        if uses_buffer:
            trial = self._tuned(replace(endless, policy=policy))
            policy, losses = trial.policy, trial.losses
        elif not scenario.reports.are_exact:
            losses = self._replayer.losses(policy)  # Where modes tie, single slots would show only one of them.
        policy = with_outer_loop(policy, self._evidence(policy, losses))
        overflows = policy.is_steered and policy.cooperates and endless.mu == TOP_MU  # Some bits never arrive.
        if not scenario.reports.are_exact or (trial is None and (scenario.shares_meet_long_fades or overflows)):
            trial = self._replayer.trial(policy)
        if trial is None:
            return Promise(policy, endless, endless.rates, losses)
        if not scenario.shares_meet_long_fades:  # There the tilt never settles.
            policy = replace(policy, fairness=policy.fairness._replace(first_tilt=trial.last_tilt))
        rates = self._with_shares(self._without_luck(trial.rates, endless))
        limit_bits = (scenario.limit_bits or inf) if uses_buffer else None
        if limit_bits and scenario.delay_target_slots is not None:
            limit_bits = min(limit_bits, ceil(policy.limit_bits or 0))
        return Promise(policy, endless, rates, trial.losses, limit_bits, trial.delay_slots, trial.ci95)

    @cached_property
    def _replayer(self) -> Replayer:
        return Replayer(self.scenario.channel, self.effort)

    def _evidence(self, policy: Policy, losses: Losses) -> Evidence:
        """A policy that hardly sends private codewords must know their BLER all the same, in case it gives up."""
        tested, failed = losses.evidence
        if self.scenario.reports.are_exact or tested.v >= _HARDLY * tested.beam:
            return losses.evidence
        apart = self._replayer.losses(replace(policy, cooperates=False)).evidence
        return Evidence(tested._replace(v=apart.tested.v), failed._replace(v=apart.failed.v))

    def _timed(self, policy: Policy) -> Policy:
        """With the scenario's delay target and feedback."""
        target_slots, reports = self.scenario.delay_target_slots, self.scenario.reports
        kept = _KEPT_DELAY_IF_DISTURBED if reports.are_exact and self.scenario.share1 is None else _KEPT_DELAY
        policy = replace(policy, delay_target_slots=target_slots and max(1.0, kept * target_slots))
        if not policy.is_steered:
            return policy
        has_time = has_time_to_wait(target_slots, reports.feedback_slots)
        return replace(policy, feedback_slots=reports.feedback_slots, awaits_acks=has_time and not reports.are_exact)

    def _tuned(self, endless: Balance) -> Trial:
        scenario, replayer = self.scenario, self._replayer
        tuner = Tuner(Curves(scenario.channel, endless, scenario.adaptive, self.effort), replayer)
        limit_bits = scenario.limit_bits or inf
        if scenario.delay_target_slots is not None:
            return tuner.for_delay(scenario.delay_target_slots, limit_bits)
        trial = tuner.for_limit(limit_bits)
        if trial.policy.awaits_acks:
            # Where feedback is slow and the buffer small, waiting can cost more than the beams that it saves.
            hasty = replace(trial.policy, awaits_acks=False)
            if replayer.score(hasty).capacity > _WORTH_THE_RISK * replayer.score(trial.policy).capacity:
                return replayer.trial(hasty)
        return trial

    def _without_luck(self, rates: Rates, endless: Balance) -> Rates:
        """Correct a replay for its draws, by what the endless policy made of them: its true mean is known."""
        if self.scenario.truth.exact_rows:
            return rates
        slots = self._replayer.distinct_slots
        if endless.priced_policy:
            # Neighbouring slots of a long replay are much alike, so some stand for all.
            stride = ceil(slots.size / self.effort.luck_slots)
            drawn_best = rate_of(endless.priced_policy, slots.taken(slice(None, None, stride)))
            is_known = min(drawn_best, endless.rates.capacity) > NOTHING
            return rates.scaled_to(rates.capacity * endless.rates.capacity / drawn_best) if is_known else rates
        # The replay kept a share of the gain over no cooperation, whose true mean is known too.
        drawn_alone, alone = shannon_means(slots).non_orthogonal, endless.apart
        kept = (rates.capacity - drawn_alone) / max(rate_of(endless.policy, slots) - drawn_alone, NOTHING)
        return rates.scaled_to(alone + min(1.0, max(0.0, kept)) * (endless.rates.capacity - alone))

    def _with_shares(self, rates: Rates) -> Rates:
        """A replay ends with some lead, which a longer one would not show."""
        share1 = self.scenario.share1
        if share1 is None or rates.in_proportion(share1) < _SHARES_KEPT * rates.capacity:
            return rates
        return replace(rates, cell1_fraction=share1)
