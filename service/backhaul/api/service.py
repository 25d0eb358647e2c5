"""What the routes of one worker share, from start-up to shut-down."""

import asyncio
import gc
import sys
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, closing, contextmanager
from typing import Annotated, Any, TypeVar

from fastapi import Depends
from starlette.concurrency import run_in_threadpool
from starlette.requests import HTTPConnection

from backhaul.api.deciders import Deciders
from backhaul.api.metrics import Metrics
from backhaul.api.turns import Turns
from backhaul.errors import BusyError
from backhaul.jobs.kinds import EVALUATION
from backhaul.processes import ProcessPool
from backhaul.settings import Settings
from backhaul.store import Store
from backhaul.store.jobs import Jobs
from backhaul.warmup import warm_up

Result = TypeVar("Result")

_HELPERS = 2
_HELPER_NICENESS = 10  # Behind decisions, but ahead of evaluations: someone is waiting for the reply.


class Service:
    def __init__(self, settings: Settings, store: Store, helpers: ProcessPool) -> None:
        self.settings, self.store = settings, store
        self.evaluations = Jobs(
            store.database, EVALUATION.name, settings.max_evaluations, settings.max_queued_evaluations
        )
        self.deciders = Deciders(store.calibrations)
        self.metrics = Metrics()
        self.turns = Turns()
        self._helpers = helpers
        self._max_computing, self._computing = settings.max_computing, 0

    @contextmanager
    def admission(self) -> Iterator[None]:
        """A place among the calibrations, uploads and reports in progress."""
        if self._computing >= self._max_computing:
            raise BusyError(f"The limit of {self._max_computing} computations at once is reached. Try again shortly.")
        self._computing += 1
        try:
            yield
        finally:
            self._computing -= 1

    def has_idle_helper(self) -> bool:
        return self._helpers.has_idle_process()

    async def compute(self, function: Callable[..., Result], *arguments: Any, heavy: bool = True) -> Result:
        """Run in a background process; or, if it is only milliseconds of work, in a thread."""
        if heavy:
            return await asyncio.wrap_future(self._helpers.submit(function, *arguments))
        return await run_in_threadpool(function, *arguments)


@asynccontextmanager
async def running_service(settings: Settings) -> AsyncIterator[Service]:
    with closing(Store(settings)) as store, closing(ProcessPool(_HELPERS, _HELPER_NICENESS)) as helpers:
        warm_up()
        helpers.submit(warm_up)
        service = Service(settings, store, helpers)
        service.deciders.refresh()
        # Two sources of pauses that are longer than a slot: a full collection over the imported libraries,
        # and a thread that keeps the GIL for the default 5 ms.
        gc.freeze()
        sys.setswitchinterval(1e-4)
        refreshing = asyncio.create_task(service.deciders.keep_fresh())
        try:
            yield service
        finally:
            refreshing.cancel()


def service_of(connection: HTTPConnection) -> Service:
    service: Service = connection.scope["state"]["service"]
    return service


async def _current_service(connection: HTTPConnection) -> Service:
    return service_of(connection)  # Async, or FastAPI would spend a thread on it.


CurrentService = Annotated[Service, Depends(_current_service)]
