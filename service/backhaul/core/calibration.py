"""From a scenario to a policy and what it is expected to deliver."""

from dataclasses import dataclass, replace
from math import ceil, inf

from backhaul.core import Floats
from backhaul.core.balance import Balance, balance
from backhaul.core.channel import Channel, FadingChannel
from backhaul.core.kernels.replay import sum_benchmarks
from backhaul.core.policy import Link, Policy
from backhaul.core.rates import Benchmarks, Rates
from backhaul.core.replay import try_each_slot
from backhaul.core.tuning.curves import Curves
from backhaul.core.tuning.judge import Judge
from backhaul.core.tuning.tuner import Tuner


@dataclass(frozen=True)
class Scenario:
    channel: Channel
    link: Link
    limit_bits: float | None = None
    delay_target_slots: float | None = None
    adaptive: bool = False


@dataclass(frozen=True)
class Calibration:
    policy: Policy
    endless: Balance
    """The paper's result, for a buffer without end."""
    rates: Rates
    limit_bits: float | None = None
    mean_delay_slots: float = 0.0


def calibrate(scenario: Scenario) -> Calibration:
    endless = balance(scenario.channel, scenario.link)
    if scenario.limit_bits is None and scenario.delay_target_slots is None:
        return Calibration(endless.policy, endless, endless.rates)

    tuner = Tuner(Curves(scenario.channel, endless, scenario.adaptive), Judge(scenario.channel))
    limit_bits = scenario.limit_bits or inf
    if scenario.delay_target_slots is None:
        trial = tuner.for_limit(limit_bits)
    else:
        trial = tuner.for_delay(scenario.delay_target_slots, limit_bits)
        limit_bits = min(limit_bits, ceil(trial.policy.limit_bits or 0))
    rates = Rates.of(trial.tally)
    if isinstance(scenario.channel, FadingChannel):
        rates = _without_luck(rates, endless, tuner.judge.distinct_snr)
    return Calibration(trial.policy, endless, rates, limit_bits, trial.delay_slots)


def _without_luck(rates: Rates, endless: Balance, snr: Floats) -> Rates:
    """Correct a replay for its draws: it kept a share of Theorem 1's gain, whose true mean is known."""
    drawn_alone = Benchmarks(*sum_benchmarks(snr)).non_orthogonal / len(snr)
    drawn_best = try_each_slot(endless.policy, snr).metric
    kept = (rates.capacity - drawn_alone) / max(drawn_best - drawn_alone, 1e-12)
    alone = endless.benchmarks.non_orthogonal
    capacity = alone + min(1.0, max(0.0, kept)) * (endless.rates.capacity - alone)
    cooperative = capacity * rates.cooperative / max(rates.capacity, 1e-300)
    return replace(rates, cooperative=cooperative, non_cooperative=capacity - cooperative)
