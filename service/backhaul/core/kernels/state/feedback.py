"""How HARQ feedback puts the backlog right, and tells which of its bits are known to have crossed."""

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import replaced
from backhaul.core.kernels.records import NEITHER, Outcome, Pair
from backhaul.core.kernels.state.records import Acks, Backlog

ROUNDING_BITS = 1e-6
MOST_FEEDBACK_SLOTS = 1000
_GRACE_SLOTS = 32.0  # A controller may gather its feedback over some slots.


def has_time_to_wait(delay_target_slots: float | None, feedback_slots: int) -> bool:
    """For an exchange's acknowledgement."""
    return delay_target_slots is None or delay_target_slots > 2 * feedback_slots


def patience_slots(feedback_slots: int) -> float:
    """Feedback that is this late is taken not to be coming."""
    return 2.0 * feedback_slots + _GRACE_SLOTS


@inner
def settled(held: Backlog, change_bits: Pair, dust_bits: float) -> Backlog:
    """Change each backlog, and set it against what is owed. A cell either has a backlog or owes."""
    bits1 = _unless_dust(held.bits[0] - held.owed_bits[0] + change_bits[0], dust_bits)
    bits2 = _unless_dust(held.bits[1] - held.owed_bits[1] + change_bits[1], dust_bits)
    return replaced(held, bits=(max(0.0, bits1), max(0.0, bits2)), owed_bits=(max(0.0, -bits1), max(0.0, -bits2)))


@inner
def drainable_bits(held: Backlog, acks: Acks) -> Pair:
    """Of each backlog, what a beam may carry."""
    return _left_of(held.bits, acks.unconfirmed_bits)


@inner
def after_waiting(acks: Acks, more_bits: Pair) -> Acks:
    """One slot on, with more bits to be confirmed. Once feedback has stopped coming, none is held back for it."""
    if acks.listening_slots <= 1.0:
        return Acks(listening_slots=0.0, unconfirmed_bits=NEITHER)
    unconfirmed_bits = acks.unconfirmed_bits[0] + more_bits[0], acks.unconfirmed_bits[1] + more_bits[1]
    return Acks(listening_slots=acks.listening_slots - 1.0, unconfirmed_bits=unconfirmed_bits)


@inner
def with_outcome(
    slot_symbols: float, patience_slots: float, held: Backlog, acks: Acks, outcome: Outcome
) -> tuple[Backlog, Acks]:
    """A lost beam's bits return to the backlog, and a lost exchange's leave it."""
    sent, lost = outcome.sent, outcome.lost
    change1 = lost.beam * sent.drained[0] - lost.exchange * sent.stored[0]
    change2 = lost.beam * sent.drained[1] - lost.exchange * sent.stored[1]
    held = settled(held, (change1 * slot_symbols, change2 * slot_symbols), ROUNDING_BITS)

    # A controller that tells only of losses is never waited for. Patience runs out too if an exchange's outcome has
    # gone missing.
    missed = abs(change1) + abs(change2) + lost.v1 * sent.direct[0] + lost.v2 * sent.direct[1]
    is_news = sent.stored[0] + sent.stored[1] > 0.0 or acks.unconfirmed_bits[0] + acks.unconfirmed_bits[1] == 0.0
    told_bits = sent.stored[0] * slot_symbols, sent.stored[1] * slot_symbols
    return held, Acks(
        listening_slots=patience_slots if is_news and (acks.listening_slots or not missed) else acks.listening_slots,
        unconfirmed_bits=_left_of(acks.unconfirmed_bits, told_bits),
    )


@inner
def _left_of(bits: Pair, taken_bits: Pair) -> Pair:
    left1, left2 = max(0.0, bits[0] - taken_bits[0]), max(0.0, bits[1] - taken_bits[1])
    return _unless_dust(left1, ROUNDING_BITS), _unless_dust(left2, ROUNDING_BITS)


@inner
def _unless_dust(bits: float, dust_bits: float) -> float:
    return bits if abs(bits) > dust_bits else 0.0
