"""From a scenario to the policy that delivers most as it runs, and the baselines that it is held against."""

from dataclasses import dataclass, replace
from math import inf

from backhaul.core import progress
from backhaul.core.benchmarks import Benchmarked
from backhaul.core.calibration.balance import Balance, balance
from backhaul.core.calibration.buffer.curves import drifting
from backhaul.core.calibration.buffer.tuner import DelayTargetError
from backhaul.core.calibration.effort import effort_for
from backhaul.core.calibration.promise import Forecaster, Promise
from backhaul.core.calibration.scenario import Scenario
from backhaul.core.calibration.steered_balance import SteeredBalancer
from backhaul.core.calibration.threads import side_by_side
from backhaul.core.calibration.watching import watching
from backhaul.core.kernels.steering import TRAFFIC_LIMIT
from backhaul.core.policy import Policy
from backhaul.core.rates import NOTHING, Benchmarks

# A smaller gain cannot be told from the luck of the sample.
_WORTHWHILE, _NOISY_WORTHWHILE = 1.0001, 1.002
_RELAY_WORTHWHILE = 1.005
_OF_PRIVATE_CODEWORDS = "cell1", "cell2", "alone", "first", "last", "pair_success"


@dataclass(frozen=True)
class Calibration:
    promise: Promise
    benchmarks: Benchmarks
    endless_benchmarks: Benchmarked
    baselines: dict[str, Policy]
    """The policies of the benchmarks that a gain can be over, by their names, and ready for any traffic."""

    @property
    def kept_fractions(self) -> dict[str, float]:
        """Of what each baseline would carry with no bound on buffer or lead, the fraction that it delivers."""
        endless = self.endless_benchmarks.rates
        return {name: getattr(self.benchmarks, name) / (getattr(endless, name) or inf) for name in self.baselines}


def calibrate_scenario(scenario: Scenario) -> Calibration:
    """Raises DelayTargetError for a target below one slot, if cooperation would otherwise pay."""
    if scenario.is_steered:
        found = _steered(scenario, may_exchange=True)
    else:
        found = _ideal(scenario) or _steered(scenario, may_exchange=False)
    policy = watching(found.promise.policy, scenario)
    if scenario.recording:
        policy = replace(policy, subcarriers=scenario.recording.source)
    return replace(found, promise=replace(found.promise, policy=policy))


def _ideal(scenario: Scenario) -> Calibration | None:
    progress.begin_phase(until=0.99)
    endless, benchmarked = balance(scenario.truth, scenario.air)
    if (promise := _in_time(Forecaster(scenario, effort_for(scenario)), endless)) is None:
        return None
    benchmarks, apart = benchmarked.rates, replace(scenario.blank_policy, cooperates=False)
    relaying = _ready_to_help(scenario, replace(apart, one_at_a_time=True), benchmarks)
    return Calibration(promise, benchmarks, benchmarked, {"non_orthogonal": apart, "relay": relaying})


def _steered(scenario: Scenario, may_exchange: bool) -> Calibration:
    effort, share1 = effort_for(scenario), scenario.share1
    balancer, forecaster = SteeredBalancer(scenario, effort), Forecaster(scenario, effort)

    def carried(promise: Promise, cell1_fraction: float | None = share1) -> float:
        return promise.rates.capacity if cell1_fraction is None else promise.rates.in_proportion(cell1_fraction)

    def without_exchanges() -> tuple[Promise, Promise | None]:
        return forecaster.promise(balancer.apart), forecaster.promise(balancer.ofdma) if balancer.ofdma else None

    def other_benchmarks() -> tuple[Promise, Benchmarked]:
        relay = _exchanging(forecaster, balancer.relaying, 0.0) or forecaster.promise(balancer.without_forwarding)
        return relay, balancer.benchmarked()

    progress.begin_phase(until=0.1 if scenario.reports.are_exact else 0.4)
    cooperating, (apart, ofdma) = side_by_side(
        lambda: balancer.cooperating if may_exchange else None, without_exchanges
    )
    if ofdma and scenario.grid and carried(ofdma) > carried(apart):
        # Apart, the cells may split the band too. So over single slots, only the luck of the prices can put that ahead.
        # A replay can show more, as where reports are too poor to overlap by.
        apart = ofdma = apart if ofdma.ci95 is None else ofdma
    to_beat = carried(apart) * (_WORTHWHILE if scenario.reports.are_exact else _NOISY_WORTHWHILE) + NOTHING
    progress.begin_phase(until=0.99)
    together, (relay, benchmarked) = side_by_side(
        lambda: _exchanging(forecaster, cooperating, to_beat) if cooperating else None, other_benchmarks
    )
    best = together if together and carried(together) > to_beat else apart
    if relay.policy.cooperates and carried(relay) > _RELAY_WORTHWHILE * carried(best) + NOTHING:
        best = relay  # As where the cells' phases are unknown.

    # Where the shares cannot be kept, the baselines are held to the proportion that is delivered.
    fraction = None if share1 is None else best.rates.cell1_fraction
    genie = max(benchmarked.means.genie, best.endless.rates.capacity)
    benchmarked = benchmarked._replace(means=benchmarked.means._replace(genie=genie))
    benchmarks = benchmarked.rates._replace(
        non_orthogonal=carried(apart, fraction),
        relay=carried(relay, fraction),
        genie=max(genie, best.rates.capacity),
        ofdma=carried(ofdma, fraction) if ofdma else None,
    )
    is_apart = best is apart
    if scenario.sheet and share1 is None and best.ci95 is None:  # A replay has broken its ties as it went.
        best = replace(best, rates=replace(best.rates, cell1_fraction=balancer.cell1_fraction(best.endless)))
    if is_apart:
        policy = _ready_to_help(scenario, apart.policy, benchmarks)
        if scenario.adaptive and cooperating:
            policy = _ready_to_start(scenario, policy, cooperating.policy)
        best = replace(best, policy=policy, limit_bits=policy.limit_bits)
    baselines = {"non_orthogonal": apart.policy, "relay": _ready_to_help(scenario, relay.policy, benchmarks)}
    return Calibration(best, benchmarks, benchmarked, baselines | ({"ofdma": ofdma.policy} if ofdma else {}))


def _exchanging(forecaster: Forecaster, endless: Balance, to_beat: float) -> Promise | None:
    """None if the scheme is no use: it would store nothing, cannot beat a rate, or cannot meet the delay target."""
    scenario = forecaster.scenario
    # With no bound on the lead, each cell could wait for its own good spells. As it runs, it may need the other's.
    may_pay = scenario.shares_meet_long_fades or (endless.stored > 0 and endless.rates.capacity > to_beat)
    promise = _in_time(forecaster, endless) if may_pay else None
    return promise if promise and promise.rates.mode_share[2] < 1 else None


def _in_time(forecaster: Forecaster, endless: Balance) -> Promise | None:
    """None if no curve was found for the delay target. That does not show that none exists, so it is no refusal."""
    try:
        return forecaster.promise(endless)
    except DelayTargetError:
        if (forecaster.scenario.delay_target_slots or 1) < 1:
            raise
        return None


def _ready_to_help(scenario: Scenario, policy: Policy, benchmarks: Benchmarks) -> Policy:
    """Exchanges that do not pay with full queues may pay with other traffic, if they need no margins of their own."""
    if policy.cooperates:
        return policy
    policy = replace(policy, helps_a_queue=scenario.reports.are_exact)
    if not scenario.has_buffer:
        return policy
    # What can be drained within the target, which the policy keeps as it runs.
    drainable = min(TRAFFIC_LIMIT, (scenario.delay_target_slots or 1) * benchmarks.genie)
    limit_bits = scenario.limit_bits or max(1.0, round(drainable * scenario.air.slot_symbols))
    return replace(policy, mu=(1.0, 1.0), limit_bits=float(limit_bits), delay_target_slots=scenario.delay_target_slots)


def _ready_to_start(scenario: Scenario, policy: Policy, cooperating: Policy) -> Policy:
    """For when the channel has changed: a curve that its drift can move, and margins for exchanges and beams."""
    private = {name: getattr(policy.backoff, name) for name in _OF_PRIVATE_CODEWORDS}
    policy = replace(policy, backoff=cooperating.backoff._replace(**private))
    return drifting(replace(policy, awaits_acks=not scenario.reports.are_exact))
