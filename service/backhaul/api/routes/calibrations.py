"""Calibrating a policy, and the stored calibrations."""

from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Response
from starlette.concurrency import run_in_threadpool

from backhaul.api.bodies import JSON_ERRORS, json_body
from backhaul.api.offload import helper_calls
from backhaul.api.problems import documented
from backhaul.api.routes.paging import Page, Paging
from backhaul.api.routes.scenarios import read_scenario, workload_of_calibrating
from backhaul.api.routes.work import Computation, Work
from backhaul.api.service import CurrentService
from backhaul.core import stored_policy
from backhaul.core.policy import Policy
from backhaul.errors import NotFoundError
from backhaul.schemas.calibration import CalibrateRequest, Calibration, Preview

router = APIRouter(tags=["calibrations"])

_CALIBRATING: dict[str, Any] = {
    "responses": documented(*JSON_ERRORS, 404, 429, 503),
    "openapi_extra": json_body(CalibrateRequest),
}


async def _compute(work: Work, scenario: CalibrateRequest, inline: helper_calls.InlineTrace) -> tuple[Preview, Policy]:
    with work.service.metrics.calibration_time.labels(str(scenario.buffer is not None).lower()).time():
        return await work.run(
            workload_of_calibrating(scenario), helper_calls.calibrate, work.service.store, scenario, inline
        )


@router.post("/calibrate", response_model=Calibration, **_CALIBRATING)
async def calibrate(work: Computation) -> Any:
    """Find the policy for a scenario, and store it. The same request gives the same calibration."""
    calibrations = work.service.store.calibrations
    scenario, inline = await read_scenario(work, CalibrateRequest)
    id = scenario.fingerprint()
    with suppress(NotFoundError):
        return await run_in_threadpool(calibrations.get, id)
    preview, policy = await _compute(work, scenario, inline)
    summary = {"id": id, **preview.model_dump(mode="json"), "request": scenario.essentials()}
    stored, document = await run_in_threadpool(calibrations.add, summary, stored_policy.to_document(policy))
    work.service.deciders.remember(id, document, stored["radio"])
    return stored


@router.post("/calibrate/preview", **_CALIBRATING)
async def preview_calibration(work: Computation) -> Preview:
    """The figures of /calibrate, with nothing stored."""
    preview, _ = await _compute(work, *await read_scenario(work, CalibrateRequest))
    return preview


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
