"""What one or two cells carry on a part of the band, in one scheme."""

from dataclasses import replace
from math import inf, log
from typing import NamedTuple

import numpy as np

from backhaul.core.calibration.calibrate import calibrate_scenario
from backhaul.core.calibration.prices import Priced, priced
from backhaul.core.calibration.scenario import Scenario
from backhaul.core.endless import rate_of
from backhaul.core.kernels.records import NO_SLOTS
from backhaul.core.kernels.slots import Slots
from backhaul.core.kernels.state.buffer import LEAST_MU
from backhaul.core.policy import Policy
from backhaul.network.model import SCHEMES, Cells, Network, Scheme, scenario_of
from backhaul.schemas.radio import LEAST_BANDWIDTH_MHZ

_FINEST_PRECISION, _STEADY_PRECISION = 3e-4, 1e-6
_SLOPE_FACTOR, _TEETH_SLOPE_FACTOR = 1.25, 2.0  # The slope is that of a chord, which should span the modem's steps.
_TEETH_SLOTS = 1024  # There is little fading to sample.
_NOTHING = 1e-9  # In bit/s/Hz.


class Care(NamedTuple):
    """How closely a capacity is worked out."""

    pricing_slots: int
    measuring_slots: int
    precision: float
    """Of the prices."""
    tolerance: float
    """A capacity is extrapolated to a part that differs by no more than this fraction."""


SCREENING = Care(512, 512, 0.02, 0.12)
"""A few milliseconds. The error is much the same for all groups."""
CALIBRATING = Care(1024, 2**14, _FINEST_PRECISION, 0.02)
"""The samples of POST /calibrate."""


class Capacity(NamedTuple):
    part: float
    mbps: float
    elasticity: float
    """The percentage that it gains for each percent of width."""


def capacity_of(network: Network, scheme: Scheme, care: Care, cells: Cells, part: float = 1.0) -> Capacity:
    scenario = _scenario(network, care, cells, part)
    if len(cells) == 2 and scheme != "non_orthogonal" and _is_out_of_touch(network, scenario):
        return Capacity(part, 0.0, 0.0)
    slots = pricing_slots = scenario.channel.spread_sample(care.pricing_slots // scenario.thinning)
    if care.measuring_slots > care.pricing_slots:
        count = care.measuring_slots // (scenario.thinning if len(cells) == 1 else 1)  # Singles are weighed often.
        slots = scenario.channel.spread_sample(_TEETH_SLOTS if network.by_frequency and network.has_teeth else count)
    if len(cells) == 1:
        found = Priced(_alone(scenario), NO_SLOTS)
    else:
        found = priced(_policy(scenario, scheme), pricing_slots, scenario.share1, _precision(scenario, scheme, care))
    rate = found.capacity(found.policy.try_each(slots).metric, slots)
    if rate <= _NOTHING:
        return Capacity(part, 0.0, 0.0)
    width_mhz = part * network.bandwidth_mhz
    # A pair in turns has a share of the time. So has a sliver, of the narrowest band that can be calibrated.
    is_a_share = (len(cells) == 2 and not network.by_frequency) or width_mhz < LEAST_BANDWIDTH_MHZ
    return Capacity(part, rate * width_mhz, 1.0 if is_a_share else _elasticity(network, found.policy, pricing_slots))


def alone_mbps(network: Network, cell: int) -> float:
    """With the whole band to itself."""
    return capacity_of(network, "relay", CALIBRATING, (cell,)).mbps


def airtimes(network: Network, pair: Cells) -> dict[Scheme, float]:
    """On the whole band, by the figures that POST /calibrate gives for the pair's body."""
    scenario = scenario_of(network.calibrate_body(pair))
    found = calibrate_scenario(scenario)
    rates = found.promise.rates.capacity, found.benchmarks.non_orthogonal, found.benchmarks.relay
    if _is_out_of_touch(network, scenario):
        rates = 0.0, found.benchmarks.non_orthogonal, 0.0
    return {
        scheme: airtime(network.demand_of(pair), rate * network.bandwidth_mhz if rate > _NOTHING else 0.0)
        for scheme, rate in zip(SCHEMES, rates, strict=True)
    }


def airtime(demand_mbps: float, capacity_mbps: float) -> float:
    if not demand_mbps:
        return 0.0
    return float(demand_mbps / capacity_mbps) if capacity_mbps else inf


def _policy(scenario: Scenario, scheme: Scheme) -> Policy:
    plain = scenario.blank_policy
    return replace(plain, cooperates=scheme != "non_orthogonal", one_at_a_time=scheme == "relay")


def _alone(scenario: Scenario) -> Policy:
    return replace(_policy(scenario, "relay"), cooperates=False)


def _rate_alone(network: Network, mean_snr: float) -> float:
    """Roughly: it leaves out subbands and antennas, which favour a faint link by a bounded factor."""
    flat = replace(network.unit, carrier=None, multipath=None)
    gain = network.unit.carrier.subbands * network.unit.carrier.antennas if network.unit.carrier else 1
    return rate_of(_alone(flat), flat.channel.spread_sample(SCREENING.pricing_slots) * (0.0, gain * mean_snr, 0.0))


def _is_out_of_touch(network: Network, scenario: Scenario) -> bool:
    """The weak cell can send to nobody at more than a trickle.

    A policy's price for storing has a floor. For such a pair the true price lies below it, so its capacity is
    known only by a bound.
    """
    between, *to_macro = scenario.truth.mean_snr
    least_rate = 2 * LEAST_MU * _rate_alone(network, max(to_macro))
    return _rate_alone(network, min(to_macro) + between) < least_rate


def _scenario(network: Network, care: Care, cells: Cells, part: float) -> Scenario:
    """Screening compares groups on the same draws: the weaker cell has those of a single one, whatever the width."""
    if care != SCREENING:
        return scenario_of(network.calibrate_body(cells, part))
    weaker_first = tuple(sorted(cells, key=lambda cell: network.snr_at_macro[cell]))
    scenario = scenario_of(network.calibrate_body(weaker_first, part))
    if not (network.by_frequency and network.unit.multipath and scenario.multipath):
        return scenario
    usual_cycles = network.unit.multipath.spread_cycles * min(1.0, 2 / len(network.cells))
    return replace(scenario, multipath=replace(scenario.multipath, spread_cycles=usual_cycles))


def _precision(scenario: Scenario, scheme: Scheme, care: Care) -> float:
    if care == CALIBRATING and scenario.channel.exact_rows:
        return _STEADY_PRECISION
    # The strong cell's weight can be as small as the ratio of the two rates, and must still be resolved.
    weak_rate, strong_rate = np.sort(np.log1p(scenario.truth.mean_snr[1:])) + _NOTHING
    precision = float(care.precision * weak_rate / strong_rate)
    # Without exchanges the best weights are often at a corner, where an error counts in full. One search is cheap.
    return max(_FINEST_PRECISION, precision / 16 if scheme == "non_orthogonal" else precision)


def _elasticity(network: Network, policy: Policy, slots: Slots) -> float:
    """The best prices hardly move with the width, so they are kept."""
    factor = _TEETH_SLOPE_FACTOR if network.has_teeth else _SLOPE_FACTOR
    narrower, wider = (rate_of(policy, slots.louder(by)) for by in (factor, 1 / factor))
    return min(1.0, 1 - log(narrower / wider) / (2 * log(factor))) if narrower and wider else 0.0
