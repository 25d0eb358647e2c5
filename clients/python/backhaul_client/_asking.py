"""One slot's request, held to a deadline. What comes too late is passed over, and leaves its connection fit for use."""

import asyncio
import concurrent.futures
from collections.abc import Awaitable, Callable
from functools import partial
from math import inf
from typing import Generic

from backhaul_client._background import Background
from backhaul_client._errors import BackhaulError
from backhaul_client._results import T
from backhaul_client._retries import may_pass, on_failure
from backhaul_client._route import AsyncRoute, Route
from backhaul_client._seconds import left_s
from backhaul_client._trouble import Trouble


class Asker(Generic[T]):
    """`body` makes the request. It is called only once the earlier ones have ended."""

    def __init__(self, route: Route[T], disconnect: Callable[[], None]) -> None:
        self._route, self._disconnect, self.trouble = route, disconnect, Trouble()
        # An open connection keeps a deadline by itself. A transport, connecting and retrying cannot, so they run here,
        # where they can finish unheeded and leave a connection for later slots.
        self._background = Background()
        self._last: concurrent.futures.Future[T] | None = None

    def ask(self, body: Callable[[], bytes]) -> T:
        self._catch_up(inf)
        self.trouble.raise_untold()
        answer = self._route.exchange(body())
        self.trouble.note(None)
        return answer

    def ask_by(self, due_at: float, body: Callable[[], bytes]) -> T | None:
        """None if the service is late or down."""
        if not self._catch_up(due_at):
            return None
        self.trouble.raise_untold()
        text = body()
        try:
            begun = self._route.begin(text, due_at)
        except BackhaulError as error:
            if not may_pass(error):
                self.trouble.note(error)
                self.trouble.told(error)
                raise
            begun = partial(self._route.exchange, text, failure=error)
        if callable(begun):
            return self._in_background(begun, due_at)
        if begun:
            self.trouble.note(None)
        return begun

    def close(self) -> None:
        self._background.stop()
        if self._last is None:
            self._disconnect()
        else:
            self._last.add_done_callback(lambda _: self._disconnect())

    def _catch_up(self, due_at: float) -> bool:
        """Waits for earlier requests, and says whether they have ended by then."""
        if not self._wait(due_at):
            return False
        try:
            return self._route.take_late_reply(due_at, self.trouble.note)
        except BackhaulError:  # An earlier slot's failure is not this one's, which opens another stream.
            return True

    def _in_background(self, rest: Callable[[], T], due_at: float) -> T | None:
        trouble = self.trouble  # The thread must not keep this alive.

        def request() -> T:
            on_failure.set(trouble.note)
            answer = rest()
            trouble.note(None)
            return answer

        future = self._last = self._background.submit(request)
        self._wait(due_at)
        return _answer_in(future, trouble)

    def _wait(self, due_at: float) -> bool:
        """Whether the last request has ended."""
        if self._last is not None:
            try:
                self._last.exception(left_s(due_at))
            except TimeoutError:
                return False
            self._last = None
        return True


class AsyncAsker(Generic[T]):
    """The methods are those of Asker. Its caller sees to it that they take turns."""

    def __init__(
        self, exchange: Callable[[bytes], Awaitable[T]], disconnect: Callable[[], None], route: AsyncRoute[T] | None
    ) -> None:
        self._exchange, self._disconnect, self._route, self.trouble = exchange, disconnect, route, Trouble()
        self._last: asyncio.Task[T] | None = None

    async def ask(self, body: Callable[[], bytes]) -> T:
        await self._wait(inf)
        self.trouble.raise_untold()
        answer = await self._exchange(body())
        self.trouble.note(None)
        return answer

    async def ask_by(self, due_at: float, body: Callable[[], bytes]) -> T | None:
        if not await self._wait(due_at):
            return None
        self.trouble.raise_untold()

        async def request(text: bytes) -> T:
            on_failure.set(self.trouble.note)
            answer = await self._exchange(text)
            self.trouble.note(None)
            return answer

        task = self._last = asyncio.ensure_future(request(body()))
        await self._wait(due_at)
        return _answer_in(task, self.trouble)

    async def aclose(self) -> None:
        if self._last is not None:
            self._last.cancel()
        await self._wait(inf)
        if self._route is not None:
            await self._route.leave()
        self._disconnect()

    async def _wait(self, due_at: float) -> bool:
        if (last := self._last) is not None:
            if not (await asyncio.wait([last], timeout=left_s(due_at)))[0]:
                return False
            if not last.cancelled():
                last.exception()  # Or asyncio would log a late failure as never retrieved.
            self._last = None
        return True


def _answer_in(future: concurrent.futures.Future[T] | asyncio.Task[T], trouble: Trouble) -> T | None:
    try:
        return future.result() if future.done() else None
    except BackhaulError as error:
        if may_pass(error):
            return None
        trouble.told(error)
        raise
