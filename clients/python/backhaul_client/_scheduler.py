"""A controller's loop as one call a slot. The state and the slot number move only when a decision is returned."""

import asyncio
import concurrent.futures
import time
from collections.abc import Awaitable, Callable
from functools import partial
from typing import TYPE_CHECKING, Self, Unpack

from backhaul_client._background import Background
from backhaul_client._encoding import Csi, csi_slot, encode
from backhaul_client._errors import BackhaulError
from backhaul_client._results import Decision, SafeDecision, State
from backhaul_client._retries import may_pass

if TYPE_CHECKING:
    from backhaul_client._stream import Stream

_MAX_SLOT_BYTES = 2**20


class _Ledger:
    slot: int
    """The number of the next slot."""
    state: State
    """What the next slot starts from. Save it with `slot` to resume after a restart."""

    def __init__(self, calibration_id: str | None, state: State | None, slot: int) -> None:
        self._calibration_id, self.slot = calibration_id, slot
        self.state = state or {"backlog_bits": [0.0, 0.0]}

    def _request(self, csi: Csi) -> bytes:
        body = encode(csi=csi_slot(csi), state=self.state, slot=self.slot, calibration_id=self._calibration_id)
        if len(body) > _MAX_SLOT_BYTES:  # The service would close the stream, which looks like an outage.
            raise ValueError("A slot has three links. For rows, use select_mode_batch.")
        return body

    def _accept(self, decision: Decision) -> Decision:
        if decision.slot != self.slot or decision.state is None:
            raise BackhaulError(f"Slot {self.slot} was answered with slot {decision.slot}.")
        self.slot, self.state = self.slot + 1, decision.state
        return decision

    def _fall_back(self, reason: str = "No answer came before the deadline.") -> SafeDecision:
        self.slot += 1
        return SafeDecision(slot=self.slot - 1, state=self.state, reason=reason)

    def _settle(self, answer: concurrent.futures.Future[Decision] | asyncio.Task[Decision]) -> Decision | SafeDecision:
        if not answer.done():
            return self._fall_back()
        try:
            decision = answer.result()
        except BackhaulError as error:
            if not may_pass(error):
                raise
            return self._fall_back(str(error))
        return self._accept(decision)


class Scheduler(_Ledger):
    """Made by `Client.scheduler`. For one thread at a time."""

    def __init__(
        self,
        exchange: Callable[[bytes], Decision],
        disconnect: Callable[[], None],
        calibration_id: str | None,
        state: State | None,
        slot: int,
        *,
        stream: "Stream | None" = None,
    ) -> None:
        super().__init__(calibration_id, state, slot)
        self._exchange, self._disconnect, self._stream = exchange, disconnect, stream
        # An open stream keeps a deadline by itself. HTTP, connecting and retrying cannot, so they run here,
        # where they can finish unheeded and leave a connection for later slots.
        self._background = Background()
        self._last: concurrent.futures.Future[Decision] | None = None

    def decide(self, **csi: Unpack[Csi]) -> Decision:
        """The next slot's decision. If this raises, nothing has moved and the slot can be asked again."""
        self._wait(None)
        return self._accept(self._exchange(self._request(csi)))

    def decide_within(self, deadline_s: float, **csi: Unpack[Csi]) -> Decision | SafeDecision:
        """The next slot's decision, or the safe one if the service is late or down. Bad input still raises."""
        due_at = time.monotonic() + deadline_s
        if not self._wait(deadline_s):
            return self._fall_back()
        body = self._request(csi)
        if self._stream is None or not self._stream.is_open:
            return self._in_background(partial(self._exchange, body), due_at)
        try:
            decision = self._stream.attempt(body, due_at)
        except BackhaulError as error:
            if not may_pass(error):
                raise
            return self._in_background(partial(self._stream.exchange, body, failure=error), due_at)
        return self._fall_back() if decision is None else self._accept(decision)

    def close(self) -> None:
        """Close the stream, if there is one. A request that is still out is not waited for."""
        self._background.stop()
        if self._last is None:
            self._disconnect()
        else:
            self._last.add_done_callback(lambda _: self._disconnect())

    def _in_background(self, request: Callable[[], Decision], due_at: float) -> Decision | SafeDecision:
        answer = self._last = self._background.submit(request)
        self._wait(due_at - time.monotonic())
        return self._settle(answer)

    def _wait(self, timeout_s: float | None) -> bool:
        """Whether the last request has ended."""
        if self._last is not None:
            try:
                self._last.exception(timeout_s)
            except TimeoutError:
                return False
            self._last = None
        return True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class AsyncScheduler(_Ledger):
    """Made by `AsyncClient.scheduler`. The methods are those of Scheduler. Calls that overlap take turns."""

    def __init__(
        self,
        exchange: Callable[[bytes], Awaitable[Decision]],
        disconnect: Callable[[], None],
        calibration_id: str | None,
        state: State | None,
        slot: int,
    ) -> None:
        super().__init__(calibration_id, state, slot)
        self._exchange, self._disconnect = exchange, disconnect
        self._last: asyncio.Task[Decision] | None = None
        self._turn = asyncio.Lock()

    async def decide(self, **csi: Unpack[Csi]) -> Decision:
        async with self._turn:
            await self._wait(None)
            return self._accept(await self._exchange(self._request(csi)))

    async def decide_within(self, deadline_s: float, **csi: Unpack[Csi]) -> Decision | SafeDecision:
        due_at = time.monotonic() + deadline_s
        async with self._turn:
            if not await self._wait(due_at - time.monotonic()):
                return self._fall_back()
            answer = self._last = asyncio.ensure_future(self._exchange(self._request(csi)))
            await self._wait(due_at - time.monotonic())
            return self._settle(answer)

    async def aclose(self) -> None:
        if self._last is not None:
            self._last.cancel()
        await self._wait(None)
        self._disconnect()

    async def _wait(self, timeout_s: float | None) -> bool:
        if (last := self._last) is not None:
            if not (await asyncio.wait([last], timeout=timeout_s))[0]:
                return False
            if not last.cancelled():
                last.exception()  # Or asyncio would log a late failure as never retrieved.
            self._last = None
        return True

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()
