"""Large bodies and replies move a piece at a time, in the gaps between slots."""

import asyncio
import math
import time
from collections.abc import Callable

_LARGE_PIECE_BYTES = 256 * 2**10
_SMALL_PIECE_BYTES = 56 * 2**10  # Takes about as long as a slot does.
_GAP_S = 0.002
_SAME_SPELL_S = 0.1
_FAIR_TURN = 4
_QUIET_S = 1.0


class TransferQueue:
    """One queue for all the transfers of a worker. It runs at full speed unless slots come in between.

    The transfer that is nearest its end goes first: with equal shares, none of a crowd would end for a long time.
    Every few turns, the one that has waited longest does.
    """

    def __init__(self) -> None:
        self.last_slot_at = self._last_turn_at = -math.inf
        self._waiting: list[tuple[int, Callable[[], None]]] = []
        self._turns_given = 0
        self._gives_way = False

    @property
    def piece_bytes(self) -> int:
        """What a transfer may move in a turn."""
        return _SMALL_PIECE_BYTES if self._gives_way else _LARGE_PIECE_BYTES

    def slots_are_coming(self) -> bool:
        return time.monotonic() < self.last_slot_at + _QUIET_S

    def ask(self, bytes_left: int, go_on: Callable[[], None]) -> None:
        self._waiting.append((bytes_left, go_on))
        if len(self._waiting) == 1:
            self._schedule()

    async def wait(self, bytes_left: int) -> None:
        turn = asyncio.Event()
        self.ask(bytes_left, turn.set)
        await turn.wait()

    def _schedule(self) -> None:
        asyncio.get_running_loop().call_later(_GAP_S if self._gives_way else 0, self._give)

    def _give(self) -> None:
        now = time.monotonic()
        if min(self._last_turn_at, self.last_slot_at) < now - _SAME_SPELL_S:
            self._gives_way = False
        elif self.last_slot_at >= self._last_turn_at:
            self._gives_way = True
        self._last_turn_at = now
        self._turns_given += 1
        sizes = [bytes_left for bytes_left, _ in self._waiting]
        _, go_on = self._waiting.pop(sizes.index(min(sizes)) if self._turns_given % _FAIR_TURN else 0)
        if self._waiting:
            self._schedule()
        go_on()
