"""Which action to take on a band of subbands.

The split of the band between the two cells is the best there is. Where two codewords trade power, the share comes
from a grid. A private codeword beside the beam is tried on a few likely pairs of runs.
"""

from backhaul.core import Records
from backhaul.core.jit.compiler import inner, kernel
from backhaul.core.jit.lanes import large_scratch, replaced
from backhaul.core.kernels.choice.band.beam import with_beam
from backhaul.core.kernels.choice.band.finish import at_lowest_steps, without_empty_codewords
from backhaul.core.kernels.choice.band.options import NO_OPTION, Option, SlotSearch, better, runs_of
from backhaul.core.kernels.choice.band.power_splits import Conditions, both_at_once, exchange_under_private
from backhaul.core.kernels.choice.band.runs import Alone, BestRuns, best_two, runs_in
from backhaul.core.kernels.choice.relay import choose_relaying
from backhaul.core.kernels.choice.terms import Detail, Terms, best_mode, exchanging, worth_of_sending, worth_of_storing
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
    band, backoff = phy.band, backoff_with(phy.modem.backoff, terms.margins_db)
    channel = laid_out(large_scratch(), band, report, subbands)
    for predictor, snrs in (
        (backoff.between, channel.between),
        (backoff.cell1, channel.cell1),
        (backoff.cell2, channel.cell2),
    ):
        plan_for(predictor, snrs[: band.subbands])
    conditions = Conditions(band, phy.modem.steps, phy.modem.evm, backoff, channel)
    return _best_in(
        SlotSearch(conditions, is_flat, phy.radio.power_ratio, buffer, terms), report, phy.one_at_a_time, detail
    )


@inner
def _best_in(search: SlotSearch, snr: Snr, one_at_a_time: bool, detail: Detail) -> tuple[Choice, Allocations]:
    conditions, terms, channel = search.conditions, search.terms, search.conditions.channel
    runs1, runs2 = runs_in(large_scratch()), runs_in(large_scratch())
    alone1 = runs_of(search, channel.cell1, channel.cell1, 1.0, conditions.backoff.alone, one_at_a_time, runs1)
    alone2 = runs_of(search, channel.cell2, channel.cell2, 1.0, conditions.backoff.alone, one_at_a_time, runs2)
    across1 = across2 = NO_ALLOCATION
    may_exchange = terms.room > 0.0 or detail.metrics
    if may_exchange:
        between, unused = channel.between, runs_in(large_scratch())
        across1 = across2 = runs_of(search, between, between, 1.0, conditions.backoff.exchange, True, unused).best
        if search.power_ratio != 1.0:
            across2 = runs_of(
                search, between, between, search.power_ratio, conditions.backoff.exchange, True, unused
            ).best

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
                under_private = conditions.band.overlaps and not _is_outdone(search, from_cell1, alone1, alone2)
                option = _exchange(search, from_cell1, across1 if from_cell1 else across2, under_private)
                mode1, mode2 = (option, mode2) if from_cell1 else (mode1, option)
        mode3 = _without_beam(search, runs1, runs2, alone1, alone2, snr.cell1 >= snr.cell2)
        if terms.drainable > 0.0:
            mode3 = better(mode3, with_beam(search, runs1, runs2, max(mode3.score, max(mode1.score, mode2.score))))
        choice = best_mode(
            terms.held_bits, (mode1.action, mode1.score), (mode2.action, mode2.score), (mode3.action, mode3.score)
        )
        allocations = (mode1.allocations, mode2.allocations, mode3.allocations)[int(choice.action.mode) - 1]
    action, allocations = without_empty_codewords(choice.action, allocations)
    return replaced(choice, action=action), at_lowest_steps(
        search, action, allocations
    ) if detail.powers else allocations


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
    if not under_private or stored == 0.0:
        return best

    macro, gain = (conditions.channel.cell1, 1.0) if from_cell1 else (conditions.channel.cell2, search.power_ratio)
    split = exchange_under_private(conditions, search.buffer, terms, demand, macro, gain)
    direct, private = min(split.other_rate, demand.waiting), _whole_band(conditions, split.other_rate)
    stored = min(split.rate, min(terms.room, demand.waiting - direct))
    action = exchanging(from_cell1, split.share, 1.0 - split.share, direct, stored)
    return better(
        best,
        Option(split.score, action, Codewords(_whole_band(conditions, split.rate), NO_ALLOCATION, private, private)),
    )


@inner
def _without_beam(
    search: SlotSearch, runs1: BestRuns, runs2: BestRuns, alone1: Alone, alone2: Alone, cell1_is_stronger: bool
) -> Option:
    """What an ordinary macro can do. It does not depend on the backlog, so cooperation always has it to choose."""
    conditions, terms = search.conditions, search.terms
    v1, v2 = best_two(conditions.band, runs1, terms.cell1, runs2, terms.cell2)
    action = _private_pair(terms, 1.0, v1.rate, 1.0, v2.rate)
    score = terms.cell1.weight * action.direct1 + terms.cell2.weight * action.direct2
    best = Option(score, action, Codewords(NO_ALLOCATION, NO_ALLOCATION, v1, v2))
    most_at_once = worth_of_sending(terms.cell1, alone1.whole_band_rate)
    most_at_once += worth_of_sending(terms.cell2, alone2.whole_band_rate)
    if not conditions.band.overlaps or most_at_once <= score:
        return best

    for cell1_last in (cell1_is_stronger, not cell1_is_stronger):  # The two orders often tie.
        split = both_at_once(conditions, terms, cell1_last)
        if cell1_last:
            action = replaced(_private_pair(terms, split.share, split.rate, 1.0, split.other_rate), first_decoded=2.0)
            v1, v2 = _whole_band(conditions, split.rate), _whole_band(conditions, split.other_rate)
        else:
            action = replaced(_private_pair(terms, 1.0, split.other_rate, split.share, split.rate), first_decoded=1.0)
            v1, v2 = _whole_band(conditions, split.other_rate), _whole_band(conditions, split.rate)
        best = better(best, Option(split.score, action, Codewords(NO_ALLOCATION, NO_ALLOCATION, v1, v2)))
    return best


@inner
def _private_pair(terms: Terms, share1: float, rate1: float, share2: float, rate2: float) -> Action:
    direct1, direct2 = min(rate1, terms.cell1.waiting), min(rate2, terms.cell2.waiting)
    return replaced(SILENCE, private_share1=share1, private_share2=share2, direct1=direct1, direct2=direct2)


@inner
def _whole_band(conditions: Conditions, rate: float) -> Allocation:
    return Allocation(0.0, float(conditions.band.subbands), rate)
