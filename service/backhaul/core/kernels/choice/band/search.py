"""Which action to take on a band of subbands.

The split of the band between the two cells is the best there is. Where two codewords trade power, the share comes
from a grid. A private codeword beside the beam is tried on a few likely pairs of runs.
"""

from backhaul.core import Floats, Records
from backhaul.core.jit.compiler import inner, kernel
from backhaul.core.jit.lanes import large_scratch, replaced
from backhaul.core.kernels.choice.band.beam import with_beam
from backhaul.core.kernels.choice.band.closed import closed_in, widest_open
from backhaul.core.kernels.choice.band.finish import finished
from backhaul.core.kernels.choice.band.forward import with_forwarding
from backhaul.core.kernels.choice.band.options import NO_OPTION, Option, SlotSearch, better, runs_of, signal_of
from backhaul.core.kernels.choice.band.power_splits import Conditions, Exchanger, both_at_once, exchange_under_private
from backhaul.core.kernels.choice.band.runs import Alone, BestRuns, best_two, runs_in
from backhaul.core.kernels.choice.relay import choose_relaying
from backhaul.core.kernels.choice.terms import (
    Detail,
    Terms,
    best_mode,
    exchanging,
    worth_of_sending,
    worth_of_storing,
)
from backhaul.core.kernels.radio.band import laid_out, plan_for
from backhaul.core.kernels.records import (
    NO_ALLOCATION,
    NO_ALLOCATIONS,
    SILENCE,
    Action,
    Allocation,
    Allocations,
    Choice,
    Codewords,
    Snr,
)
from backhaul.core.kernels.rules import Phy
from backhaul.core.kernels.state.buffer import Buffer
from backhaul.core.kernels.state.outer_loop import backoff_with


@kernel
def search_band(
    phy: Phy, buffer: Buffer, terms: Terms, report: Snr, subbands: Records, is_flat: bool, detail: Detail
) -> tuple[Choice, Allocations]:
    search = search_for(large_scratch(), phy, buffer, terms, report, subbands, is_flat)
    return best_in(search, report, phy.one_at_a_time, detail)


@inner
def search_for(
    space: Floats, phy: Phy, buffer: Buffer, terms: Terms, report: Snr, subbands: Records, is_flat: bool
) -> SlotSearch:
    """With the channel that is planned for, in a large scratch."""
    band = replaced(phy.band, superposes=phy.band.superposes and terms.may_superpose)
    backoff = backoff_with(phy.modem.backoff, terms.margins_db)
    channel = laid_out(space, band, report, subbands)
    closed = closed_in(band, channel)
    for predictor, snrs in (
        (backoff.between, channel.between),
        (backoff.cell1, channel.cell1),
        (backoff.cell2, channel.cell2),
    ):
        plan_for(predictor, snrs[: band.subbands])
    conditions = Conditions(band, phy.modem.steps, phy.modem.evm, backoff, channel, closed)
    return SlotSearch(conditions, is_flat, phy.radio.power_ratio, buffer, terms)


@inner
def best_in(search: SlotSearch, snr: Snr, one_at_a_time: bool, detail: Detail) -> tuple[Choice, Allocations]:
    conditions, terms = search.conditions, search.terms
    band, channel, backoff, closed = conditions.band, conditions.channel, conditions.backoff, conditions.closed
    runs1, runs2 = runs_in(large_scratch()), runs_in(large_scratch())
    alone1 = runs_of(search, signal_of(search, channel.cell1, backoff.alone, closed.cell1), one_at_a_time, runs1)
    alone2 = runs_of(search, signal_of(search, channel.cell2, backoff.alone, closed.cell2), one_at_a_time, runs2)
    across1 = across2 = NO_ALLOCATION
    may_exchange = terms.room > 0.0 or detail.metrics
    if may_exchange:
        across, unused = signal_of(search, channel.between, backoff.exchange, closed.between), runs_in(large_scratch())
        across1 = across2 = runs_of(search, across, True, unused).best
        if search.power_ratio != 1.0:
            across2 = runs_of(search, replaced(across, gain=search.power_ratio), True, unused).best

    if one_at_a_time:
        # Here and below, each codeword is given an allocation. Those that are not sent lose theirs at the end.
        rates = Snr(across1.rate, alone1.best.rate, alone2.best.rate)
        choice = choose_relaying(search.buffer, terms, snr, rates, across2.rate)
        exchange = across1 if choice.action.mode == 1.0 else across2
        allocations = Codewords(exchange, alone1.best if choice.action.alpha else alone2.best, alone1.best, alone2.best)
    else:
        mode1 = mode2 = NO_OPTION
        if may_exchange:
            for from_cell1 in (True, False):
                under_private = (
                    band.overlaps and band.superposes and not _is_outdone(search, from_cell1, alone1, alone2)
                )
                option = _exchange(search, from_cell1, across1 if from_cell1 else across2, under_private)
                mode1, mode2 = (option, mode2) if from_cell1 else (mode1, option)
        mode3 = _without_beam(search, runs1, runs2, alone1, alone2, snr.cell1 >= snr.cell2)
        if terms.drainable > 0.0 and terms.may_beam:
            mode3 = better(mode3, with_beam(search, runs1, runs2, max(mode3.score, max(mode1.score, mode2.score))))
        if terms.drainable > 0.0 and band.searches_widely:
            for by_cell1 in (True, False):
                mode3 = better(mode3, with_forwarding(search, by_cell1, runs1, runs2))
        choice = best_mode(
            terms.held_bits, (mode1.action, mode1.score), (mode2.action, mode2.score), (mode3.action, mode3.score)
        )
        allocations = (mode1.allocations, mode2.allocations, mode3.allocations)[int(choice.action.mode) - 1]
    return finished(search, choice, allocations, detail)


@inner
def _is_outdone(search: SlotSearch, from_cell1: bool, alone1: Alone, alone2: Alone) -> bool:
    """Whether the other cell would do better with an exchange under its private codeword, by all that is known."""
    own, other = (search.terms.cell1, search.terms.cell2) if from_cell1 else (search.terms.cell2, search.terms.cell1)
    lead = (alone1.whole_band_rate - alone2.whole_band_rate) * (1.0 if from_cell1 else -1.0)
    return search.power_ratio == 1.0 and lead < 0.0 and own.weight <= other.weight and own.waiting <= other.waiting


@inner
def _exchange(search: SlotSearch, from_cell1: bool, alone: Allocation, under_private: bool) -> Option:
    conditions, terms = search.conditions, search.terms
    demand = terms.cell1 if from_cell1 else terms.cell2
    stored = min(alone.rate, min(terms.room, demand.waiting))
    score = conditions.backoff.exchange_success * worth_of_storing(search.buffer, terms, demand, stored)
    best = Option(score, exchanging(from_cell1, 1.0, 0.0, 0.0, stored), replaced(NO_ALLOCATIONS, exchange=alone))
    closed = conditions.closed
    run = widest_open(conditions.band, closed.between | (closed.cell1 if from_cell1 else closed.cell2))
    if not under_private or stored == 0.0 or not run.subbands:
        return best

    macro, gain = (conditions.channel.cell1, 1.0) if from_cell1 else (conditions.channel.cell2, search.power_ratio)
    split = exchange_under_private(conditions, search.buffer, terms, Exchanger(demand, macro, gain), run)
    direct, private = min(split.other_rate, demand.waiting), replaced(run, rate=split.other_rate)
    stored = min(split.rate, min(terms.room, demand.waiting - direct))
    action = exchanging(from_cell1, split.share, 1.0 - split.share, direct, stored)
    allocations = Codewords(replaced(run, rate=split.rate), NO_ALLOCATION, private, private)
    return better(best, Option(split.score, action, allocations))


@inner
def _without_beam(
    search: SlotSearch, runs1: BestRuns, runs2: BestRuns, alone1: Alone, alone2: Alone, cell1_is_stronger: bool
) -> Option:
    """What an ordinary macro can do. It does not depend on the backlog, so cooperation always has it to choose."""
    conditions, terms = search.conditions, search.terms
    v1, v2 = best_two(conditions.band, runs1, terms.cell1, runs2, terms.cell2)
    action = private_pair(terms, 1.0, v1.rate, 1.0, v2.rate)
    score = terms.cell1.weight * action.direct1 + terms.cell2.weight * action.direct2
    best = Option(score, action, Codewords(NO_ALLOCATION, NO_ALLOCATION, v1, v2))
    run = widest_open(conditions.band, conditions.closed.cell1 | conditions.closed.cell2)
    is_whole = run.subbands == conditions.band.subbands
    most_at_once = worth_of_sending(terms.cell1, alone1.whole_band_rate if is_whole else alone1.best.rate)
    most_at_once += worth_of_sending(terms.cell2, alone2.whole_band_rate if is_whole else alone2.best.rate)
    if not (conditions.band.overlaps and run.subbands) or most_at_once <= score:
        return best

    for cell1_last in (cell1_is_stronger, not cell1_is_stronger):  # The two orders often tie.
        split = both_at_once(conditions, terms, run, cell1_last)
        last, first = replaced(run, rate=split.rate), replaced(run, rate=split.other_rate)
        v1, v2 = (last, first) if cell1_last else (first, last)
        share1, share2 = (split.share, 1.0) if cell1_last else (1.0, split.share)
        action = private_pair(terms, share1, v1.rate, share2, v2.rate)
        if conditions.band.superposes:
            action = replaced(action, first_decoded=2.0 if cell1_last else 1.0)
        best = better(best, Option(split.score, action, Codewords(NO_ALLOCATION, NO_ALLOCATION, v1, v2)))
    return best


@inner
def private_pair(terms: Terms, share1: float, rate1: float, share2: float, rate2: float) -> Action:
    direct1, direct2 = min(rate1, terms.cell1.waiting), min(rate2, terms.cell2.waiting)
    return replaced(SILENCE, private_share1=share1, private_share2=share2, direct1=direct1, direct2=direct2)
