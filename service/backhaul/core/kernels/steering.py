"""How a slot, and later its outcome, move a steered policy's state."""

from math import inf

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import replaced
from backhaul.core.kernels.adapting import cooperates, is_adrift
from backhaul.core.kernels.choice.terms import Terms
from backhaul.core.kernels.records import Action, Codewords, Outcome
from backhaul.core.kernels.rules import Steering
from backhaul.core.kernels.state import backlog, trust
from backhaul.core.kernels.state.buffer import Buffer
from backhaul.core.kernels.state.delay import as_backlog_bits, is_overdue, with_overdue
from backhaul.core.kernels.state.fairness import PLENTY, after_passing_over, after_serving, credited, faded
from backhaul.core.kernels.state.feedback import ROUNDING_BITS, after_waiting, drainable_bits, settled, with_outcome
from backhaul.core.kernels.state.outer_loop import (
    Evidence,
    as_forwarded,
    bler_of,
    evidence_in,
    with_evidence,
    with_floors,
)
from backhaul.core.kernels.state.records import ZERO_PER_KIND, ShortQueue, State
from backhaul.core.kernels.steered_terms import Waiting, is_contended, keeps_delay, may_beam

TRAFFIC_LIMIT = 80.0
"""Traffic uses no more buffer than this, in slots of 1 bit/s/Hz. More would add only delay."""

_TRAFFIC_STEP = 0.002  # As for an adaptive policy.


@inner
def cell1_fraction(buffer: Buffer, state: State, action: Action, waiting: Waiting) -> float:
    """Of what is stored or drained.

    A beam carries the backlogs in proportion. But beside a long queue, the bits of a short one go first.
    """
    (bits1, bits2), drained_bits = drainable_bits(state.backlog, state.acks), action.drained * buffer.slot_symbols
    has_bits = min(drained_bits, bits1 + bits2) > 0.0
    if has_bits and waiting[0] < PLENTY <= waiting[1]:
        return min(1.0, bits1 / drained_bits)
    if has_bits and waiting[1] < PLENTY <= waiting[0]:
        return 1.0 - min(1.0, bits2 / drained_bits)
    return backlog.cell1_fraction((bits1, bits2), action)


@inner
def after_deciding(
    steering: Steering,
    buffer: Buffer,
    state: State,
    terms: Terms,
    action: Action,
    widths: Codewords[float],
    fraction1: float,
    waiting: Waiting,
) -> State:
    """The state until more is known: as if all of the action arrives."""
    symbols, fraction2, fairness = buffer.slot_symbols, 1.0 - fraction1, steering.fairness
    stored_bits, change_bits = action.stored * symbols, (action.stored - action.drained) * symbols
    sent = action.direct1 + fraction1 * action.stored, action.direct2 + fraction2 * action.stored
    held = settled(state.backlog, (fraction1 * change_bits, fraction2 * change_bits), ROUNDING_BITS)

    held_bits, overdue = held.bits[0] + held.bits[1], state.overdue_bit_slots
    if keeps_delay(steering, state.acks, waiting):
        overdue = with_overdue(buffer, overdue, held_bits - steering.delay_target_slots * stored_bits)
        if is_adrift(steering, buffer, state):
            held_bits += as_backlog_bits(overdue)
        elif is_overdue(buffer, state.overdue_bit_slots, steering.cooperates):
            held_bits = inf  # A buffer that is kept low counts as full, or the offsets would fight the target.
    if buffer.drift_step and not cooperates(steering, buffer, state):
        held = replaced(held, mu_offset=0.0)
    elif is_contended(waiting):
        held = replaced(held, mu_offset=backlog.drifted(buffer, held.mu_offset, held_bits))

    margins = state.margins
    if state.acks.listening_slots > 0.0:
        # If a margin keeps waiting data from being sent at all, that is no lull.
        most_waiting = max(waiting[0], waiting[1])
        in_lull = most_waiting < PLENTY and (most_waiting == 0.0 or sent[0] + sent[1] + action.drained > 0.0)
        is_forwarded = steering.forwards and action.alpha * action.beta == 0.0
        margins = with_floors(steering.harq.loop, margins, terms, action, widths, in_lull, is_forwarded)
    harq = steering.harq
    awaits_acks = harq.awaits_acks or (harq.awaits_in_doubt and trust.is_in_doubt(state.exchange_trust))
    unconfirmed_bits = stored_bits if awaits_acks else 0.0
    up_db, down_db = harq.loop.up_db, harq.loop.down_db
    return State(
        backlog=held,
        acks=after_waiting(state.acks, (fraction1 * unconfirmed_bits, fraction2 * unconfirmed_bits)),
        margins=trust.for_probing(state.exchange_trust, state.beam_trust, margins),
        lead=after_serving(fairness, state.lead, (sent[0] * symbols, sent[1] * symbols), is_contended(waiting)),
        short_queue=ShortQueue(
            mu_offset=_suited_to_traffic(buffer, state.short_queue.mu_offset, held_bits, waiting),
            passed_over_bits=after_passing_over(fairness, state.short_queue.passed_over_bits, waiting, sent, symbols),
        ),
        overdue_bit_slots=overdue,
        exchange_trust=trust.after_slot(
            state.exchange_trust, action.stored > 0.0, bler_of(up_db.exchange, down_db.exchange)
        ),
        beam_trust=trust.after_slot(state.beam_trust, action.drained > 0.0, bler_of(up_db.beam, down_db.beam)),
        seen=state.seen,
    )


@inner
def _suited_to_traffic(buffer: Buffer, mu_offset: float, held_bits: float, waiting: Waiting) -> float:
    if is_contended(waiting):
        return mu_offset
    if max(waiting[0], waiting[1]) < PLENTY:  # Light traffic leaves the buffer empty, which says nothing of μ.
        return faded(mu_offset)
    # One queue is long. The μ that suits it is found by keeping the buffer half full.
    fill = min(1.0, held_bits / buffer.slot_symbols / min(buffer.limit, TRAFFIC_LIMIT))
    return min(1.0, max(-1.0, mu_offset + _TRAFFIC_STEP * (fill - 0.5)))


@inner
def evidence_for(steering: Steering, state: State, outcome: Outcome) -> Evidence:
    # Unless it awaits acknowledgements, a beam may take an exchange's bits without knowing that they crossed.
    blind_slots = 0.0 if steering.harq.awaits_acks else steering.harq.feedback_slots
    evidence = evidence_in(outcome, state.backlog, state.margins.exchange, blind_slots)
    return evidence if may_beam(steering, state) else as_forwarded(evidence)


@inner
def after_feedback(steering: Steering, buffer: Buffer, state: State, outcome: Outcome) -> State:
    """The state once an earlier slot's outcome is known."""
    symbols, harq, sent, lost = buffer.slot_symbols, steering.harq, outcome.sent, outcome.lost
    held, acks = with_outcome(symbols, harq.patience_slots, state.backlog, state.acks, outcome)
    overdue = state.overdue_bit_slots
    if steering.delay_target_slots > 0.0:
        # A lost exchange stored nothing, and a lost beam's bits have been waiting since.
        unstored = lost.exchange * (sent.stored[0] + sent.stored[1])
        undrained = lost.beam * (sent.drained[0] + sent.drained[1])
        change = steering.delay_target_slots * unstored + harq.feedback_slots * (undrained - unstored)
        overdue = with_overdue(buffer, overdue, change * symbols)
    lost1 = lost.v1 * sent.direct[0] + lost.exchange * sent.stored[0]
    lost2 = lost.v2 * sent.direct[1] + lost.exchange * sent.stored[1]
    evidence = evidence_for(steering, state, outcome)
    failed = evidence.failed if harq.gives_up else ZERO_PER_KIND
    margins = with_evidence(harq.loop, state.margins, evidence)
    exchanges_lost = trust.to_blame(failed.exchange, margins.exchange, margins.v)
    beams_lost = trust.to_blame(failed.beam, margins.beam, margins.v)
    return replaced(
        state,
        backlog=held,
        acks=acks,
        margins=margins,
        lead=credited(steering.fairness, state.lead, (-lost1 * symbols, -lost2 * symbols)),
        overdue_bit_slots=overdue,
        exchange_trust=trust.after_losses(state.exchange_trust, exchanges_lost, failed.v, harq.patience_slots),
        beam_trust=trust.after_losses(state.beam_trust, beams_lost, failed.v, harq.patience_slots),
    )
