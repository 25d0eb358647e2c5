"""A steered policy over many slots, against the true channel, summed as it goes."""

from typing import NamedTuple

from backhaul.core import Floats
from backhaul.core.jit.compiler import inner, kernel
from backhaul.core.jit.lanes import added, large_scratch, replaced
from backhaul.core.kernels.bulk.delay_counts import DUST_BITS
from backhaul.core.kernels.bulk.ideal_replay import land, note
from backhaul.core.kernels.choice.terms import Detail, Terms, worth_of_draining, worth_of_storing
from backhaul.core.kernels.radio.band import Air, laid_out, lost_in_band
from backhaul.core.kernels.radio.modem import lost_of
from backhaul.core.kernels.records import (
    NO_CODEWORDS,
    NO_SLOTS,
    Action,
    Codewords,
    Grants,
    Outcome,
    Snr,
    State,
    Tally,
    Track,
)
from backhaul.core.kernels.slots import has_poor_reports, report_in, reported_snr, truth_in
from backhaul.core.kernels.state.backlog import tally_of
from backhaul.core.kernels.state.buffer import Buffer
from backhaul.core.kernels.state.feedback import ROUNDING_BITS, settled
from backhaul.core.kernels.state.outer_loop import ZERO_PER_KIND, PerKind, evidence_in
from backhaul.core.kernels.steered import ENDLESS, Rules, blind_slots, terms_of
from backhaul.core.kernels.steered_choice import choose
from backhaul.core.kernels.steering import after_deciding, after_feedback, cell1_part


class Losses(NamedTuple):
    """Counts over slots."""

    sent: Codewords
    lost: Codewords
    tested: PerKind
    """This and the next are as the outer loop sees them."""
    failed: PerKind


NO_LOSSES = Losses(NO_CODEWORDS, NO_CODEWORDS, ZERO_PER_KIND, ZERO_PER_KIND)


class Queues(NamedTuple):
    """The cells' own queues of new data. Each array has a column for each cell, and with endless data no rows."""

    arriving_bits: Floats
    """At the start of each slot."""
    leaving_bits: Floats
    """Written for each slot: what got through to the macro or the other cell."""
    waiting_bits: Floats
    """One row, which is kept up to date."""


@kernel
def run_steered(
    rules: Rules,
    buffer: Buffer,
    state: State,
    slots: Floats,
    queues: Queues,
    in_flight: Floats,
    track: Track,
    finest_split: bool,
) -> tuple[Tally, Losses, State]:
    """Tally and track what arrives. Feedback reaches the policy as many slots late as `in_flight` has rows.

    Those rows must be zero. With none there is no feedback. At the end, all that is still in flight is applied.
    """
    sums, losses = NO_SLOTS, NO_LOSSES
    truth = state  # The backlog as it is, whatever the policy believes.
    for slot in range(len(slots)):
        if slot >= len(in_flight) > 0:
            state, losses = _told(rules, buffer, state, losses, _recalled(in_flight, slot))
        waiting = ENDLESS
        if len(queues.arriving_bits):
            for cell in range(2):
                queues.waiting_bits[0, cell] += queues.arriving_bits[slot, cell]
            waiting = queues.waiting_bits[0, 0] / buffer.slot_symbols, queues.waiting_bits[0, 1] / buffer.slot_symbols
        terms = terms_of(rules, buffer, state, True, reported_snr(slots, slot), waiting)
        action, grants = _chosen(rules, buffer, state, terms, slots, slot, finest_split)
        part1 = cell1_part(buffer, state, action, waiting)
        state = after_deciding(rules, buffer, state, terms, action, grants, part1, waiting)

        if len(in_flight):
            spoiled = action.drained > 0.0 and _is_spoiled(buffer, state, part1, in_flight, slot)
            outcome, arrived = _transmitted(rules, action, grants, part1, spoiled, slots, slot)
            for column, value in enumerate(outcome):
                in_flight[slot % len(in_flight), column] = value
            change_bits = (arrived.stored - arrived.drained) * buffer.slot_symbols
            truth = settled(truth, part1 * change_bits, (1.0 - part1) * change_bits, ROUNDING_BITS)
        else:
            arrived, truth = action, state
        if len(queues.arriving_bits):
            _leave(queues, slot, 0, (arrived.direct1 + part1 * arrived.stored) * buffer.slot_symbols)
            _leave(queues, slot, 1, (arrived.direct2 + (1.0 - part1) * arrived.stored) * buffer.slot_symbols)
        sums = added(sums, tally_of(arrived, truth))
        note(track, slot, arrived, truth)
    for slot in range(max(0, len(slots) - len(in_flight)), len(slots)):
        state, losses = _told(rules, buffer, state, losses, _recalled(in_flight, slot))
    return sums, losses, state


@kernel
def try_each_steered(
    rules: Rules, buffer: Buffer, state: State, tracked: bool, slots: Floats, landing: Floats
) -> tuple[Tally, Losses, float]:
    """Decide every slot from the same state: the tally of what arrives, the losses, and the sum of its worth.

    If `tracked`, also add to `landing` how often the backlog ends at each knot.
    """
    sums, losses, worth = NO_SLOTS, NO_LOSSES, 0.0
    terms = terms_of(rules, buffer, state, tracked, Snr(0.0, 0.0, 0.0), ENDLESS)
    for slot in range(len(slots)):
        action, grants = _chosen(rules, buffer, state, terms, slots, slot, True)
        part1 = cell1_part(buffer, state, action, ENDLESS)
        outcome, arrived = _transmitted(rules, action, grants, part1, False, slots, slot)
        sums, losses = added(sums, tally_of(arrived, state)), added(losses, _counted(rules, state, outcome))
        worth += terms.cell1.weight * arrived.direct1 + terms.cell2.weight * arrived.direct2
        if action.mode == 3.0:
            worth += worth_of_draining(buffer, terms, arrived.drained)
        else:
            worth += worth_of_storing(buffer, terms, terms.cell1 if action.mode == 1.0 else terms.cell2, arrived.stored)
        if tracked:
            land(buffer, terms.backlog + arrived.stored - arrived.drained, landing)
    return sums, losses, worth


@inner
def _chosen(
    rules: Rules, buffer: Buffer, state: State, terms: Terms, slots: Floats, slot: int, finest_split: bool
) -> tuple[Action, Grants]:
    count = rules.band.subbands
    # With exact reports all arrives, whatever the powers.
    detail = Detail(metrics=False, powers=has_poor_reports(slots, count), finest_split=finest_split)
    report, subbands = report_in(slots, slot, count)
    choice, grants = choose(rules, buffer, state, terms, report, subbands, detail)
    return choice.action, grants


@inner
def _transmitted(
    rules: Rules, action: Action, grants: Grants, part1: float, spoiled: bool, slots: Floats, slot: int
) -> tuple[Outcome, Action]:
    """The outcome, and the action less what was lost."""
    lost = NO_CODEWORDS
    if has_poor_reports(slots, rules.band.subbands):
        lost = _lost(rules, action, grants, spoiled, slots, slot)
    outcome = Outcome(
        direct1=action.direct1,
        direct2=action.direct2,
        stored1=action.stored * part1,
        stored2=action.stored * (1.0 - part1),
        drained1=action.drained * part1,
        drained2=action.drained * (1.0 - part1),
        exchange_lost=lost.exchange,
        beam_lost=lost.beam,
        v1_lost=lost.v1,
        v2_lost=lost.v2,
    )
    arrived = replaced(
        action,
        direct1=action.direct1 * (1.0 - lost.v1),
        direct2=action.direct2 * (1.0 - lost.v2),
        stored=action.stored * (1.0 - lost.exchange),
        drained=action.drained * (1.0 - lost.beam),
    )
    return outcome, arrived


@inner
def _lost(rules: Rules, action: Action, grants: Grants, spoiled: bool, slots: Floats, slot: int) -> Codewords:
    band, modem = rules.band, rules.modem
    truth, subbands, alignments = truth_in(slots, slot, band.subbands)
    if not band.subbands:
        return lost_of(modem, rules.radio.power_ratio, action, truth, alignments[0], spoiled)
    air = Air(laid_out(large_scratch(), band, truth, subbands), alignments, rules.radio.power_ratio, modem.evm)
    return lost_in_band(band, modem.steps, air, action, grants, spoiled)


@inner
def _is_spoiled(buffer: Buffer, after: State, part1: float, in_flight: Floats, slot: int) -> bool:
    """Whether a beam, which takes the oldest bits, has reached those of an exchange whose loss is yet to be told."""
    since1 = since2 = 0.0  # What each cell has stored from such an exchange on.
    for earlier in range(slot + 1, slot + len(in_flight)):
        outcome = _recalled(in_flight, earlier)
        since1 += outcome.stored1 if since1 or outcome.exchange_lost else 0.0
        since2 += outcome.stored2 if since2 or outcome.exchange_lost else 0.0
    short1 = part1 > 0.0 and since1 * buffer.slot_symbols > after.backlog1_bits + DUST_BITS
    short2 = part1 < 1.0 and since2 * buffer.slot_symbols > after.backlog2_bits + DUST_BITS
    return short1 or short2


@inner
def _told(rules: Rules, buffer: Buffer, state: State, losses: Losses, outcome: Outcome) -> tuple[State, Losses]:
    return after_feedback(rules, buffer, state, outcome), added(losses, _counted(rules, state, outcome))


@inner
def _counted(rules: Rules, state: State, outcome: Outcome) -> Losses:
    stored, drained = outcome.stored1 + outcome.stored2, outcome.drained1 + outcome.drained2
    sent = Codewords(_any(stored), _any(drained), _any(outcome.direct1), _any(outcome.direct2))
    lost = Codewords(outcome.exchange_lost, outcome.beam_lost, outcome.v1_lost, outcome.v2_lost)
    tested, failed = evidence_in(state, outcome, blind_slots(rules))
    return Losses(sent, lost, tested, failed)


@inner
def _any(rate: float) -> float:
    return 1.0 if rate > 0.0 else 0.0


@inner
def _recalled(in_flight: Floats, slot: int) -> Outcome:
    row = in_flight[slot % len(in_flight)]
    return Outcome(row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7], row[8], row[9])


@inner
def _leave(queues: Queues, slot: int, cell: int, bits: float) -> None:
    queues.leaving_bits[slot, cell] = bits
    queues.waiting_bits[0, cell] = max(0.0, queues.waiting_bits[0, cell] - bits)
