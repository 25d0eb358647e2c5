"""How much of the time or the band a group needs, to carry its demand times some headroom."""

from collections.abc import Callable
from functools import partial
from math import inf, log, sqrt
from typing import NamedTuple

from backhaul.network.capacity import Capacity, Care, capacity_of
from backhaul.network.model import Cells, Network, Scheme

_MOST_TRIES, _MOST_TEETH_TRIES = 14, 80
_FLAT = 1e-3  # No more elastic than this, a capacity has stopped rising.
_LEAST_TEETH_ELASTICITY = 0.2
_STRIDE = 8  # Where nothing tells how far to go.
_SLIVER = 1e-7
_ROUNDING = 1e-4  # Of the prices on steady links.


class Need(NamedTuple):
    """One point of a group's curve: on this part, it carries this factor of its demand."""

    part: float
    headroom: float
    elasticity: float = 1.0
    """1 for a share of the time. 0 at the curve's peak: with a modem, power spread too thin reaches no step."""

    def part_for(self, headroom: float) -> float:
        """Along the hyperbola with the point's slope, which saturates as a capacity does."""
        if not self.part or not headroom:
            return 0.0
        growth = headroom / self.headroom if self.headroom else inf
        if not self.elasticity:
            return self.part * growth if growth <= 1 else inf
        room = 1 - (1 - self.elasticity) * growth
        return self.part * self.elasticity * growth / room if room > 0 else inf

    def is_near(self, headroom: float, tolerance: float) -> bool:
        """Whether `part_for` can be trusted there. That the whole band is too little needs no closer look."""
        if not self.part or not headroom or (not self.elasticity and headroom >= self.headroom):
            return True
        return abs(log(min(1.0, self.part_for(headroom)) / self.part)) < tolerance


NO_NEED = Need(0.0, 1.0)


def need_in_turns(demand_mbps: float, capacity_mbps: float) -> Need:
    return Need(1.0, capacity_mbps / demand_mbps) if demand_mbps else NO_NEED


def need_by_frequency(
    network: Network, scheme: Scheme, care: Care, cells: Cells, headroom: float, guess: float
) -> Need:
    """The point of the group's curve that is near to this headroom, or its highest if it reaches none."""
    if not (demand_mbps := network.demand_of(cells)):
        return NO_NEED
    capacity_on = partial(capacity_of, network, scheme, care, cells)
    if network.has_teeth:
        return _first_tooth(network, capacity_on, demand_mbps, headroom, care.tolerance / 4)

    # Newton's method, kept between a part that is too narrow and one that is not.
    narrow, wide, part, tried = 0.0, inf, min(1.0, max(_SLIVER, float(guess))), []
    for _ in range(_MOST_TRIES):
        capacity = capacity_on(part)
        rises = capacity.elasticity > _FLAT or network.unit.sheet is None
        need = Need(part, capacity.mbps / demand_mbps, max(capacity.elasticity, _FLAT) if rises else 0.0)
        if rises and need.is_near(headroom, care.tolerance):
            return need
        tried.append(need)
        narrow, wide = (part, wide) if rises and need.headroom < headroom else (narrow, part)
        if wide < narrow * (1 + care.tolerance) or wide <= _SLIVER:
            break
        part = min(1.0, need.part_for(headroom))
        if not (rises and narrow < part < wide):
            part = sqrt(narrow * wide) if narrow else wide / _STRIDE
    if enough := [need for need in tried if need.headroom >= headroom]:
        return min(enough)
    return max(tried, key=lambda need: need.headroom)._replace(elasticity=0.0)


def _first_tooth(
    network: Network, capacity_on: Callable[[float], Capacity], demand_mbps: float, headroom: float, least_step: float
) -> Need:
    """No part has a higher rate than a narrower one. So widening each to what its rate needs skips no solution."""
    assert network.unit.sheet
    wanted_mbps, most_mbps = headroom * demand_mbps, 2 * network.unit.sheet.steps[-1].rate * network.bandwidth_mhz
    capacity = capacity_on(min(1.0, wanted_mbps / most_mbps))
    while not capacity.mbps and capacity.part > _SLIVER:
        capacity = capacity_on(capacity.part / _STRIDE)
    best = capacity
    for _ in range(_MOST_TEETH_TRIES):
        if not capacity.mbps:
            break
        if (enough := capacity.part * wanted_mbps / capacity.mbps) <= capacity.part * (1 + _ROUNDING):
            return Need(min(enough, capacity.part), headroom, max(capacity.elasticity, _LEAST_TEETH_ELASTICITY))
        best = max(best, capacity, key=lambda tried: tried.mbps)
        if enough > 1:
            break
        capacity = capacity_on(min(1.0, max(enough, capacity.part * (1 + least_step))))
    return Need(best.part, best.mbps / demand_mbps, 0.0)
