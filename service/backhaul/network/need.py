"""How much of the time or the band a group needs, to carry its demand times some headroom."""

from collections.abc import Callable
from functools import partial
from math import inf, log, sqrt
from typing import NamedTuple

from backhaul.network.capacity import Accuracy, Capacity, capacity_mbps, capacity_on
from backhaul.network.model import Cells, Network, Scheme

_MOST_TRIES, _MOST_STEP_TRIES = 14, 80  # Enough to bisect down to a sliver; to try each of a table's steps.
_FLAT = 1e-3  # No more elastic than this, a capacity has stopped rising.
_LEAST_STEP_ELASTICITY = 0.2  # A chord across steps may be flat, though a wider band would carry more.
_STRIDE = 8  # Where nothing tells how far to go.
_SLIVER = 1e-7  # Of the band. Less takes nothing from the others.
_ROUNDING = 1e-4  # Of the prices on steady links.


class Need(NamedTuple):
    """One point of a group's curve: on this fraction, it carries this factor of its demand."""

    fraction: float
    headroom: float
    elasticity: float = 1.0
    """1 for a share of the time. 0 at the curve's peak: with a modem, power spread too thin reaches no step."""

    def fraction_for(self, headroom: float) -> float:
        """Along the hyperbola with the point's slope, which saturates as a capacity does."""
        if not self.fraction or not headroom:
            return 0.0
        growth = headroom / self.headroom if self.headroom else inf
        if not self.elasticity:
            return self.fraction * growth if growth <= 1 else inf
        room = 1 - (1 - self.elasticity) * growth
        return self.fraction * self.elasticity * growth / room if room > 0 else inf

    def is_near(self, headroom: float, tolerance: float) -> bool:
        """Whether `fraction_for` can be trusted there. That the whole band is too little needs no closer look."""
        if not self.fraction or not headroom or (not self.elasticity and headroom >= self.headroom):
            return True
        return abs(log(min(1.0, self.fraction_for(headroom)) / self.fraction)) < tolerance


NO_NEED = Need(0.0, 1.0)


def need_in_turns(demand_mbps: float, capacity_mbps: float) -> Need:
    return Need(1.0, capacity_mbps / demand_mbps) if demand_mbps else NO_NEED


def screened_in_turns(network: Network, scheme: Scheme, accuracy: Accuracy, pair: Cells) -> Need:
    demand_mbps = network.demand_of(pair)
    return need_in_turns(demand_mbps, capacity_mbps(network, scheme, accuracy, pair)) if demand_mbps else NO_NEED


def need_by_frequency(
    network: Network, scheme: Scheme, accuracy: Accuracy, cells: Cells, headroom: float, guess: float
) -> Need:
    """The point of the group's curve that is near to this headroom, or its highest if it reaches none."""
    if not (demand_mbps := network.demand_of(cells)):
        return NO_NEED
    capacity_at = partial(capacity_on, network, scheme, accuracy, cells)
    if network.has_sharp_steps:
        return _need_on_steps(network, capacity_at, demand_mbps, headroom, accuracy.tolerance / 4)

    # Newton's method, kept between a fraction that is too narrow and one that is not.
    narrow, wide, fraction, tried = 0.0, inf, min(1.0, max(_SLIVER, float(guess))), []
    for _ in range(_MOST_TRIES):
        capacity = capacity_at(fraction)
        rises = capacity.elasticity > _FLAT or network.unit.sheet is None
        need = Need(fraction, capacity.mbps / demand_mbps, max(capacity.elasticity, _FLAT) if rises else 0.0)
        if rises and need.is_near(headroom, accuracy.tolerance):
            return need
        tried.append(need)
        narrow, wide = (fraction, wide) if rises and need.headroom < headroom else (narrow, fraction)
        if wide < narrow * (1 + accuracy.tolerance) or wide <= _SLIVER:
            break
        fraction = min(1.0, need.fraction_for(headroom))
        if not (rises and narrow < fraction < wide):
            fraction = sqrt(narrow * wide) if narrow else wide / _STRIDE
    if enough := [need for need in tried if need.headroom >= headroom]:
        return min(enough)
    return max(tried, key=lambda need: need.headroom)._replace(elasticity=0.0)


def _need_on_steps(
    network: Network, capacity_at: Callable[[float], Capacity], demand_mbps: float, headroom: float, least_step: float
) -> Need:
    """No fraction has a higher rate than a narrower one. So widening each to what its rate needs skips no solution."""
    assert network.unit.sheet
    wanted_mbps, most_mbps = headroom * demand_mbps, 2 * network.unit.sheet.steps[-1].rate * network.symbol_rate_mhz
    capacity = capacity_at(min(1.0, wanted_mbps / most_mbps))
    while not capacity.mbps and capacity.fraction > _SLIVER:
        capacity = capacity_at(capacity.fraction / _STRIDE)
    best = capacity
    for _ in range(_MOST_STEP_TRIES):
        if not capacity.mbps:
            break
        if (enough := capacity.fraction * wanted_mbps / capacity.mbps) <= capacity.fraction * (1 + _ROUNDING):
            return Need(min(enough, capacity.fraction), headroom, max(capacity.elasticity, _LEAST_STEP_ELASTICITY))
        best = max(best, capacity, key=lambda tried: tried.mbps)
        if enough > 1:
            break
        capacity = capacity_at(min(1.0, max(enough, capacity.fraction * (1 + least_step))))
    return Need(best.fraction, best.mbps / demand_mbps, 0.0)
