"""One cell carries the backlog alone on a run of subbands, and the other may send its private codeword on another."""

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import replaced
from backhaul.core.kernels.choice.band.options import NO_OPTION, Option, SlotSearch
from backhaul.core.kernels.choice.band.runs import BestRuns, best_two
from backhaul.core.kernels.choice.terms import Demand, mirrored, worth_of_draining
from backhaul.core.kernels.records import NO_ALLOCATION, SILENCE, Codewords


@inner
def with_forwarding(search: SlotSearch, by_cell1: bool, runs1: BestRuns, runs2: BestRuns) -> Option:
    """To the radio this is a private codeword, so it has the same runs."""
    band, terms = search.conditions.band, search.terms
    own_runs, other_runs, other = (runs1, runs2, terms.cell2) if by_cell1 else (runs2, runs1, terms.cell1)
    most = min(own_runs.below_rate[band.subbands], terms.drainable)
    if most == 0.0:
        return NO_OPTION
    backlog = Demand(worth_of_draining(search.buffer, terms, most) / most, terms.drainable)
    forwarded, private = best_two(band, own_runs, backlog, other_runs, other)
    drained, direct = min(forwarded.rate, terms.drainable), min(private.rate, other.waiting)
    if drained == 0.0:
        return NO_OPTION
    action = replaced(SILENCE, alpha=1.0, private_share2=1.0, direct2=direct, drained=drained)
    return Option(
        worth_of_draining(search.buffer, terms, drained) + other.weight * direct,
        action if by_cell1 else mirrored(action),
        Codewords(NO_ALLOCATION, forwarded, private, private),
    )
