"""A steered policy over many slots, against the true channel, summed as it goes."""

from typing import NamedTuple

from backhaul.core import Floats
from backhaul.core.jit.compiler import inner, kernel
from backhaul.core.jit.lanes import added, large_scratch, replaced, scratch
from backhaul.core.jit.tables import read_row, write_row
from backhaul.core.kernels.adapting import phy_now
from backhaul.core.kernels.bulk.delay_counts import DUST_BITS
from backhaul.core.kernels.bulk.sums import land, note
from backhaul.core.kernels.choice.terms import Detail, worth_of_draining, worth_of_storing
from backhaul.core.kernels.radio.band import Air, laid_out, lost_in_band, widths_of
from backhaul.core.kernels.radio.modem import lost_of
from backhaul.core.kernels.records import (
    NO_CODEWORDS,
    NO_OUTCOME,
    NO_SLOTS,
    Action,
    Allocations,
    Codewords,
    Outcome,
    Pair,
    Snr,
    Tally,
    Track,
)
from backhaul.core.kernels.rules import Phy, Rules, Steering
from backhaul.core.kernels.slots import Slots, snr_at
from backhaul.core.kernels.state.backlog import rates_by_cell, tally_of
from backhaul.core.kernels.state.buffer import Buffer
from backhaul.core.kernels.state.feedback import ROUNDING_BITS, settled
from backhaul.core.kernels.state.outer_loop import Evidence
from backhaul.core.kernels.state.records import ZERO_PER_KIND, State
from backhaul.core.kernels.state.watch import with_report
from backhaul.core.kernels.steered_choice import choose
from backhaul.core.kernels.steered_terms import ENDLESS, terms_of
from backhaul.core.kernels.steering import after_deciding, after_feedback, cell1_fraction, evidence_for


class Losses(NamedTuple):
    """Counts over slots."""

    sent: Codewords[float]
    lost: Codewords[float]
    evidence: Evidence
    """The same, as the outer loop sees it."""


NO_LOSSES = Losses(NO_CODEWORDS, NO_CODEWORDS, Evidence(ZERO_PER_KIND, ZERO_PER_KIND))


class Queues(NamedTuple):
    """The cells' own queues of new data. Each array has a column for each cell, and with endless data no rows."""

    arriving_bits: Floats
    """At the start of each slot."""
    leaving_bits: Floats
    """Written for each slot: what got through to the macro or the other cell."""
    waiting_bits: Floats
    """One row, which is kept up to date."""


@kernel
def replay_steered(
    rules: Rules,
    buffer: Buffer,
    state: State,
    slots: Slots,
    queues: Queues,
    in_flight: Floats,
    track: Track,
    finest_split: bool,
) -> tuple[Tally, Losses, State]:
    """Tally and track what arrives. At the end, all the feedback that is still in flight is applied.

    `in_flight` is a blank table of outcomes, with a row for each of the slots by which feedback is late.
    """
    phy, steering, count, late = rules.phy, rules.steering, len(slots.truth.snr), slots.feedback_slots
    detail = _detail_for(slots, finest_split)
    sums, losses = NO_SLOTS, NO_LOSSES
    truth = state.backlog  # As it is, whatever the policy believes.
    for slot in range(count + late):
        if slot >= late > 0:
            told = read_row(in_flight, slot % late, NO_OUTCOME)
            losses = added(losses, _counted(steering, state, told))
            state = after_feedback(steering, buffer, state, told)
        if slot >= count:
            continue
        waiting = _waiting_in(queues, slot, buffer.slot_symbols) if len(queues.arriving_bits) else ENDLESS
        report = snr_at(slots.report.snr, slot)
        state = replaced(state, seen=with_report(steering.watch, state.seen, report))
        terms = terms_of(steering, buffer, state, True, report, waiting)
        subbands = slots.report.subbands[slot]
        choice, allocations = choose(phy_now(rules, buffer, state), buffer, terms, report, subbands, detail)
        action, widths = choice.action, widths_of(phy.band, phy.modem.steps, allocations)
        fraction1 = cell1_fraction(buffer, state, action, waiting)
        state = after_deciding(steering, buffer, state, terms, action, widths, fraction1, waiting)

        if late:
            spoiled = action.drained > 0.0 and _is_spoiled(buffer, state.backlog.bits, fraction1, in_flight, slot)
            lost = _lost(phy, action, allocations, spoiled, slots, slot)
            write_row(in_flight, slot % late, Outcome(rates_by_cell(action, fraction1, 1.0), lost))
            arrived = _less(action, lost)
            change_bits = (arrived.stored - arrived.drained) * buffer.slot_symbols
            truth = settled(truth, (fraction1 * change_bits, (1.0 - fraction1) * change_bits), ROUNDING_BITS)
        else:
            arrived, truth = action, state.backlog
        if len(queues.arriving_bits):
            _leave(queues, slot, 0, (arrived.direct1 + fraction1 * arrived.stored) * buffer.slot_symbols)
            _leave(queues, slot, 1, (arrived.direct2 + (1.0 - fraction1) * arrived.stored) * buffer.slot_symbols)
        sums = added(sums, tally_of(arrived, truth))
        note(track, slot, arrived, truth)
    return sums, losses, state


@kernel
def try_each_steered(
    rules: Rules, buffer: Buffer, state: State, tracked: bool, slots: Slots, landing: Floats
) -> tuple[Tally, Losses, float]:
    """Decide every slot from the same state: the tally of what arrives, the losses, and the sum of its worth.

    If `tracked`, also add to `landing` how often the backlog ends at each knot.
    """
    sums, losses, worth, detail = NO_SLOTS, NO_LOSSES, 0.0, _detail_for(slots, True)
    terms = terms_of(rules.steering, buffer, state, tracked, Snr(0.0, 0.0, 0.0), ENDLESS)
    for slot in range(len(slots.truth.snr)):
        report = snr_at(slots.report.snr, slot)
        choice, allocations = choose(rules.phy, buffer, terms, report, slots.report.subbands[slot], detail)
        action = choice.action
        lost = _lost(rules.phy, action, allocations, False, slots, slot) if slots.feedback_slots else NO_CODEWORDS
        sent, arrived = rates_by_cell(action, cell1_fraction(buffer, state, action, ENDLESS), 1.0), _less(action, lost)
        sums = added(sums, tally_of(arrived, state.backlog))
        losses = added(losses, _counted(rules.steering, state, Outcome(sent, lost)))
        worth += terms.cell1.weight * arrived.direct1 + terms.cell2.weight * arrived.direct2
        if action.mode == 3.0:
            worth += worth_of_draining(buffer, terms, arrived.drained)
        else:
            worth += worth_of_storing(buffer, terms, terms.cell1 if action.mode == 1.0 else terms.cell2, arrived.stored)
        if tracked:
            land(buffer, terms.backlog + arrived.stored - arrived.drained, landing)
    return sums, losses, worth


@inner
def _detail_for(slots: Slots, finest_split: bool) -> Detail:
    """With exact reports all arrives, whatever the powers."""
    return Detail(metrics=False, powers=slots.feedback_slots > 0, finest_split=finest_split)


@inner
def _lost(
    phy: Phy, action: Action, allocations: Allocations, spoiled: bool, slots: Slots, slot: int
) -> Codewords[float]:
    band, modem, snr, subbands = phy.band, phy.modem, snr_at(slots.truth.snr, slot), slots.truth.subbands[slot]
    if not band.subbands:
        return lost_of(modem, phy.radio.power_ratio, action, snr, slots.alignment.mean[slot], spoiled)
    alignments = scratch()
    for at in range(band.subbands):
        alignments[at] = slots.alignment.subbands[slot, at] if len(subbands) else slots.alignment.mean[slot]
    air = Air(laid_out(large_scratch(), band, snr, subbands), alignments, phy.radio.power_ratio, modem.evm)
    return lost_in_band(band, modem.steps, air, action, allocations, spoiled)


@inner
def _less(action: Action, lost: Codewords[float]) -> Action:
    return replaced(
        action,
        direct1=action.direct1 * (1.0 - lost.v1),
        direct2=action.direct2 * (1.0 - lost.v2),
        stored=action.stored * (1.0 - lost.exchange),
        drained=action.drained * (1.0 - lost.beam),
    )


@inner
def _is_spoiled(buffer: Buffer, left_bits: Pair, fraction1: float, in_flight: Floats, slot: int) -> bool:
    """Whether a beam, which takes the oldest bits, has reached those of an exchange whose loss is yet to be told."""
    since1 = since2 = 0.0  # What each cell has stored from such an exchange on.
    for earlier in range(slot + 1, slot + len(in_flight)):
        outcome = read_row(in_flight, earlier % len(in_flight), NO_OUTCOME)
        since1 += outcome.sent.stored[0] if since1 or outcome.lost.exchange else 0.0
        since2 += outcome.sent.stored[1] if since2 or outcome.lost.exchange else 0.0
    short1 = fraction1 > 0.0 and since1 * buffer.slot_symbols > left_bits[0] + DUST_BITS
    short2 = fraction1 < 1.0 and since2 * buffer.slot_symbols > left_bits[1] + DUST_BITS
    return short1 or short2


@inner
def _counted(steering: Steering, state: State, outcome: Outcome) -> Losses:
    direct, stored, drained = outcome.sent.direct, outcome.sent.stored, outcome.sent.drained
    sent = Codewords(_any(stored[0] + stored[1]), _any(drained[0] + drained[1]), _any(direct[0]), _any(direct[1]))
    return Losses(sent, outcome.lost, evidence_for(steering, state, outcome))


@inner
def _any(rate: float) -> float:
    return 1.0 if rate > 0.0 else 0.0


@inner
def _waiting_in(queues: Queues, slot: int, slot_symbols: float) -> Pair:
    """Once the slot's own arrivals have joined them."""
    for cell in range(2):
        queues.waiting_bits[0, cell] += queues.arriving_bits[slot, cell]
    return queues.waiting_bits[0, 0] / slot_symbols, queues.waiting_bits[0, 1] / slot_symbols


@inner
def _leave(queues: Queues, slot: int, cell: int, bits: float) -> None:
    queues.leaving_bits[slot, cell] = bits
    queues.waiting_bits[0, cell] = max(0.0, queues.waiting_bits[0, cell] - bits)
