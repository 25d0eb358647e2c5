"""The search on a carrier whose grants may have gaps. It is that for runs, on the subbands in a few orders."""

from math import inf

from backhaul.core import Records
from backhaul.core.jit.compiler import inner, kernel
from backhaul.core.jit.lanes import large_scratch, replaced, scratch
from backhaul.core.kernels.choice.band import orders
from backhaul.core.kernels.choice.band.finish import finished
from backhaul.core.kernels.choice.band.layers import best_layers
from backhaul.core.kernels.choice.band.options import SlotSearch
from backhaul.core.kernels.choice.band.search import best_in, private_pair, search_for
from backhaul.core.kernels.choice.terms import Detail, Terms, better_choice
from backhaul.core.kernels.records import NO_ALLOCATION, NO_ALLOCATIONS, SILENCE, Allocations, Choice, Codewords, Snr
from backhaul.core.kernels.rules import Phy
from backhaul.core.kernels.state.buffer import Buffer


@kernel
def search_with_gaps(
    phy: Phy, buffer: Buffer, terms: Terms, report: Snr, subbands: Records, is_flat: bool, detail: Detail
) -> tuple[Choice, Allocations]:
    """It takes the place of `search_band`."""
    search = search_for(large_scratch(), phy, buffer, terms, report, subbands, is_flat)
    best, order, space = (Choice(SILENCE, -inf, -inf, -inf), NO_ALLOCATIONS), scratch(), large_scratch()
    for by in orders.ORDERS_FOR_ONE_AT_A_TIME if phy.one_at_a_time else orders.ORDERS:
        orders.sort_subbands(search.conditions, terms, by, order)
        ordered = replaced(search, conditions=orders.in_order(space, search.conditions, order))
        choice, runs = best_in(ordered, report, phy.one_at_a_time, detail)
        best = better_choice(best, (choice, orders.as_on_air(runs, order)))
        if is_flat:
            return best
    return better_choice(best, _in_layers(search, detail)) if phy.band.overlaps and not phy.one_at_a_time else best


@inner
def _in_layers(search: SlotSearch, detail: Detail) -> tuple[Choice, Allocations]:
    score, v1, v2 = best_layers(search.conditions, search.terms)
    choice = Choice(private_pair(search.terms, 1.0, v1.rate, 1.0, v2.rate), -inf, -inf, score)
    return finished(search, choice, Codewords(NO_ALLOCATION, NO_ALLOCATION, v1, v2), detail)
