"""Calibrating a policy, and the stored calibrations."""

import asyncio
from collections.abc import AsyncIterator
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import StreamingResponse
from starlette.requests import ClientDisconnect

from backhaul.api.bodies import JSON_ERRORS, json_body
from backhaul.api.offload.shared_work import Undertaking
from backhaul.api.problems import documented
from backhaul.api.routes import calibrating
from backhaul.api.routes.paging import Page, Paging
from backhaul.api.routes.scenarios import read_scenario
from backhaul.api.routes.work import Computation, Work
from backhaul.api.service import CurrentService
from backhaul.core.policy import Policy
from backhaul.errors import BackhaulError
from backhaul.schemas.calibration import CalibrateRequest, Calibration, Preview

router = APIRouter(tags=["calibrations"])

_JSON_LINES = "application/x-ndjson"
_LONG_S, _PROGRESS_EVERY_S = 1.5, 0.5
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

    If it takes long and `Accept` has application/x-ndjson, the reply is JSON lines: some `{"progress": 0.4}`, and last
    the figures or a problem.
    """
    scenario, inline = await read_scenario(work, CalibrateRequest)
    takes_lines = _JSON_LINES in work.request.headers.get("accept", "")
    shared = calibrating.computing(work, scenario, inline, may_time_out=not takes_lines)
    computing = work.until_closed.enter_context(shared)
    if await _ends(work, computing, _LONG_S if takes_lines else None):
        return computing.task.result()[0]
    headers = {"X-Accel-Buffering": "no"}  # Or nginx would hold the lines back.
    return StreamingResponse(_with_progress(work, computing), headers=headers, media_type=_JSON_LINES)


async def _ends(work: Work, undertaking: Undertaking[Any], within_s: float | None) -> bool:
    await work.while_caller_waits(asyncio.wait([undertaking.task], timeout=within_s))
    return undertaking.task.done()


async def _with_progress(work: Work, computing: Undertaking[tuple[Preview, Policy]]) -> AsyncIterator[str]:
    try:
        while not computing.task.done():
            yield f'{{"progress": {computing.fraction:.3f}}}\n'
            await _ends(work, computing, _PROGRESS_EVERY_S)
        yield computing.task.result()[0].model_dump_json() + "\n"
    except ClientDisconnect:
        return
    except BackhaulError as error:
        yield work.service.problem_within_reply(error, work.request.scope["request_id"]) + "\n"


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
