"""How a slot, and later its outcome, move a steered policy's state."""

from math import inf

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import replaced
from backhaul.core.kernels.choice.terms import Terms
from backhaul.core.kernels.records import Action, Codewords, Grants, Outcome, State
from backhaul.core.kernels.state import backlog
from backhaul.core.kernels.state.buffer import Buffer
from backhaul.core.kernels.state.delay import with_overdue
from backhaul.core.kernels.state.fairness import (
    PLENTY,
    after_serving,
    faded,
    passed_over_bits,
    with_lead,
)
from backhaul.core.kernels.state.feedback import ROUNDING_BITS, after_waiting, drainable_bits, settled, with_outcome
from backhaul.core.kernels.state.outer_loop import with_floors, with_margins
from backhaul.core.kernels.steered import Rules, Waiting, blind_slots, is_contended, is_hurrying, keeps_delay

TRAFFIC_LIMIT = 80.0
"""Traffic uses no more buffer than this, in slots of 1 bit/s/Hz. More would add only delay."""

_TRAFFIC_STEP = 0.002  # As for an adaptive policy.


@inner
def cell1_part(buffer: Buffer, state: State, action: Action, waiting: Waiting) -> float:
    """Cell 1's part of what is stored or drained.

    A beam carries the backlogs in proportion. But beside a long queue, the bits of a short one go first.
    """
    (bits1, bits2), drained_bits = drainable_bits(state), action.drained * buffer.slot_symbols
    has_bits = min(drained_bits, bits1 + bits2) > 0.0
    if has_bits and waiting[0] < PLENTY <= waiting[1]:
        return min(1.0, bits1 / drained_bits)
    if has_bits and waiting[1] < PLENTY <= waiting[0]:
        return 1.0 - min(1.0, bits2 / drained_bits)
    return backlog.cell1_part(replaced(state, backlog1_bits=bits1, backlog2_bits=bits2), action)


@inner
def after_deciding(
    rules: Rules,
    buffer: Buffer,
    state: State,
    terms: Terms,
    action: Action,
    grants: Grants,
    part1: float,
    waiting: Waiting,
) -> State:
    """The state until more is known: as if all of the action arrives."""
    symbols, part2 = buffer.slot_symbols, 1.0 - part1
    stored_bits, change_bits = action.stored * symbols, (action.stored - action.drained) * symbols
    after = settled(state, part1 * change_bits, part2 * change_bits, ROUNDING_BITS)
    after = _with_mu_offsets(rules, buffer, after, waiting)
    if keeps_delay(rules, state, waiting):
        held_bits = after.backlog1_bits + after.backlog2_bits
        after = with_overdue(buffer, after, held_bits - rules.delay_target_slots * stored_bits)

    sent = action.direct1 + part1 * action.stored, action.direct2 + part2 * action.stored
    if state.listening_slots > 0.0:
        # If a margin keeps waiting data from being sent at all, that is no lull.
        most_waiting = max(waiting[0], waiting[1])
        in_lull = most_waiting < PLENTY and (most_waiting == 0.0 or sent[0] + sent[1] + action.drained > 0.0)
        after = with_floors(rules.loop, after, terms, action, _widths(rules, grants), in_lull)
    unconfirmed_bits = stored_bits if rules.awaits_acks else 0.0
    after = after_waiting(after, part1 * unconfirmed_bits, part2 * unconfirmed_bits)
    after = replaced(after, passed_over_bits=passed_over_bits(rules.fairness, state, waiting, sent, symbols))
    return after_serving(rules.fairness, after, sent[0] * symbols, sent[1] * symbols, is_contended(waiting))


@inner
def _widths(rules: Rules, grants: Grants) -> Codewords:
    """Each codeword's part of the band."""
    total = max(1, rules.band.subbands)
    exchange, beam, v1, v2 = grants
    return Codewords(exchange.subbands / total, beam.subbands / total, v1.subbands / total, v2.subbands / total)


@inner
def _with_mu_offsets(rules: Rules, buffer: Buffer, state: State, waiting: Waiting) -> State:
    # A buffer that is kept low for a delay target counts as full, or the offsets would fight the target.
    held_bits = inf if is_hurrying(rules, buffer, state, waiting) else state.backlog1_bits + state.backlog2_bits
    if is_contended(waiting):
        return replaced(state, mu_offset=backlog.drifted(buffer, state.mu_offset, held_bits))
    if max(waiting[0], waiting[1]) < PLENTY:  # Light traffic leaves the buffer empty, which says nothing of μ.
        return replaced(state, traffic_mu_offset=faded(state.traffic_mu_offset))
    # One queue is long. The μ that suits it is found by keeping the buffer half full.
    fill = min(1.0, held_bits / buffer.slot_symbols / min(buffer.limit, TRAFFIC_LIMIT))
    offset = min(1.0, max(-1.0, state.traffic_mu_offset + _TRAFFIC_STEP * (fill - 0.5)))
    return replaced(state, traffic_mu_offset=offset)


@inner
def after_feedback(rules: Rules, buffer: Buffer, state: State, outcome: Outcome) -> State:
    """The state once an earlier slot's outcome is known."""
    symbols = buffer.slot_symbols
    state = with_margins(rules.loop, state, outcome, blind_slots(rules))
    state = with_outcome(symbols, rules.patience_slots, state, outcome)
    if rules.delay_target_slots > 0.0:
        # A lost exchange stored nothing, and a lost beam's bits have been waiting since.
        unstored = outcome.exchange_lost * (outcome.stored1 + outcome.stored2)
        undrained = outcome.beam_lost * (outcome.drained1 + outcome.drained2)
        overdue = rules.delay_target_slots * unstored + rules.feedback_slots * (undrained - unstored)
        state = with_overdue(buffer, state, overdue * symbols)
    lost1 = outcome.v1_lost * outcome.direct1 + outcome.exchange_lost * outcome.stored1
    lost2 = outcome.v2_lost * outcome.direct2 + outcome.exchange_lost * outcome.stored2
    return with_lead(rules.fairness, state, -lost1 * symbols, -lost2 * symbols)
