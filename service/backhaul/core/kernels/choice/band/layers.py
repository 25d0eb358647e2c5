"""Each cell on the subbands that are its best, whether or not the other is there too. The antennas tell them apart."""

from math import inf
from typing import NamedTuple

from backhaul.core import Floats
from backhaul.core.jit.compiler import inner, subroutine
from backhaul.core.jit.lanes import (
    LANE_NUMBERS,
    LANES,
    floor,
    large_scratch,
    load,
    load_from,
    scratch,
    spread,
    store,
    where,
)
from backhaul.core.kernels.choice.band.orders import BY_CELL1, BY_CELL2, picked, sort_subbands
from backhaul.core.kernels.choice.band.power_splits import Conditions, noted, rates_of
from backhaul.core.kernels.choice.terms import Terms, worth_of_sending
from backhaul.core.kernels.radio.band import run_from
from backhaul.core.kernels.records import NO_ALLOCATION, Allocation


class _Layer(NamedTuple):
    snrs: Floats
    order: Floats
    counts: Floats
    """The numbers of subbands that are tried, one for each lane."""


@inner
def best_layers(conditions: Conditions, terms: Terms) -> tuple[float, Allocation, Allocation]:
    """Their score, and where they go."""
    channel, closed = conditions.channel, conditions.closed
    one, other = _Layer(channel.cell1, scratch(), scratch()), _Layer(channel.cell2, scratch(), scratch())
    for layer, by, closed_to_it in ((one, BY_CELL1, closed.cell1), (other, BY_CELL2, closed.cell2)):
        usable = 0
        for subband in range(conditions.band.subbands):
            usable += 1 if layer.snrs[subband] and not (closed_to_it >> subband) & 1 else 0
        if not usable:
            return -inf, NO_ALLOCATION, NO_ALLOCATION
        sort_subbands(conditions, terms, by, layer.order)
        store(layer.counts, 0, floor(load(LANE_NUMBERS) * (usable / LANES) + (usable - 1) / LANES) + 1.0)
    rates1, rates2 = large_scratch(), large_scratch()
    _rate_beside(conditions, one, other, rates1)
    _rate_beside(conditions, other, one, rates2)

    best, v1, v2 = -inf, NO_ALLOCATION, NO_ALLOCATION
    for lane1 in range(LANES):
        for lane2 in range(LANES):
            rate1, rate2 = rates1[lane1 * LANES + lane2], rates2[lane2 * LANES + lane1]
            score = worth_of_sending(terms.cell1, rate1) + worth_of_sending(terms.cell2, rate2)
            if score > best and rate1 and rate2:
                best, v1, v2 = score, run_from(0.0, one.counts[lane1], rate1), run_from(0.0, other.counts[lane2], rate2)
    return conditions.backoff.pair_success * best, picked(v1, one.order), picked(v2, other.order)


@subroutine
def _rate_beside(conditions: Conditions, own: _Layer, other: _Layer, rates: Floats) -> None:
    """Fill in a row of `rates` for each number of its own subbands, with a lane for each number of the other's."""
    band, ranks, sinrs, other_counts = conditions.band, scratch(), large_scratch(), load_from(other.counts, 0)
    for rank in range(band.subbands):
        ranks[int(other.order[rank])] = rank
    other_density = band.span / other_counts
    for row in range(LANES):
        count, summed = int(own.counts[row]), spread(0.0, other_counts)
        for at in range(count):
            subband = int(own.order[at])
            power, rejected = own.snrs[subband] * band.span / count, 1.0 - conditions.channel.correlation[subband] ** 2
            heard = where(other_counts > ranks[subband], other_density * other.snrs[subband], 0.0)
            noise = 1.0 + conditions.evm * (heard + power)
            sinr = (noise + rejected * heard) * (power / conditions.backoff.first) / (noise * (noise + heard))
            summed += noted(sinrs, at, sinr)
        store(rates, row * LANES, rates_of(conditions, sinrs, count, summed))
