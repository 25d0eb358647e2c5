"""A controller's loop as one call a slot, within a deadline if need be."""

import asyncio
import concurrent.futures
import time
from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from math import inf
from typing import Self, Unpack

from backhaul_client._asking import Asker, AsyncAsker
from backhaul_client._common.csi import CsiForms, plain_csi
from backhaul_client._encoding import listed
from backhaul_client._feedback import Feedback
from backhaul_client._ledger import Ledger
from backhaul_client._lookup import Lookup
from backhaul_client._report import BlockRanges, SlotInputs
from backhaul_client._results import Calibration, Decision, SafeDecision, State
from backhaul_client._route import AsyncRoute, GivenRoute, Route
from backhaul_client._seconds import checked_s
from backhaul_client._turns import Place, Turns

_LONGEST_LOOKUP_WAIT_S = 1.0


class Scheduler(Ledger):
    """Made by `Client.scheduler`. For one thread at a time."""

    def __init__(
        self,
        exchange: Callable[[bytes], Decision],
        disconnect: Callable[[], None],
        calibration_id: str | None,
        state: State | None,
        slot: int,
        *,
        route: Route[Decision] | None = None,
        feedback: Feedback | None = None,
        calibration: Calibration | Callable[[], concurrent.futures.Future[Calibration]] | None = None,
    ) -> None:
        super().__init__(calibration_id, state, slot, feedback)
        self._lookup: Lookup[concurrent.futures.Future[Calibration]] = Lookup(calibration)
        self._asker = Asker(route or GivenRoute(exchange), disconnect)

    def decide(
        self,
        *,
        waiting_bits: Iterable[float] | None = None,
        busy_blocks: BlockRanges | None = None,
        **csi: Unpack[CsiForms],
    ) -> Decision:
        """The next slot's decision. If this raises, nothing has moved and the slot can be asked again.

        `waiting_bits` is each cell's new data. Without it, both have data without end. `busy_blocks` are the blocks
        of a carrier that others have taken.
        """
        inputs = SlotInputs(plain_csi(csi), listed(waiting_bits), listed(busy_blocks))
        return self._take(self._asker.ask(partial(self._request, self.slot, inputs, inf)), inf)

    def decide_within(
        self,
        deadline_s: float,
        *,
        waiting_bits: Iterable[float] | None = None,
        busy_blocks: BlockRanges | None = None,
        **csi: Unpack[CsiForms],
    ) -> Decision | SafeDecision:
        """The next slot's decision, or the safe one if the service is late or down.

        A refusal that will not pass raises ApiError. If it comes too late for its own slot, it does so in a later one.
        """
        deadline_s = checked_s("deadline_s", deadline_s)
        due_at = time.monotonic() + deadline_s
        inputs = SlotInputs(plain_csi(csi), listed(waiting_bits), listed(busy_blocks))
        if decision := self._asker.ask_by(due_at, partial(self._request, self.slot, inputs, deadline_s)):
            return self._take(decision, due_at)
        return self._fall_back(self.slot, self._lookup.fallback(), self._asker.trouble.reason(), inputs)

    def move_to(self, calibration: Calibration) -> None:
        """Decide by another calibration from the next slot on, with the same backlog and pending feedback."""
        self._move_to(calibration, self._lookup.slot_ms)
        self._lookup.settle(calibration)

    def close(self) -> None:
        """Close the stream, if there is one. A request that is still out is not waited for."""
        self._asker.close()

    def _take(self, decision: Decision, due_at: float) -> Decision:
        if fetch := self._lookup.worth_waiting_for(decision):
            concurrent.futures.wait([fetch], _time_to_spare_s(due_at))
        return self._accept(self.slot, decision)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class AsyncScheduler(Ledger):
    """Made by `AsyncClient.scheduler`. The methods are those of Scheduler. Calls that overlap take turns."""

    def __init__(
        self,
        exchange: Callable[[bytes], Awaitable[Decision]],
        disconnect: Callable[[], None],
        calibration_id: str | None,
        state: State | None,
        slot: int,
        *,
        route: AsyncRoute[Decision] | None = None,
        feedback: Feedback | None = None,
        calibration: Calibration | Callable[[], asyncio.Task[Calibration]] | None = None,
    ) -> None:
        super().__init__(calibration_id, state, slot, feedback)
        self._lookup: Lookup[asyncio.Task[Calibration]] = Lookup(calibration)
        self._asker = AsyncAsker(exchange, disconnect, route)
        self._turns = Turns()

    async def decide(
        self,
        *,
        waiting_bits: Iterable[float] | None = None,
        busy_blocks: BlockRanges | None = None,
        **csi: Unpack[CsiForms],
    ) -> Decision:
        inputs = SlotInputs(plain_csi(csi), listed(waiting_bits), listed(busy_blocks))
        with self._turns.place() as place:
            await self._turns.wait(place, inf)
            decision = await self._asker.ask(lambda: self._request(self._slot_of(place), inputs, inf))
            return await self._take(place, decision, inf)

    async def decide_within(
        self,
        deadline_s: float,
        *,
        waiting_bits: Iterable[float] | None = None,
        busy_blocks: BlockRanges | None = None,
        **csi: Unpack[CsiForms],
    ) -> Decision | SafeDecision:
        """The deadline covers the wait for its turn. If it passes there, the calls before keep the slots before."""
        deadline_s = checked_s("deadline_s", deadline_s)
        due_at = time.monotonic() + deadline_s
        inputs = SlotInputs(plain_csi(csi), listed(waiting_bits), listed(busy_blocks))
        with self._turns.place() as place:
            if await self._turns.wait(place, due_at) and (
                decision := await self._asker.ask_by(
                    due_at, lambda: self._request(self._slot_of(place), inputs, deadline_s)
                )
            ):
                return await self._take(place, decision, due_at)
            safe = self._fall_back(self._slot_of(place), self._lookup.fallback(), self._asker.trouble.reason(), inputs)
            self._turns.overtake(place, safe.slot)
            return safe

    def move_to(self, calibration: Calibration) -> None:
        """Decide by another calibration from the next slot on, with the same backlog and pending feedback."""
        self._move_to(calibration, self._lookup.slot_ms)
        self._lookup.settle(calibration)

    async def aclose(self) -> None:
        if (fetch := self._lookup.fetch) is not None:
            fetch.cancel()
        await self._asker.aclose()
        if fetch is not None:
            await asyncio.wait([fetch])

    async def _take(self, place: Place, decision: Decision, due_at: float) -> Decision:
        if fetch := self._lookup.worth_waiting_for(decision):
            await asyncio.wait([fetch], timeout=_time_to_spare_s(due_at))
        return self._accept(self._slot_of(place), decision)

    def _slot_of(self, place: Place) -> int:
        return self._turns.slot_of(place, self.slot)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()


def _time_to_spare_s(due_at: float) -> float:
    """Half of what is left, since a wait may overrun."""
    return min(_LONGEST_LOOKUP_WAIT_S, (due_at - time.monotonic()) / 2)
