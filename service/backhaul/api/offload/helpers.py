"""The processes that do a worker's heavy work, so that it keeps its time and its memory for slots."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Future
from contextlib import asynccontextmanager
from enum import Enum, auto
from typing import Any, TypeVar

from starlette.concurrency import run_in_threadpool

from backhaul.api.offload import helper_calls
from backhaul.api.offload.transfer_queue import TransferQueue
from backhaul.runtime.process_pool import ProcessPool

Result = TypeVar("Result")

_NICENESS = 10  # Behind decisions, but ahead of evaluations: someone is waiting for the reply.
GRACE_S = 2.0  # For work that nobody waits for any more. Starting another helper would take as long.


class Workload(Enum):
    """Each has a queue of its own, so work waits only for other work of its kind."""

    BATCH = auto()
    """Never needs the store."""
    BRIEF = auto()
    """Milliseconds, and little memory. A thread of the worker does it, unless slots are coming and a helper is idle."""
    LONG = auto()


_AT_ONCE = {Workload.BATCH: 1, Workload.BRIEF: 1, Workload.LONG: 2}


class Helpers:
    def __init__(self, transfers: TransferQueue) -> None:
        self._transfers = transfers
        self._pool = ProcessPool(sum(_AT_ONCE.values()), _NICENESS)
        self._places = {workload: asyncio.Semaphore(width) for workload, width in _AT_ONCE.items()}
        self._waiting = Counter[Workload]()
        self._starting: Future[None] | None = None

    def start_one(self) -> None:
        """Ahead of need, since it takes seconds."""
        if self._starting is None or self._starting.done():
            self._starting = self._pool.submit(helper_calls.prepare)

    def are_awaited(self, workload: Workload) -> bool:
        return self._waiting[workload] > 0

    async def run(self, workload: Workload, function: Callable[..., Result], *arguments: Any) -> Result:
        """If this is cancelled, the work stops too, within `GRACE_S`."""
        async with self._place_for(workload):
            if workload is Workload.BRIEF and self._is_better_done_here():
                return await run_in_threadpool(function, *arguments)
            call = self._pool.submit(function, *arguments)
            outcome = asyncio.wrap_future(call)
            try:
                await asyncio.wait([outcome])
            except asyncio.CancelledError:
                await asyncio.wait([outcome], timeout=GRACE_S)
                self._pool.abort(call)
                await asyncio.gather(outcome, return_exceptions=True)  # Until then, its files are in use.
                raise
            return outcome.result()

    def close(self) -> None:
        self._pool.close()

    @asynccontextmanager
    async def _place_for(self, workload: Workload) -> AsyncIterator[None]:
        self._waiting[workload] += 1
        try:
            await self._places[workload].acquire()
        finally:
            self._waiting[workload] -= 1
        try:
            yield
        finally:
            self._places[workload].release()

    def _is_better_done_here(self) -> bool:
        if not self._transfers.slots_are_coming():
            return True
        if self._pool.has_idle_process():
            return False
        self.start_one()  # For next time.
        return True
