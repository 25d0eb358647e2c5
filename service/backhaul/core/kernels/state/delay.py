"""Keeps a delay target where calibration alone cannot: losses, shares and traffic all move the backlog.

By Little's law the target is met if the backlog, summed over the slots, is within the target times all that was
stored. The state keeps the difference. As that grows, storing gets dearer. While it is too large the policy
hurries: it drains all that it has before it stores more, and then stores only what it can soon drain.
"""

from backhaul.core.jit.compiler import inner
from backhaul.core.kernels.state.buffer import Buffer

# Both are in slots of a full buffer. What passes the second either way is forgotten, as after a long outage.
_ALLOWED_SLOTS, _MEMORY_SLOTS = 100.0, 300.0
_MOST_NUDGE = 0.3  # Of μ's rise from an empty buffer to a full one.


@inner
def is_overdue(buffer: Buffer, overdue_bit_slots: float, is_tuned: bool) -> bool:
    """A curve that was tuned for the target meets it on average, and may stray for a while."""
    return overdue_bit_slots > (_ALLOWED_SLOTS * buffer.limit * buffer.slot_symbols if is_tuned else 0.0)


@inner
def mu_nudge(buffer: Buffer, overdue_bit_slots: float) -> float:
    """Lowers the backlog at next to no cost. Hurrying is dear, and with shares it can bring on more of itself."""
    overdue = max(0.0, overdue_bit_slots) / (_ALLOWED_SLOTS * buffer.limit * buffer.slot_symbols)
    return float(_MOST_NUDGE * overdue * max(0.0, buffer.knots[-1]["mu"] - buffer.knots[0]["mu"]))


@inner
def as_backlog_bits(overdue_bit_slots: float) -> float:
    """For a curve that no longer suits the channel. With this added, half full is empty by when it would hurry."""
    return max(0.0, overdue_bit_slots) / (2.0 * _ALLOWED_SLOTS)


@inner
def with_overdue(buffer: Buffer, overdue_bit_slots: float, change_bit_slots: float) -> float:
    most = _MEMORY_SLOTS * buffer.limit * buffer.slot_symbols
    return min(most, max(-most, overdue_bit_slots + change_bit_slots))
