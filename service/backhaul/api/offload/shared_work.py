"""Long work that is done once for all who ask for it at the same time."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

from backhaul.api.offload.helpers import GRACE_S, Helpers, Workload
from backhaul.api.offload.quotas import Quota

Result = TypeVar("Result")

_LOOK_EVERY_S = 0.02


class Undertaking(Generic[Result]):
    def __init__(self, begin: Callable[["Undertaking[Result]"], Awaitable[Result]]) -> None:
        self.fraction = 0.0
        """That is done."""
        self.callers, self.began_at = 0, time.monotonic()
        self.giving_up: asyncio.Handle | None = None
        self.task = asyncio.ensure_future(begin(self))

    def goes_on_from(self, fraction: float) -> bool:
        """Work that is told not to ends by itself, which spares its helper."""
        self.fraction = fraction
        return not self.task.cancelling()


class SharedWork:
    def __init__(self, quota: Quota, helpers: Helpers) -> None:
        """Callers bring their own places in the quota. Work that has lost them all takes one itself."""
        self._quota, self._helpers = quota, helpers
        self._under_way: dict[str, Undertaking[Any]] = {}

    @contextmanager
    def joining(
        self, key: str, begin: Callable[[Undertaking[Result]], Awaitable[Result]], may_return: bool = True
    ) -> Iterator[Undertaking[Result]]:
        """`begin` is called unless that work is under way. It must hold nothing that ends with its first caller.

        Unless the last caller to leave `may_return`, the work ends with it.
        """
        if (work := self._under_way.get(key)) is None:
            work = self._under_way[key] = Undertaking(begin)
            work.task.add_done_callback(lambda _: self._end(key, work))
        work.callers += 1
        self._stop_lingering(work)
        try:
            yield work
        finally:
            work.callers -= 1
            if not work.callers and not work.task.done():
                self._linger(key, work, may_return)

    def _linger(self, key: str, work: Undertaking[Any], may_return: bool) -> None:
        """For as long again as it has run. A caller that timed out asks again, perhaps of another worker."""
        self._quota.taken_places += 1
        now = time.monotonic()
        give_up_at = now + max(GRACE_S, now - work.began_at) * may_return
        work.giving_up = asyncio.get_running_loop().call_soon(self._give_up_if_due, key, work, give_up_at)

    def _stop_lingering(self, work: Undertaking[Any]) -> None:
        if work.giving_up:
            work.giving_up.cancel()
            work.giving_up = None
            self._quota.taken_places -= 1

    def _give_up_if_due(self, key: str, work: Undertaking[Any], due_at: float) -> None:
        """Also as soon as any work waits for a helper, be it this very one."""
        if time.monotonic() < due_at and not self._helpers.are_awaited(Workload.LONG):
            loop = asyncio.get_running_loop()
            work.giving_up = loop.call_later(_LOOK_EVERY_S, self._give_up_if_due, key, work, due_at)
        else:
            self._forget(key, work)
            work.task.cancel()

    def _end(self, key: str, work: Undertaking[Any]) -> None:
        self._forget(key, work)
        self._stop_lingering(work)
        if not work.task.cancelled():
            work.task.exception()  # Or asyncio would log a failure that nobody waited for.

    def _forget(self, key: str, work: Undertaking[Any]) -> None:
        if self._under_way.get(key) is work:
            del self._under_way[key]
