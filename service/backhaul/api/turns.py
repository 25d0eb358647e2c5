"""Large bodies and replies move a piece at a time, in the gaps between slots."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable

_GAP_S = 0.008  # A piece takes a few tenths of a millisecond, so hardly one slot in a hundred meets one.
_SAME_SPELL_S = 0.1
_QUIET_S = 1.0


class Turns:
    """One queue for all the transfers of a worker. It runs at full speed unless slots come in between."""

    def __init__(self) -> None:
        self.last_slot_at = self._last_turn_at = self._next_turn_at = -math.inf
        self._waiting: deque[Callable[[], None]] = deque()

    def slots_are_coming(self) -> bool:
        return time.monotonic() < self.last_slot_at + _QUIET_S

    def ask(self, go_on: Callable[[], None]) -> None:
        self._waiting.append(go_on)
        if len(self._waiting) == 1:
            self._schedule()

    async def wait(self) -> None:
        turn = asyncio.Event()
        self.ask(turn.set)
        await turn.wait()

    def _schedule(self) -> None:
        asyncio.get_running_loop().call_later(max(0.0, self._next_turn_at - time.monotonic()), self._give)

    def _give(self) -> None:
        now = time.monotonic()
        if now - _SAME_SPELL_S < self._last_turn_at <= self.last_slot_at:
            self._next_turn_at = now + _GAP_S
        self._last_turn_at = now
        go_on = self._waiting.popleft()
        if self._waiting:
            self._schedule()
        go_on()
