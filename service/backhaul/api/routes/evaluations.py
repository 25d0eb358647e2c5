"""Evaluations as background jobs, and their results."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Response
from starlette.concurrency import run_in_threadpool

from backhaul.api.bodies import JSON_ERRORS, json_body
from backhaul.api.offload import helper_calls
from backhaul.api.problems import documented
from backhaul.api.routes import jobs
from backhaul.api.routes.paging import workload_of_reading
from backhaul.api.routes.scenarios import read_scenario, workload_of_submitting
from backhaul.api.routes.work import Computation
from backhaul.api.service import CurrentService
from backhaul.errors import ConflictError
from backhaul.jobs.kinds import EVALUATION
from backhaul.presentation.evaluation.files import MEDIA_TYPES
from backhaul.schemas.evaluation import EvaluationRequest, Result
from backhaul.schemas.job import Evaluation

router = APIRouter(prefix="/evaluations", tags=["evaluations"])

_FILES = {"result.csv": "get_result_csv", "plot.png": "get_plot_png", "plot.svg": "get_plot_svg"}


@router.post(
    "",
    status_code=202,
    response_model=Evaluation,
    responses=documented(*JSON_ERRORS, 404, 409, 429, 503),
    openapi_extra=json_body(EvaluationRequest),
)
async def submit_evaluation(response: Response, work: Computation, idempotency_key: jobs.IdempotencyKey = None) -> Any:
    """Queue a job. It is stored before this reply."""
    store = work.service.store
    asked, inline = await read_scenario(work, EvaluationRequest)
    job = await run_in_threadpool(store.evaluations.earlier, idempotency_key, asked.fingerprint())
    if job is None:
        job = await work.run(
            workload_of_submitting(asked), helper_calls.submit_evaluation, store, asked, inline, idempotency_key
        )
    response.headers["Location"] = f"/evaluations/{job['id']}"
    return job


jobs.add_routes(router, EVALUATION, "evaluations", Evaluation)


def _count_points(
    id: str,
    service: CurrentService,
    partial: Annotated[bool, Query(description="Take the points so far of a job that has not succeeded.")] = False,
) -> int:
    """Of a job whose result may be had."""
    job = service.store.evaluations.get(id)
    progress = job["progress"]
    if job["status"] != "succeeded" and not (partial and progress["done"]):
        state = (
            f"The evaluation's status is {job['status']}, with {progress['done']} of {progress['total']} points done."
        )
        hint = "Add ?partial=true for those." if progress["done"] else None
        raise ConflictError(" ".join(filter(None, (state, hint, job["error"]))))
    return int(progress["done"])


PointCount = Annotated[int, Depends(_count_points)]


@router.get("/{id}/result", response_model=Result, responses=documented(404, 409, 422, 429, 503))
async def get_result(id: str, points: PointCount, work: Computation) -> Response:
    workload, store = workload_of_reading(points), work.service.store
    return await work.download(workload, MEDIA_TYPES["json"], helper_calls.render_evaluation, store, id, "json")


jobs.add_downloads(router, _FILES, MEDIA_TYPES, helper_calls.render_evaluation, _count_points)
