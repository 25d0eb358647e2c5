"""Calibrating a policy, and the stored calibrations."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import StreamingResponse
from starlette.requests import ClientDisconnect

from backhaul.api.bodies import JSON_ERRORS, json_body
from backhaul.api.offload.helper_calls import InlineTrace
from backhaul.api.problems import documented, refusal
from backhaul.api.routes import calibrating
from backhaul.api.routes.paging import Page, Paging
from backhaul.api.routes.scenarios import read_scenario
from backhaul.api.routes.work import Computation, Work
from backhaul.api.service import CurrentService
from backhaul.errors import BackhaulError
from backhaul.schemas.calibration import CalibrateRequest, Calibration, Preview

router = APIRouter(tags=["calibrations"])

_JSON_LINES = "application/x-ndjson"
_PROGRESS_EVERY_S = 0.5
_CALIBRATING: dict[str, Any] = {
    "responses": documented(*JSON_ERRORS, 404, 429, 503),
    "openapi_extra": json_body(CalibrateRequest),
}


@router.post("/calibrate", response_model=Calibration, **_CALIBRATING)
async def calibrate(work: Computation) -> Any:
    """Find the policy for a scenario, and store it. The same request gives the same calibration."""
    scenario, inline = await read_scenario(work, CalibrateRequest)
    if stored := await calibrating.stored(work.service, scenario):
        return stored
    with calibrating.storing(work, scenario, inline) as storing:
        return await work.while_caller_waits(asyncio.shield(storing.task))


@router.post("/calibrate/preview", response_model=Preview, **_CALIBRATING)
async def preview_calibration(work: Computation) -> Any:
    """The figures of /calibrate, with nothing stored.

    With `Accept: application/x-ndjson` the reply is JSON lines: some `{"progress": 0.4}` if it takes long, and last
    the figures or a problem.
    """
    scenario, inline = await read_scenario(work, CalibrateRequest)
    if work.request.headers.get("accept") == _JSON_LINES:
        headers = {"X-Accel-Buffering": "no"}  # Or nginx would hold the lines back.
        return StreamingResponse(_with_progress(work, scenario, inline), headers=headers, media_type=_JSON_LINES)
    with calibrating.computing(work, scenario, inline) as computing:
        preview, _ = await work.while_caller_waits(asyncio.shield(computing.task))
    return preview


async def _with_progress(work: Work, scenario: CalibrateRequest, inline: InlineTrace) -> AsyncIterator[str]:
    with calibrating.computing(work, scenario, inline) as computing, suppress(ClientDisconnect):
        while not (await work.while_caller_waits(asyncio.wait([computing.task], timeout=_PROGRESS_EVERY_S)))[0]:
            yield f'{{"progress": {computing.fraction:.3f}}}\n'
    if not computing.task.done():
        return
    try:
        yield computing.task.result()[0].model_dump_json() + "\n"
    except BackhaulError as error:
        problem = refusal(error, work.request.scope["request_id"]).problem
        work.service.metrics.errors_of(problem.status).inc()
        yield problem.model_dump_json() + "\n"


@router.get("/calibrations", response_model=Page[Calibration], responses=documented(422, 429, 503))
async def list_calibrations(paging: Paging, work: Computation) -> Response:
    return await paging.reply(work, "calibrations", Calibration)


@router.get("/calibrations/{id}", response_model=Calibration, responses=documented(404, 503))
def get_calibration(id: str, service: CurrentService) -> Any:
    return service.store.calibrations.get(id)


@router.delete("/calibrations/{id}", status_code=204, responses=documented(404, 503))
def delete_calibration(id: str, service: CurrentService) -> None:
    """Every worker and replica stops deciding with it within 2 seconds."""
    service.store.calibrations.delete(id)
    service.deciders.forget(id)
