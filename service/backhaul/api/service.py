"""What the routes of one worker share, from start-up to shut-down."""

import asyncio
import gc
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from typing import Annotated, NamedTuple

from fastapi import Depends
from starlette.requests import HTTPConnection

from backhaul.api.deciders import Deciders
from backhaul.api.macros import Macros
from backhaul.api.metrics import Metrics
from backhaul.api.offload.helpers import Helpers
from backhaul.api.offload.quotas import Quota
from backhaul.api.offload.service_store import ServiceStore
from backhaul.api.offload.shared_work import SharedWork
from backhaul.api.offload.transfer_queue import TransferQueue
from backhaul.api.problems import refusal
from backhaul.api.tallies import Tallies
from backhaul.errors import BackhaulError
from backhaul.operations.warmup import warm_up_to_decide
from backhaul.runtime.shared_memory import SharedMemory
from backhaul.settings import Settings


class Crew(NamedTuple):
    """What one of several workers knows of the others."""

    memory: SharedMemory
    own_number: int


class Service:
    def __init__(self, settings: Settings, store: ServiceStore, crew: Crew | None) -> None:
        self.settings, self.store, self.crew = settings, store, crew
        self.deciders = Deciders(store.calibrations)
        self.macros = Macros(store)
        self.metrics = Metrics(Tallies(*crew) if crew else Tallies())
        self.transfers = TransferQueue()
        self.helpers = Helpers(self.transfers)
        # Apart, so that planners cannot shut out a controller's batches.
        self.computations = Quota("computations", settings.max_computing, settings.max_spool_mib * 2**20)
        self.batches = Quota("batches", settings.max_batches, settings.max_spool_mib * 2**20, outlasts_the_disk=True)
        self.shared_work = SharedWork(self.computations, self.helpers)

    def problem_within_reply(self, error: BackhaulError, request_id: str) -> str:
        """As JSON, for a stream whose status has been sent. The gateway counts all other problems."""
        problem = refusal(error, request_id).problem
        self.metrics.errors_of(problem.status).inc()
        return problem.model_dump_json()

    def close(self) -> None:
        self.helpers.close()


@asynccontextmanager
async def running_service(settings: Settings, crew: Crew | None) -> AsyncIterator[Service]:
    with closing(ServiceStore(settings)) as store, closing(Service(settings, store, crew)) as service:
        warm_up_to_decide()
        service.helpers.start_one()
        service.deciders.load_all()
        # Two sources of pauses that are longer than a slot: a full collection over the imported libraries,
        # and a thread that keeps the GIL for the default 5 ms.
        gc.freeze()
        sys.setswitchinterval(1e-4)
        refreshing = [asyncio.create_task(held.keep_fresh()) for held in (service.deciders, service.macros)]
        try:
            yield service
        finally:
            for task in refreshing:
                task.cancel()


def service_of(connection: HTTPConnection) -> Service:
    service: Service = connection.scope["state"]["service"]
    return service


async def _current_service(connection: HTTPConnection) -> Service:
    return service_of(connection)  # Async, or FastAPI would spend a thread on it.


CurrentService = Annotated[Service, Depends(_current_service)]
