"""Calibrating a policy, and the stored calibrations."""

from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Request
from starlette.concurrency import run_in_threadpool

from backhaul import planning
from backhaul.api.bodies import JSON_ERRORS, json_body
from backhaul.api.paging import Page, Paging
from backhaul.api.problems import documented
from backhaul.api.scenarios import read_scenario, stored_trace
from backhaul.api.service import CurrentService, Service
from backhaul.core.policy import Policy
from backhaul.errors import NotFoundError
from backhaul.schemas.calibration import CalibrateRequest, Calibration, Preview
from backhaul.schemas.csi import Trace

router = APIRouter(tags=["calibrations"])

_CALIBRATING: dict[str, Any] = {
    "responses": documented(*JSON_ERRORS, 404, 429, 503),
    "openapi_extra": json_body(CalibrateRequest),
}


async def _compute(service: Service, scenario: CalibrateRequest, inline: Trace | None) -> tuple[Preview, Policy]:
    trace = inline or await stored_trace(service.store, scenario)
    buffered = scenario.buffer is not None
    with service.metrics.calibration_time.labels(str(buffered).lower()).time():
        return await service.compute(planning.calibrate, scenario, trace, heavy=buffered or trace is not None)


@router.post("/calibrate", response_model=Calibration, **_CALIBRATING)
async def calibrate(request: Request, service: CurrentService) -> Any:
    """Find the policy for a scenario, and store it. The same request gives the same calibration."""
    calibrations = service.store.calibrations
    with service.admission():
        scenario, inline = await read_scenario(request, CalibrateRequest)
        id = scenario.fingerprint()
        with suppress(NotFoundError):
            return await run_in_threadpool(calibrations.get, id)
        preview, policy = await _compute(service, scenario, inline)
    summary = {"id": id, **preview.model_dump(mode="json"), "request": scenario.essentials()}
    stored, stored_policy = await run_in_threadpool(calibrations.add, summary, policy.to_document())
    service.deciders.remember(id, stored_policy, stored["radio"])
    return stored


@router.post("/calibrate/preview", **_CALIBRATING)
async def preview_calibration(request: Request, service: CurrentService) -> Preview:
    """The figures of /calibrate, with nothing stored."""
    with service.admission():
        preview, _ = await _compute(service, *await read_scenario(request, CalibrateRequest))
    return preview


@router.get("/calibrations", response_model=Page[Calibration], responses=documented(422, 503))
def list_calibrations(paging: Paging, service: CurrentService) -> Any:
    return paging.of(service.store.calibrations)


@router.get("/calibrations/{id}", response_model=Calibration, responses=documented(404, 503))
def get_calibration(id: str, service: CurrentService) -> Any:
    return service.store.calibrations.get(id)


@router.delete("/calibrations/{id}", status_code=204, responses=documented(404, 503))
def delete_calibration(id: str, service: CurrentService) -> None:
    """Every worker and replica stops deciding with it within 2 seconds."""
    service.store.calibrations.delete(id)
    service.deciders.forget(id)
