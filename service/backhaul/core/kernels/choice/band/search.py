"""Which action to take on a band of subbands.

The split of the band between the two cells is the best there is. Where two codewords trade power, the share comes
from a grid. A private codeword beside the beam is tried on a few likely pairs of runs.
"""

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import large_scratch, replaced
from backhaul.core.kernels.choice.band.beam import with_beam
from backhaul.core.kernels.choice.band.finish import at_lowest_steps, without_empty_codewords
from backhaul.core.kernels.choice.band.options import NO_OPTION, Option, Slot, better, runs_of
from backhaul.core.kernels.choice.band.power_splits import Link, both_at_once, exchange_under_private
from backhaul.core.kernels.choice.band.runs import Alone, BestRuns, best_two, runs_in
from backhaul.core.kernels.choice.relay import choose_relaying
from backhaul.core.kernels.choice.terms import Detail, Terms, best_mode, exchanging, worth_of_sending, worth_of_storing
from backhaul.core.kernels.records import NO_GRANT, NO_GRANTS, SILENCE, Action, Choice, Grant, Grants, Snr, State


@inner
def choose_in_band(slot: Slot, state: State, snr: Snr, one_at_a_time: bool, detail: Detail) -> tuple[Choice, Grants]:
    link, terms, channel = slot.link, slot.terms, slot.link.channel
    runs1, runs2 = runs_in(large_scratch()), runs_in(large_scratch())
    alone1 = runs_of(slot, channel.cell1, channel.cell1, 1.0, link.backoff.alone, one_at_a_time, runs1)
    alone2 = runs_of(slot, channel.cell2, channel.cell2, 1.0, link.backoff.alone, one_at_a_time, runs2)
    across1 = across2 = NO_GRANT
    may_exchange = terms.room > 0.0 or detail.metrics
    if may_exchange:
        between, unused = channel.between, runs_in(large_scratch())
        across1 = across2 = runs_of(slot, between, between, 1.0, link.backoff.exchange, True, unused).best
        if slot.power_ratio != 1.0:
            across2 = runs_of(slot, between, between, slot.power_ratio, link.backoff.exchange, True, unused).best

    if one_at_a_time:
        # Here and below, each codeword is given a grant. Those that are not sent lose theirs at the end.
        rates = Snr(across1.rate, alone1.best.rate, alone2.best.rate)
        choice = choose_relaying(slot.buffer, terms, state, snr, rates, across2.rate)
        exchange = across1 if choice.action.mode == 1.0 else across2
        grants = Grants(exchange, alone1.best if choice.action.alpha else alone2.best, alone1.best, alone2.best)
    else:
        mode1 = mode2 = NO_OPTION
        if may_exchange:
            for from_cell1 in (True, False):
                under_private = link.band.overlaps and not _is_outdone(slot, from_cell1, alone1, alone2)
                option = _exchange(slot, from_cell1, across1 if from_cell1 else across2, under_private)
                mode1, mode2 = (option, mode2) if from_cell1 else (mode1, option)
        mode3 = _without_beam(slot, runs1, runs2, alone1, alone2, snr.cell1 >= snr.cell2)
        if terms.drainable > 0.0:
            mode3 = better(mode3, with_beam(slot, runs1, runs2, max(mode3.score, max(mode1.score, mode2.score))))
        choice = best_mode(state, (mode1.action, mode1.score), (mode2.action, mode2.score), (mode3.action, mode3.score))
        grants = (mode1.grants, mode2.grants, mode3.grants)[int(choice.action.mode) - 1]
    action, grants = without_empty_codewords(choice.action, grants)
    return replaced(choice, action=action), at_lowest_steps(slot, action, grants) if detail.powers else grants


@inner
def _is_outdone(slot: Slot, from_cell1: bool, alone1: Alone, alone2: Alone) -> bool:
    """Whether the other cell would do better with an exchange under its private codeword, by all that is known."""
    own, other = (slot.terms.cell1, slot.terms.cell2) if from_cell1 else (slot.terms.cell2, slot.terms.cell1)
    lead = (alone1.whole_band_rate - alone2.whole_band_rate) * (1.0 if from_cell1 else -1.0)
    return slot.power_ratio == 1.0 and lead < 0.0 and own.weight <= other.weight and own.waiting <= other.waiting


@inner
def _exchange(slot: Slot, from_cell1: bool, alone: Grant, under_private: bool) -> Option:
    link, terms = slot.link, slot.terms
    demand = terms.cell1 if from_cell1 else terms.cell2
    stored = min(alone.rate, min(terms.room, demand.waiting))
    score = link.backoff.exchange_success * worth_of_storing(slot.buffer, terms, demand, stored)
    best = Option(score, exchanging(from_cell1, 1.0, 0.0, 0.0, stored), replaced(NO_GRANTS, exchange=alone))
    if not under_private or stored == 0.0:
        return best

    macro, gain = (link.channel.cell1, 1.0) if from_cell1 else (link.channel.cell2, slot.power_ratio)
    split = exchange_under_private(link, slot.buffer, terms, demand, macro, gain)
    direct, private = min(split.other_rate, demand.waiting), _whole_band(link, split.other_rate)
    stored = min(split.rate, min(terms.room, demand.waiting - direct))
    action = exchanging(from_cell1, split.share, 1.0 - split.share, direct, stored)
    return better(best, Option(split.score, action, Grants(_whole_band(link, split.rate), NO_GRANT, private, private)))


@inner
def _without_beam(
    slot: Slot, runs1: BestRuns, runs2: BestRuns, alone1: Alone, alone2: Alone, cell1_is_stronger: bool
) -> Option:
    """What an ordinary macro can do. It does not depend on the backlog, so cooperation always has it to choose."""
    link, terms = slot.link, slot.terms
    v1, v2 = best_two(link.band, runs1, terms.cell1, runs2, terms.cell2)
    action = _private_pair(terms, 1.0, v1.rate, 1.0, v2.rate)
    score = terms.cell1.weight * action.direct1 + terms.cell2.weight * action.direct2
    best = Option(score, action, Grants(NO_GRANT, NO_GRANT, v1, v2))
    most_at_once = worth_of_sending(terms.cell1, alone1.whole_band_rate)
    most_at_once += worth_of_sending(terms.cell2, alone2.whole_band_rate)
    if not link.band.overlaps or most_at_once <= score:
        return best

    for cell1_last in (cell1_is_stronger, not cell1_is_stronger):  # The two orders often tie.
        split = both_at_once(link, terms, cell1_last)
        if cell1_last:
            action = replaced(_private_pair(terms, split.share, split.rate, 1.0, split.other_rate), first_decoded=2.0)
            v1, v2 = _whole_band(link, split.rate), _whole_band(link, split.other_rate)
        else:
            action = replaced(_private_pair(terms, 1.0, split.other_rate, split.share, split.rate), first_decoded=1.0)
            v1, v2 = _whole_band(link, split.other_rate), _whole_band(link, split.rate)
        best = better(best, Option(split.score, action, Grants(NO_GRANT, NO_GRANT, v1, v2)))
    return best


@inner
def _private_pair(terms: Terms, share1: float, rate1: float, share2: float, rate2: float) -> Action:
    direct1, direct2 = min(rate1, terms.cell1.waiting), min(rate2, terms.cell2.waiting)
    return replaced(SILENCE, private_share1=share1, private_share2=share2, direct1=direct1, direct2=direct2)


@inner
def _whole_band(link: Link, rate: float) -> Grant:
    return Grant(0.0, float(link.band.subbands), rate)
