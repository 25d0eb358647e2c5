"""Lengths of time, as callers give them."""

import time
from math import inf

LONGEST_WAIT_S = 2e6  # 23 days. Sockets count milliseconds in 31 bits, and locks overflow too.


def checked_s(name: str, seconds: float) -> float:
    """As a float that any wait takes, or else infinity. NumPy's float32 would round the clock that it is added to."""
    if seconds != seconds:
        raise ValueError(f"{name}: Give a number of seconds, not NaN.")
    return inf if seconds > LONGEST_WAIT_S else float(max(seconds, 0))


def left_s(due_at: float) -> float | None:
    """Until time.monotonic() reaches `due_at`, as a timeout: None is for ever."""
    return None if due_at == inf else due_at - time.monotonic()
