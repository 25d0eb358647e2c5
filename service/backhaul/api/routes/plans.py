"""Plans of whole networks as background jobs, and their results."""

from typing import Any

from fastapi import APIRouter, Depends, Response

from backhaul.api.bodies import JSON_ERRORS, check_json_head, json_body
from backhaul.api.offload import helper_calls
from backhaul.api.offload.helpers import Workload
from backhaul.api.problems import documented
from backhaul.api.routes import jobs
from backhaul.api.routes.work import Computation
from backhaul.api.service import CurrentService
from backhaul.jobs.kinds import PLAN
from backhaul.presentation.plan.files import MEDIA_TYPES, SURVEY
from backhaul.schemas.job import PlanJob
from backhaul.schemas.plan import MAX_BODY_BYTES, PlanRequest
from backhaul.schemas.plan_result import PlanResult

router = APIRouter(prefix="/plans", tags=["plans"])

_FILES = {
    "result.csv": "get_plan_csv",
    "result.geojson": "get_plan_geojson",
    "result.kml": "get_plan_kml",
    "plot.png": "get_plan_png",
    "plot.svg": "get_plan_svg",
}


@router.post(
    "",
    status_code=202,
    response_model=PlanJob,
    responses=documented(*JSON_ERRORS, 409, 429, 503),
    openapi_extra=json_body(PlanRequest),
)
async def submit_plan(response: Response, work: Computation, idempotency_key: jobs.IdempotencyKey = None) -> Any:
    """Queue a job that finds which cells should work together. It is stored before this reply."""
    check_json_head(work.request.scope["header_map"], MAX_BODY_BYTES)
    await work.receive(MAX_BODY_BYTES)
    work.take_place()
    workload = Workload.LONG if work.spool.in_memory() is None else Workload.BRIEF
    job = await work.run(
        workload, helper_calls.submit_plan, work.service.store, await work.spool.file(), idempotency_key
    )
    response.headers["Location"] = f"/plans/{job['id']}"
    return job


jobs.add_routes(router, PLAN, "plans", PlanJob, lambda service, id: service.macros.forget(id))


def _check_succeeded(id: str, service: CurrentService) -> None:
    service.store.plans.check_succeeded(id)


def _check_stored(id: str, service: CurrentService) -> None:
    service.store.plans.get(id)


@router.get(
    "/{id}/request",
    responses={200: {"content": json_body(PlanRequest)["requestBody"]["content"]}, **documented(404, 429, 503)},
    response_class=Response,
    dependencies=[Depends(_check_stored)],
)
async def get_plan_request(id: str, work: Computation) -> Response:
    """The body that made it, less what is at its default. Change it, and post it again."""
    read = helper_calls.read_plan_request
    return await work.download(Workload.BRIEF, MEDIA_TYPES["json"], read, work.service.store, id)


@router.get(
    "/{id}/result",
    response_model=PlanResult,
    responses=documented(404, 409, 429, 503),
    dependencies=[Depends(_check_succeeded)],
)
async def get_plan_result(id: str, work: Computation) -> Response:
    return await work.download(
        Workload.BRIEF, MEDIA_TYPES["json"], helper_calls.render_plan, work.service.store, id, "json"
    )


jobs.add_downloads(router, _FILES, MEDIA_TYPES, helper_calls.render_plan, _check_succeeded)
jobs.add_downloads(router, {SURVEY: "get_plan_survey"}, MEDIA_TYPES, helper_calls.render_survey, _check_succeeded)
