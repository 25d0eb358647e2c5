"""What one or two cells carry on some of the band, in one scheme."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import inf, log
from typing import NamedTuple

import numpy as np

from backhaul.core.calibration.calibrate import calibrate_scenario
from backhaul.core.calibration.prices import Priced, priced
from backhaul.core.calibration.scenario import Scenario
from backhaul.core.endless import rate_of
from backhaul.core.kernels.records import NO_SLOTS
from backhaul.core.kernels.slots import Links, Slots
from backhaul.core.kernels.state.buffer import LEAST_MU
from backhaul.core.policy import Policy
from backhaul.network.band_parts import Part
from backhaul.network.model import SCHEMES, Cells, Network, Scheme

_FINEST_PRECISION, _STEADY_PRECISION = 3e-4, 1e-6  # Those of POST /calibrate, with fading and without.
_CHORD, _SHARP_STEP_CHORD = 1.25, 2.0  # A slope is taken from so much narrower to so much wider, to span steps.
_SCREENING_SLOTS = 512  # The error of so few is large, but much the same for all groups.
_NOTHING = 1e-9  # In bit/s/Hz. Less is what rounding leaves on a dead link.


class Accuracy(NamedTuple):
    """How closely a capacity is worked out."""

    is_screening: bool
    pricing_slots: int
    single_slots: int
    """This and the next measure the capacity at the prices that were found."""
    pair_slots: int
    precision: float
    """Of the prices."""
    tolerance: float
    """A capacity is extrapolated to a width that differs by no more than this, relatively."""
    spread_cycles: float | None = None
    """In place of that of the group's own width."""


def screening(network: Network) -> Accuracy:
    """A few milliseconds."""
    slots = _SCREENING_SLOTS // network.effort.thinning
    return Accuracy(True, slots, slots, slots, precision=0.02, tolerance=0.12)


def calibrating(network: Network) -> Accuracy:
    """The samples of POST /calibrate, but fewer for single cells, which are weighed often."""
    thinning = network.effort.thinning
    return Accuracy(False, 1024 // thinning, 2**14 // thinning, 2**14, _FINEST_PRECISION, tolerance=0.02)


class Capacity(NamedTuple):
    fraction: float
    mbps: float
    elasticity: float
    """The percentage that it gains for each percent of width."""


def capacity_mbps(
    network: Network, scheme: Scheme, accuracy: Accuracy, cells: Cells, width_mhz: float | None = None
) -> float:
    """By default on the whole band."""
    width_mhz = network.bandwidth_mhz if width_mhz is None else width_mhz
    found = [_measured(network, scheme, accuracy, cells, part) for part in network.parts.making_up(width_mhz)]
    return sum((each.mbps for each in found if each), 0.0)


def capacity_on(network: Network, scheme: Scheme, accuracy: Accuracy, cells: Cells, fraction: float) -> Capacity:
    width_mhz = fraction * network.bandwidth_mhz
    parts = network.parts.making_up(width_mhz)
    if not (found := [each for part in parts if (each := _measured(network, scheme, accuracy, cells, part))]):
        return Capacity(fraction, 0.0, 0.0)
    elasticity = 1.0 if width_mhz < network.parts.least_mhz else _elasticity(network, found[0].policy, found[0].slots)
    return Capacity(fraction, sum(each.mbps for each in found), elasticity)


def airtimes(network: Network, pair: Cells) -> dict[Scheme, float]:
    """On the whole band, by the figures that POST /calibrate gives for the pair's body."""
    scenario = network.scenario(pair, network.bandwidth_mhz)
    found = calibrate_scenario(scenario)
    rates = found.promise.rates.capacity, found.benchmarks.non_orthogonal, found.benchmarks.relay
    if _is_out_of_touch(network, scenario):
        rates = 0.0, found.benchmarks.non_orthogonal, 0.0
    return {
        scheme: _airtime(network.demand_of(pair), rate * network.symbol_rate_mhz if rate > _NOTHING else 0.0)
        for scheme, rate in zip(SCHEMES, rates, strict=True)
    }


def airtimes_alone(network: Network, alone_mbps: Sequence[float], cells: Iterable[int]) -> dict[Cells, float]:
    return {(cell,): _airtime(network.demand_of((cell,)), alone_mbps[cell]) for cell in cells}


def _airtime(demand_mbps: float, mbps: float) -> float:
    if not demand_mbps:
        return 0.0
    return float(demand_mbps / mbps) if mbps else inf


class _Measured(NamedTuple):
    mbps: float
    policy: Policy
    slots: Slots
    """Those that priced it."""


def _measured(network: Network, scheme: Scheme, accuracy: Accuracy, cells: Cells, part: Part) -> _Measured | None:
    """None if nothing arrives."""
    if accuracy.is_screening:  # Groups are compared on the same draws: the weaker cell has those of a single one.
        cells = tuple(sorted(cells, key=lambda cell: network.snr_at_macro[cell]))
    scenario = network.scenario(cells, part.width_mhz)
    if scenario.multipath and accuracy.spread_cycles is not None:
        scenario = replace(scenario, multipath=replace(scenario.multipath, spread_cycles=accuracy.spread_cycles))
    if len(cells) == 2 and scheme != "non_orthogonal" and _is_out_of_touch(network, scenario):
        return None
    pricing_slots = scenario.channel.spread_sample(accuracy.pricing_slots)
    if len(cells) == 1:
        found, count = Priced(_alone(scenario), NO_SLOTS), accuracy.single_slots
    else:
        precision, count = _precision(scenario, scheme, accuracy), accuracy.pair_slots
        found = priced(_policy(scenario, scheme), pricing_slots, scenario.share1, precision)
    slots = pricing_slots if count == accuracy.pricing_slots else scenario.channel.spread_sample(count)
    rate = found.capacity(found.policy.try_each(slots).metric, slots)
    mbps = rate * network.parts.symbol_rate_mhz(part.width_mhz) * part.time_share
    return _Measured(mbps, found.policy, pricing_slots) if rate > _NOTHING else None


def _policy(scenario: Scenario, scheme: Scheme) -> Policy:
    plain = scenario.blank_policy
    return replace(plain, cooperates=scheme != "non_orthogonal", one_at_a_time=scheme == "relay")


def _alone(scenario: Scenario) -> Policy:
    return replace(_policy(scenario, "relay"), cooperates=False)


def _rate_alone(network: Network, mean_snr: float) -> float:
    """Roughly: it leaves out subbands and antennas, which favour a faint link by a bounded factor."""
    flat = replace(network.unit, grid=None, multipath=None)
    gain = network.unit.grid.subbands * network.unit.grid.antennas if network.unit.grid else 1
    fading = flat.channel.spread_sample(_SCREENING_SLOTS).truth.as_rows()
    return rate_of(_alone(flat), Slots.exact(Links.flat(fading * (0.0, gain * mean_snr, 0.0))))


def _is_out_of_touch(network: Network, scenario: Scenario) -> bool:
    """The weak cell can send to nobody at more than a trickle.

    A policy's price for storing has a floor. For such a pair the true price lies below it, so its capacity is
    known only by a bound.
    """
    between, *to_macro = scenario.truth.mean_snr
    least_rate = 2 * LEAST_MU * _rate_alone(network, max(to_macro))
    return _rate_alone(network, min(to_macro) + between) < least_rate


def _precision(scenario: Scenario, scheme: Scheme, accuracy: Accuracy) -> float:
    if not accuracy.is_screening and scenario.channel.exact_rows:
        return _STEADY_PRECISION
    # The strong cell's weight can be as small as the ratio of the two rates, and must still be resolved.
    weak_rate, strong_rate = np.sort(np.log1p(scenario.truth.mean_snr[1:])) + _NOTHING
    precision = float(accuracy.precision * weak_rate / strong_rate)
    # Without exchanges the best weights are often at a corner, where an error counts in full. One search is cheap.
    return max(_FINEST_PRECISION, precision / 16 if scheme == "non_orthogonal" else precision)


def _elasticity(network: Network, policy: Policy, slots: Slots) -> float:
    """The best prices hardly move with the width, so they are kept."""
    factor = _SHARP_STEP_CHORD if network.has_sharp_steps else _CHORD
    narrower, wider = (rate_of(policy, slots.louder(by)) for by in (factor, 1 / factor))
    return min(1.0, 1 - log(narrower / wider) / (2 * log(factor))) if narrower and wider else 0.0
