"""A calibration as work that its callers share, since it may take longer than any one of them will wait."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import AbstractContextManager, asynccontextmanager, closing, suppress
from typing import Any

from starlette.concurrency import run_in_threadpool

from backhaul.api.offload import helper_calls
from backhaul.api.offload.helper_calls import InlineTrace
from backhaul.api.offload.shared_work import Undertaking
from backhaul.api.offload.spool import Spool
from backhaul.api.routes.scenarios import workload_of_calibrating
from backhaul.api.routes.work import Work
from backhaul.api.service import Service
from backhaul.core import stored_policy
from backhaul.core.policy import Policy
from backhaul.errors import NotFoundError
from backhaul.runtime.process_pool import Callback
from backhaul.schemas.calibration import CalibrateRequest, Preview
from backhaul.store.collection import Document

_ASK_AGAIN_S = 0.1


def computing(
    work: Work, scenario: CalibrateRequest, inline: InlineTrace, may_time_out: bool
) -> AbstractContextManager[Undertaking[tuple[Preview, Policy]]]:
    return work.service.shared_work.joining(
        f"compute {scenario.fingerprint()}",
        lambda undertaking: _compute(work.service, work.hand_over_spool(), scenario, inline, undertaking),
        may_return=may_time_out,
    )


def storing(
    work: Work, scenario: CalibrateRequest, inline: InlineTrace
) -> AbstractContextManager[Undertaking[Document]]:
    return work.service.shared_work.joining(
        f"store {scenario.fingerprint()}",
        lambda undertaking: _store(work.service, work.hand_over_spool(), scenario, inline, undertaking),
    )


async def stored(service: Service, scenario: CalibrateRequest) -> Document | None:
    with suppress(NotFoundError):
        return await run_in_threadpool(service.store.calibrations.get, scenario.fingerprint())
    return None


async def _compute(
    service: Service, spool: Spool, scenario: CalibrateRequest, inline: InlineTrace, undertaking: Undertaking[Any]
) -> tuple[Preview, Policy]:
    """The spool may hold the inline trace."""
    with closing(spool):
        return await _in_a_helper(service, scenario, inline, undertaking)


async def _store(
    service: Service, spool: Spool, scenario: CalibrateRequest, inline: InlineTrace, undertaking: Undertaking[Any]
) -> Document:
    id = scenario.fingerprint()
    with closing(spool):
        async with _alone_among_workers(service, id):
            if earlier := await stored(service, scenario):
                return earlier
            preview, policy = await _in_a_helper(service, scenario, inline, undertaking)
            summary = {"id": id, **preview.model_dump(mode="json"), "request": scenario.essentials()}
            add, deletions = service.store.calibrations.add, service.deciders.deletions
            summary, document = await run_in_threadpool(add, summary, stored_policy.to_document(policy))
    await run_in_threadpool(service.deciders.remember, id, document, summary["radio"], deletions)
    return summary


async def _in_a_helper(
    service: Service, scenario: CalibrateRequest, inline: InlineTrace, undertaking: Undertaking[Any]
) -> tuple[Preview, Policy]:
    began_at, goes_on_from = time.perf_counter(), Callback(undertaking.goes_on_from)
    try:
        call = helper_calls.calibrate, service.store, scenario, inline, goes_on_from
        return await service.helpers.run(workload_of_calibrating(scenario), *call)
    finally:
        service.metrics.calibration_time_of(scenario.buffer is not None).observe(time.perf_counter() - began_at)


@asynccontextmanager
async def _alone_among_workers(service: Service, id: str) -> AsyncIterator[None]:
    """Waits while another of the service's workers is at it. One that dies, or is killed as frozen, lets go."""
    if service.crew is None:
        yield
        return
    while True:
        with service.crew.memory.try_lock(id) as is_ours:
            if is_ours:
                yield
                return
        await asyncio.sleep(_ASK_AGAIN_S)
