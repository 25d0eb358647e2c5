"""A controller's loop as one call a slot, within a deadline if need be."""

import asyncio
import concurrent.futures
import time
from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from math import inf
from typing import Self, Unpack

from backhaul_client._background import Background
from backhaul_client._common.csi import CsiForms, plain_csi
from backhaul_client._encoding import listed
from backhaul_client._errors import BackhaulError
from backhaul_client._feedback import Feedback
from backhaul_client._ledger import Ledger
from backhaul_client._lookup import Lookup
from backhaul_client._report import BlockRanges, SlotInputs
from backhaul_client._results import Calibration, Decision, SafeDecision, State
from backhaul_client._retries import may_pass, on_failure
from backhaul_client._route import AsyncRoute, GivenRoute, Rest, Route
from backhaul_client._seconds import checked_s, left_s
from backhaul_client._trouble import Trouble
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
        route: Route | None = None,
        feedback: Feedback | None = None,
        calibration: Calibration | Callable[[], concurrent.futures.Future[Calibration]] | None = None,
    ) -> None:
        super().__init__(calibration_id, state, slot, feedback)
        self._lookup: Lookup[concurrent.futures.Future[Calibration]] = Lookup(calibration)
        self._route, self._disconnect, self._trouble = route or GivenRoute(exchange), disconnect, Trouble()
        # An open connection keeps a deadline by itself. A transport, connecting and retrying cannot, so they run here,
        # where they can finish unheeded and leave a connection for later slots.
        self._background = Background()
        self._last: concurrent.futures.Future[Decision] | None = None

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
        self._catch_up(inf)
        self._trouble.raise_untold()
        inputs = SlotInputs(plain_csi(csi), listed(waiting_bits), listed(busy_blocks))
        decision = self._route.exchange(self._request(self.slot, inputs, inf))
        self._trouble.note(None)
        return self._take(decision, inf)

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
        if self._catch_up(due_at):
            self._trouble.raise_untold()
            if decision := self._ask(self._request(self.slot, inputs, deadline_s), due_at):
                return self._take(decision, due_at)
        return self._fall_back(self.slot, self._lookup.fallback(), self._trouble.reason(), inputs)

    def move_to(self, calibration: Calibration) -> None:
        """Decide by another calibration from the next slot on, with the same backlog and pending feedback."""
        self._move_to(calibration, self._lookup.slot_ms)
        self._lookup.settle(calibration)

    def close(self) -> None:
        """Close the stream, if there is one. A request that is still out is not waited for."""
        self._background.stop()
        if self._last is None:
            self._disconnect()
        else:
            self._last.add_done_callback(lambda _: self._disconnect())

    def _take(self, decision: Decision, due_at: float) -> Decision:
        if fetch := self._lookup.worth_waiting_for(decision):
            concurrent.futures.wait([fetch], _time_to_spare_s(due_at))
        return self._accept(self.slot, decision)

    def _catch_up(self, due_at: float) -> bool:
        """Waits for earlier requests, and says whether they have ended by then."""
        if not self._wait(due_at):
            return False
        try:
            return self._route.take_late_reply(due_at, self._trouble.note)
        except BackhaulError:  # An earlier slot's failure is not this one's, which opens another stream.
            return True

    def _ask(self, body: bytes, due_at: float) -> Decision | None:
        try:
            begun = self._route.begin(body, due_at)
        except BackhaulError as error:
            if not may_pass(error):
                self._trouble.note(error)
                self._trouble.told(error)
                raise
            begun = partial(self._route.exchange, body, failure=error)
        if callable(begun):
            return self._in_background(begun, due_at)
        if begun:
            self._trouble.note(None)
        return begun

    def _in_background(self, rest: Rest, due_at: float) -> Decision | None:
        trouble = self._trouble  # The thread must not keep the scheduler alive.

        def request() -> Decision:
            on_failure.set(trouble.note)
            decision = rest()
            trouble.note(None)
            return decision

        answer = self._last = self._background.submit(request)
        self._wait(due_at)
        return _decision_in(answer, trouble)

    def _wait(self, due_at: float) -> bool:
        """Whether the last request has ended."""
        if self._last is not None:
            try:
                self._last.exception(left_s(due_at))
            except TimeoutError:
                return False
            self._last = None
        return True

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
        route: AsyncRoute | None = None,
        feedback: Feedback | None = None,
        calibration: Calibration | Callable[[], asyncio.Task[Calibration]] | None = None,
    ) -> None:
        super().__init__(calibration_id, state, slot, feedback)
        self._lookup: Lookup[asyncio.Task[Calibration]] = Lookup(calibration)
        self._exchange, self._disconnect, self._route = exchange, disconnect, route
        self._trouble = Trouble()
        self._last: asyncio.Task[Decision] | None = None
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
            await self._wait(inf)
            self._trouble.raise_untold()
            decision = await self._exchange(self._request(self._slot_of(place), inputs, inf))
            self._trouble.note(None)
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
            if await self._turns.wait(place, due_at) and await self._wait(due_at):
                self._trouble.raise_untold()
                if decision := await self._ask(self._request(self._slot_of(place), inputs, deadline_s), due_at):
                    return await self._take(place, decision, due_at)
            safe = self._fall_back(self._slot_of(place), self._lookup.fallback(), self._trouble.reason(), inputs)
            self._turns.overtake(place, safe.slot)
            return safe

    def move_to(self, calibration: Calibration) -> None:
        """Decide by another calibration from the next slot on, with the same backlog and pending feedback."""
        self._move_to(calibration, self._lookup.slot_ms)
        self._lookup.settle(calibration)

    async def aclose(self) -> None:
        if self._last is not None:
            self._last.cancel()
        if (fetch := self._lookup.fetch) is not None:
            fetch.cancel()
            await asyncio.wait([fetch])
        await self._wait(inf)
        if self._route is not None:
            await self._route.leave()
        self._disconnect()

    async def _take(self, place: Place, decision: Decision, due_at: float) -> Decision:
        if fetch := self._lookup.worth_waiting_for(decision):
            await asyncio.wait([fetch], timeout=_time_to_spare_s(due_at))
        return self._accept(self._slot_of(place), decision)

    def _slot_of(self, place: Place) -> int:
        return self._turns.slot_of(place, self.slot)

    async def _ask(self, body: bytes, due_at: float) -> Decision | None:
        async def request() -> Decision:
            on_failure.set(self._trouble.note)
            decision = await self._exchange(body)
            self._trouble.note(None)
            return decision

        answer = self._last = asyncio.ensure_future(request())
        await self._wait(due_at)
        return _decision_in(answer, self._trouble)

    async def _wait(self, due_at: float) -> bool:
        if (last := self._last) is not None:
            if not (await asyncio.wait([last], timeout=left_s(due_at)))[0]:
                return False
            if not last.cancelled():
                last.exception()  # Or asyncio would log a late failure as never retrieved.
            self._last = None
        return True

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()


def _decision_in(
    answer: concurrent.futures.Future[Decision] | asyncio.Task[Decision], trouble: Trouble
) -> Decision | None:
    try:
        return answer.result() if answer.done() else None
    except BackhaulError as error:
        if may_pass(error):
            return None
        trouble.told(error)
        raise


def _time_to_spare_s(due_at: float) -> float:
    """Half of what is left, since a wait may overrun."""
    return min(_LONGEST_LOOKUP_WAIT_S, (due_at - time.monotonic()) / 2)
