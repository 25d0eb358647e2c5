"""Calls to an async scheduler that overlap. They ask the service one at a time, and their slots are in their order."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from backhaul_client._seconds import left_s


@dataclass(eq=False, slots=True)
class Place:
    """A call's, in the queue."""

    has_turn: bool = False
    slot: int | None = None
    """Set only once a later call has overtaken it. Until then, a call that fails leaves its number to the next."""


class Turns:
    def __init__(self) -> None:
        self._lock = asyncio.Lock()
        self._queue: list[Place] = []

    @contextmanager
    def place(self) -> Iterator[Place]:
        self._queue.append(place := Place())
        try:
            yield place
        finally:
            self._queue.remove(place)
            if place.has_turn:
                self._lock.release()

    async def wait(self, place: Place, due_at: float) -> bool:
        """Whether its turn has come by then."""
        if len(self._queue) == 1:  # Nothing to wait for, so no timer.
            place.has_turn = await self._lock.acquire()
            return True
        try:
            async with asyncio.timeout(left_s(due_at)):
                place.has_turn = await self._lock.acquire()
        except TimeoutError:
            return False
        return True

    def slot_of(self, place: Place, next_slot: int) -> int:
        """`next_slot` is the first that has been neither returned nor set aside."""
        if place.slot is not None:
            return place.slot
        return next_slot if place.has_turn else next_slot + len(self._unnumbered_before(place))

    def overtake(self, place: Place, slot: int) -> None:
        """It returns `slot`, so those just below are set aside for the calls before it."""
        for distance, earlier in enumerate(reversed(self._unnumbered_before(place)), 1):
            earlier.slot = slot - distance

    def _unnumbered_before(self, place: Place) -> list[Place]:
        return [earlier for earlier in self._queue[: self._queue.index(place)] if earlier.slot is None]
