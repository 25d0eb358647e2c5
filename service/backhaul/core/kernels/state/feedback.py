"""How HARQ feedback puts the backlog right, and tells which of its bits are known to have crossed."""

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import replaced
from backhaul.core.kernels.records import Outcome, State

ROUNDING_BITS = 1e-6
MOST_FEEDBACK_SLOTS = 1000
_GRACE_SLOTS = 32.0


def patience_slots(feedback_slots: int) -> float:
    """Feedback that is this late is taken not to be coming."""
    return 2.0 * feedback_slots + _GRACE_SLOTS


@inner
def settled(state: State, change1_bits: float, change2_bits: float, dust_bits: float) -> State:
    """Change each backlog, and set it against what is owed. A cell either has a backlog or owes."""
    bits1 = _unless_dust(state.backlog1_bits - state.owed1_bits + change1_bits, dust_bits)
    bits2 = _unless_dust(state.backlog2_bits - state.owed2_bits + change2_bits, dust_bits)
    state = replaced(state, backlog1_bits=max(0.0, bits1), owed1_bits=max(0.0, -bits1))
    return replaced(state, backlog2_bits=max(0.0, bits2), owed2_bits=max(0.0, -bits2))


@inner
def _unless_dust(bits: float, dust_bits: float) -> float:
    return bits if abs(bits) > dust_bits else 0.0


@inner
def drainable_bits(state: State) -> tuple[float, float]:
    """Of each backlog, what a beam may carry."""
    bits1, bits2 = state.backlog1_bits - state.unconfirmed1_bits, state.backlog2_bits - state.unconfirmed2_bits
    return _unless_dust(max(0.0, bits1), ROUNDING_BITS), _unless_dust(max(0.0, bits2), ROUNDING_BITS)


@inner
def after_waiting(state: State, held1_bits: float, held2_bits: float) -> State:
    """One slot on, with more bits to be confirmed. Once feedback has stopped coming, none is held back for it."""
    if state.listening_slots <= 1.0:
        return replaced(state, listening_slots=0.0, unconfirmed1_bits=0.0, unconfirmed2_bits=0.0)
    return replaced(
        state,
        listening_slots=state.listening_slots - 1.0,
        unconfirmed1_bits=state.unconfirmed1_bits + held1_bits,
        unconfirmed2_bits=state.unconfirmed2_bits + held2_bits,
    )


@inner
def with_outcome(slot_symbols: float, patience_slots: float, state: State, outcome: Outcome) -> State:
    """A lost beam's bits return to the backlog, and a lost exchange's leave it."""
    change1 = outcome.beam_lost * outcome.drained1 - outcome.exchange_lost * outcome.stored1
    change2 = outcome.beam_lost * outcome.drained2 - outcome.exchange_lost * outcome.stored2
    state = settled(state, change1 * slot_symbols, change2 * slot_symbols, ROUNDING_BITS)

    # A controller that tells only of losses is never waited for. Patience runs out too if an exchange's outcome has
    # gone missing.
    lost = abs(change1) + abs(change2) + outcome.v1_lost * outcome.direct1 + outcome.v2_lost * outcome.direct2
    is_news = outcome.stored1 + outcome.stored2 > 0.0 or state.unconfirmed1_bits + state.unconfirmed2_bits == 0.0
    left1_bits = state.unconfirmed1_bits - outcome.stored1 * slot_symbols
    left2_bits = state.unconfirmed2_bits - outcome.stored2 * slot_symbols
    return replaced(
        state,
        listening_slots=patience_slots if is_news and (state.listening_slots or not lost) else state.listening_slots,
        unconfirmed1_bits=_unless_dust(max(0.0, left1_bits), ROUNDING_BITS),
        unconfirmed2_bits=_unless_dust(max(0.0, left2_bits), ROUNDING_BITS),
    )
