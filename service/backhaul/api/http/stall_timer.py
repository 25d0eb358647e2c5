"""Noticing a caller who has stopped sending, or reading.

A timer looks at each connection now and then, so that a slot does not have to set one. Counting looks, and not seconds,
also keeps a pause of the service's own from being held against its callers. An open stream is never looked at.
"""

import asyncio
from collections.abc import Callable

HEADWAY_BYTES = 16 * 2**10  # Less of a body than this does not put off the deadline.
_LOOKS_PER_DEADLINE = 4


class StallTimer:
    def __init__(self, stall_s: float, patience_s: Callable[[], float | None], give_up: Callable[[], None]) -> None:
        """`patience_s` says how long the caller may take over the next move, or None if that is the service's."""
        self._patience_s, self._give_up = patience_s, give_up
        self._look_every_s = stall_s / _LOOKS_PER_DEADLINE
        self._looks_without_headway = self._bytes_since_headway = 0
        self._schedule()

    def note_headway(self) -> None:
        self._looks_without_headway = 0

    def note_body(self, size_bytes: int) -> None:
        self._bytes_since_headway += size_bytes
        if self._bytes_since_headway >= HEADWAY_BYTES:
            self._looks_without_headway = self._bytes_since_headway = 0

    def cancel(self) -> None:
        self._next_look.cancel()

    def _schedule(self) -> None:
        self._next_look = asyncio.get_running_loop().call_later(self._look_every_s, self._look)

    def _look(self) -> None:
        self._schedule()
        if (patience_s := self._patience_s()) is None:
            self._looks_without_headway = 0
        elif self._looks_without_headway * self._look_every_s < patience_s:
            self._looks_without_headway += 1
        else:
            self._give_up()
