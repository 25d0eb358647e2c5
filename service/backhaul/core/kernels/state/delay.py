"""Keeps a delay target where calibration alone cannot: losses, shares and traffic all move the backlog.

By Little's law the target is met if the backlog, summed over the slots, is within the target times all that was
stored. The state keeps the difference. While that is too large the policy hurries: it drains all that it has
before it stores more, and then stores only what it can soon drain.
"""

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import replaced
from backhaul.core.kernels.records import State
from backhaul.core.kernels.state.buffer import Buffer

# Both are in slots of a full buffer. What passes the second either way is forgotten, as after a long outage.
_ALLOWED_SLOTS, _MEMORY_SLOTS = 100.0, 300.0


@inner
def is_overdue(buffer: Buffer, state: State, is_tuned: bool) -> bool:
    """A curve that was tuned for the target meets it on average, and may stray for a while."""
    return state.overdue_bit_slots > (_ALLOWED_SLOTS * buffer.limit * buffer.slot_symbols if is_tuned else 0.0)


@inner
def with_overdue(buffer: Buffer, state: State, change_bit_slots: float) -> State:
    most = _MEMORY_SLOTS * buffer.limit * buffer.slot_symbols
    return replaced(state, overdue_bit_slots=min(most, max(-most, state.overdue_bit_slots + change_bit_slots)))
