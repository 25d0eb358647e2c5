"""From a scenario to a policy and what it is expected to deliver."""

from dataclasses import dataclass, replace
from math import ceil, inf

from backhaul.core import Floats
from backhaul.core.benchmarks import shannon_means
from backhaul.core.calibration.balance import NOTHING, Balance, balance
from backhaul.core.calibration.buffer.curves import Curves
from backhaul.core.calibration.buffer.judge import Judge
from backhaul.core.calibration.buffer.tuner import Tuner
from backhaul.core.calibration.outer_loop import with_outer_loop
from backhaul.core.calibration.steered_balance import SteeredBalancer
from backhaul.core.channel.reports import EXACT, Channel, ReportedChannel, Reports
from backhaul.core.channel.sources import FadingChannel, TraceChannel
from backhaul.core.kernels.bulk.steered_replay import Losses
from backhaul.core.modem.data_sheet import DataSheet
from backhaul.core.policy import AirInterface, Policy, SteeredPolicy
from backhaul.core.rates import Benchmarks, Rates
from backhaul.core.replay import rate_of

# A smaller gain cannot be told from the luck of the sample.
_WORTHWHILE, _NOISY_WORTHWHILE = 1.0001, 1.002
_LUCK_SLOTS = 2**17


@dataclass(frozen=True)
class Scenario:
    truth: FadingChannel | TraceChannel
    air: AirInterface
    limit_bits: float | None = None
    delay_target_slots: float | None = None
    adaptive: bool = False
    sheet: DataSheet | None = None
    """None for the ideal radio."""
    reports: Reports = EXACT
    share1: float | None = None
    """Cell 1's fraction of the throughput. None for the highest sum."""

    @property
    def channel(self) -> Channel:
        return self.truth if self.reports.are_exact else ReportedChannel(self.truth, self.reports)

    @property
    def has_buffer(self) -> bool:
        return self.limit_bits is not None or self.delay_target_slots is not None


@dataclass(frozen=True)
class Calibration:
    policy: Policy
    endless: Balance
    """The result for a buffer without end."""
    rates: Rates
    losses: Losses
    without_cooperation: Policy
    limit_bits: float | None = None
    mean_delay_slots: float = 0.0

    @property
    def benchmarks(self) -> Benchmarks:
        return self.endless.benchmark_means.benchmarks(self.endless.benchmark_policies.share1)


def calibrate_scenario(scenario: Scenario) -> Calibration:
    if scenario.sheet is None and scenario.share1 is None:
        without_cooperation = SteeredPolicy(scenario.air, (1.0,), cooperates=False)
        return _for_buffer(scenario, balance(scenario.truth, scenario.air), without_cooperation)

    found, late_slots = _steered(scenario), scenario.reports.feedback_slots
    return replace(found, policy=with_outer_loop(found.policy, found.losses, late_slots))


def _steered(scenario: Scenario) -> Calibration:
    balancer = SteeredBalancer(scenario.channel, scenario.air, scenario.sheet, scenario.share1)
    apart, together = balancer.apart(), balancer.cooperating()
    to_beat = apart.rates.capacity * (_WORTHWHILE if scenario.reports.are_exact else _NOISY_WORTHWHILE) + NOTHING
    if together.stored > 0 and together.rates.capacity > to_beat:
        found = _for_buffer(scenario, together, apart.policy)
        if found.rates.capacity > to_beat:
            return found
    # Other traffic may still gain by cooperating, if that needs no margins of its own.
    assert isinstance(apart.policy, SteeredPolicy)
    policy, limit_bits = replace(apart.policy, helps_a_queue=scenario.reports.are_exact), None
    if scenario.has_buffer:  # Nothing is stored, so any delay is met.
        limit_bits = scenario.limit_bits or 1.0
        policy = replace(policy, mu=(1.0, 1.0), limit_bits=limit_bits)
    return Calibration(policy, apart, apart.rates, apart.losses, apart.policy, limit_bits)


def _for_buffer(scenario: Scenario, endless: Balance, without_cooperation: Policy) -> Calibration:
    if not scenario.has_buffer:
        return Calibration(endless.policy, endless, endless.rates, endless.losses, without_cooperation)

    channel, steered = scenario.channel, isinstance(endless.policy, SteeredPolicy)
    tuner = Tuner(Curves(channel, endless, scenario.adaptive), Judge(channel, steered))
    limit_bits = scenario.limit_bits or inf
    if scenario.delay_target_slots is None:
        trial = tuner.for_limit(limit_bits)
    else:
        trial = tuner.for_delay(scenario.delay_target_slots, limit_bits)
        limit_bits = min(limit_bits, ceil(trial.policy.limit_bits or 0))
    rates = trial.rates
    if channel.exact_rows is None:
        rates = rates.scaled_to(_without_luck(rates.capacity, endless, tuner.judge.distinct_slots))
    if scenario.share1 is not None:
        rates = replace(rates, cell1_part=scenario.share1)
    return Calibration(trial.policy, endless, rates, trial.losses, without_cooperation, limit_bits, trial.delay_slots)


def _without_luck(capacity: float, endless: Balance, slots: Floats) -> float:
    """Correct a replay for its draws, by what the endless policy made of them: its true mean is known."""
    if isinstance(endless.policy, SteeredPolicy):
        # Neighbouring slots of a long replay are much alike, so some stand for all.
        drawn_best = rate_of(endless.policy, slots[:: ceil(len(slots) / _LUCK_SLOTS)].copy())
        return endless.rates.capacity * min(1.0, capacity / max(drawn_best, NOTHING))
    # The replay kept a share of the gain over no cooperation, whose true mean is known too.
    drawn_alone, alone = shannon_means(slots).non_orthogonal, endless.benchmark_means.non_orthogonal
    kept = (capacity - drawn_alone) / max(rate_of(endless.policy, slots) - drawn_alone, NOTHING)
    return alone + min(1.0, max(0.0, kept)) * (endless.rates.capacity - alone)
