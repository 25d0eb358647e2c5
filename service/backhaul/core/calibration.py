"""From a scenario to a policy and what it is expected to deliver."""

from dataclasses import dataclass, replace
from math import ceil, inf

from backhaul.core.balance import Balance, balance, theorem_tally
from backhaul.core.channel import Channel, FadingChannel
from backhaul.core.kernels import replay
from backhaul.core.policy import Link, Policy
from backhaul.core.rates import Rates
from backhaul.core.tuning import Tuner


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
        return Calibration(Policy(scenario.link, (endless.mu,)), endless, endless.rates)

    tuner = Tuner(scenario.channel, scenario.link, endless, scenario.adaptive)
    limit_bits = scenario.limit_bits or inf
    if scenario.delay_target_slots is None:
        trial = tuner.for_limit(limit_bits)
    else:
        trial = tuner.for_delay(scenario.delay_target_slots, limit_bits)
        limit_bits = min(limit_bits, ceil(trial.policy.limit_bits or 0))
    rates = Rates.of(trial.tally)
    if isinstance(scenario.channel, FadingChannel):
        rates = _without_luck(rates, tuner)
    return Calibration(trial.policy, endless, rates, limit_bits, trial.delay_slots)


def _without_luck(rates: Rates, tuner: Tuner) -> Rates:
    """Correct a replay for its draws: it kept a share of Theorem 1's gain, whose true mean is known."""
    endless, snr = tuner.endless, tuner.replay_snr
    tally = theorem_tally(snr, tuner.link, endless.mu)
    drawn_alone = replay.sum_benchmarks(snr)[1] / len(snr)
    drawn_best = Rates.of(tally).capacity + (1 - endless.mu) * (tally[replay.STORED] - tally[replay.DRAINED])
    kept = (rates.capacity - drawn_alone) / max(float(drawn_best - drawn_alone), 1e-12)
    alone = endless.benchmarks.non_orthogonal
    capacity = alone + min(1.0, max(0.0, kept)) * (endless.rates.capacity - alone)
    cooperative = capacity * rates.cooperative / max(rates.capacity, 1e-300)
    return replace(rates, cooperative=cooperative, non_cooperative=capacity - cooperative)
