"""Orders of the subbands. A run in one of them is a grant with gaps."""

from backhaul.core import Floats
from backhaul.core.jit.compiler import inner, subroutine
from backhaul.core.jit.lanes import replaced, scratch
from backhaul.core.kernels.choice.band.closed import Closed
from backhaul.core.kernels.choice.band.power_splits import Conditions
from backhaul.core.kernels.choice.terms import Demand, Terms
from backhaul.core.kernels.radio.band import MOST_SUBBANDS, Band, subbands_in
from backhaul.core.kernels.radio.ideal import capacity
from backhaul.core.kernels.records import Allocation, Allocations, Codewords

AS_ON_AIR, BY_BETWEEN, BY_BOTH, APART, BY_CELL1, BY_CELL2 = range(6)
"""APART begins with cell 1's best, ends with cell 2's, and has what neither wants in the middle."""

ORDERS = AS_ON_AIR, BY_BETWEEN, BY_BOTH, APART
ORDERS_FOR_ONE_AT_A_TIME = AS_ON_AIR, BY_BETWEEN, BY_CELL1, BY_CELL2


@subroutine
def sort_subbands(conditions: Conditions, terms: Terms, by: int, order: Floats) -> None:
    """Fill in `order` with their numbers, the best first."""
    merits = scratch()
    for subband in range(conditions.band.subbands):
        merit, at = _merit(conditions, terms, by, subband), subband
        while at and merits[at - 1] < merit:
            merits[at], order[at], at = merits[at - 1], order[at - 1], at - 1
        merits[at], order[at] = merit, subband


@inner
def _merit(conditions: Conditions, terms: Terms, by: int, subband: int) -> float:
    channel, closed = conditions.channel, conditions.closed
    x, y = _if_open(channel.cell1, closed.cell1, subband), _if_open(channel.cell2, closed.cell2, subband)
    if by == AS_ON_AIR:
        return 0.0
    if by == BY_BETWEEN:
        return _if_open(channel.between, closed.between, subband)
    if by == BY_BOTH:
        return float(x + y + 2.0 * channel.correlation[subband] * (x * y) ** 0.5) if x and y else 0.0
    if by == APART:
        worth1, worth2 = _worth(terms.cell1, x), _worth(terms.cell2, y)
        return worth1 if worth1 >= worth2 else -worth2
    return x if by == BY_CELL1 else y


@inner
def _if_open(snrs: Floats, closed: int, subband: int) -> float:
    return 0.0 if (closed >> subband) & 1 else float(snrs[subband])


@inner
def _worth(demand: Demand, snr: float) -> float:
    return demand.weight * capacity(snr) if demand.waiting else 0.0


@inner
def in_order(space: Floats, conditions: Conditions, order: Floats) -> Conditions:
    """With the channel in a large scratch."""
    band, closed = conditions.band, conditions.closed
    channel = subbands_in(space, band)
    for link in range(len(channel)):
        for at in range(band.subbands):
            channel[link][at] = conditions.channel[link][int(order[at])]
    between, cell1 = _in_order(band, closed.between, order), _in_order(band, closed.cell1, order)
    return replaced(conditions, channel=channel, closed=Closed(between, cell1, _in_order(band, closed.cell2, order)))


@inner
def _in_order(band: Band, subbands: int, order: Floats) -> int:
    ordered = 0
    for at in range(band.subbands):
        ordered |= ((subbands >> int(order[at])) & 1) << at
    return ordered


@inner
def as_on_air(runs: Allocations, order: Floats) -> Allocations:
    exchange, beam, v1, v2 = runs
    return Codewords(picked(exchange, order), picked(beam, order), picked(v1, order), picked(v2, order))


@subroutine
def picked(run: Allocation, order: Floats) -> Allocation:
    """The subbands of a run in this order."""
    members, first = 0, float(MOST_SUBBANDS)
    for at in range(int(run.first), int(run.first + run.subbands)):
        members, first = members | 1 << int(order[at]), min(first, order[at])
    return replaced(run, first=first, picked=float(members)) if members else run
