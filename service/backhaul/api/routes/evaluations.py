"""Evaluations as background jobs, and their results."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Query, Response
from starlette.concurrency import run_in_threadpool

from backhaul.api import tasks
from backhaul.api.bodies import JSON_ERRORS, json_body
from backhaul.api.helpers import Lane
from backhaul.api.paging import Page, Paging, lane_to_read
from backhaul.api.problems import documented
from backhaul.api.scenarios import lane_to_submit, read_scenario
from backhaul.api.service import CurrentService
from backhaul.api.work import Planning, Work
from backhaul.errors import ConflictError
from backhaul.presentation.files import MEDIA_TYPES
from backhaul.schemas.evaluation import Evaluation, EvaluationRequest, Result

router = APIRouter(prefix="/evaluations", tags=["evaluations"])

_PLAIN_BYTES = "application/octet-stream"


@router.post(
    "",
    status_code=202,
    response_model=Evaluation,
    responses=documented(*JSON_ERRORS, 404, 409, 429, 503),
    openapi_extra=json_body(EvaluationRequest),
)
async def submit_evaluation(
    response: Response,
    work: Planning,
    idempotency_key: Annotated[
        str | None, Header(pattern=r"^[ -~]{1,255}$", description="Makes a retry return the job that it made before.")
    ] = None,
) -> Any:
    """Queue a job. It is stored before this reply."""
    store = work.service.store
    asked, inline = await read_scenario(work, EvaluationRequest)
    job = await run_in_threadpool(store.evaluations.earlier, idempotency_key, asked.fingerprint())
    if job is None:
        job = await work.run(lane_to_submit(asked), tasks.submit_evaluation, store, asked, inline, idempotency_key)
    response.headers["Location"] = f"/evaluations/{job['id']}"
    return job


@router.get("", response_model=Page[Evaluation], responses=documented(422, 429, 503))
async def list_evaluations(paging: Paging, work: Planning) -> Response:
    return await paging.reply(work, "evaluations", Evaluation)


@router.get("/{id}", response_model=Evaluation, responses=documented(404, 503))
def get_evaluation(id: str, service: CurrentService) -> Any:
    return service.store.evaluations.get(id)


@router.post("/{id}/cancel", response_model=Evaluation, responses=documented(404, 503))
def cancel_evaluation(id: str, service: CurrentService) -> Any:
    """Stop the work within 2 seconds, and keep the finished points. A job that has ended stays as it is."""
    return service.store.evaluations.cancel(id)


@router.delete("/{id}", status_code=204, responses=documented(404, 503))
def delete_evaluation(id: str, service: CurrentService) -> None:
    """Stop the job if it is running, and delete it with its results."""
    service.store.evaluations.delete(id)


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
async def get_result(id: str, points: PointCount, work: Planning) -> Response:
    lane, store = lane_to_read(points), work.service.store
    return await work.download(lane, MEDIA_TYPES["json"], tasks.render_evaluation, store, id, "json")


def _file(suffix: str) -> dict[str, Any]:
    """Some generated clients can return an image only if it is also offered as plain bytes."""
    binary = {"schema": {"type": "string", "format": "binary"}}
    offered = {"text/csv": {"schema": {"type": "string"}}} if suffix == "csv" else {MEDIA_TYPES[suffix]: binary}
    content = {"content": offered | {_PLAIN_BYTES: binary}}
    responses = {200: content, **documented(404, 409, 422, 429, 503)}
    return {"response_class": Response, "responses": responses, "dependencies": [Depends(_count_points)]}


async def _download(work: Work, id: str, suffix: str) -> Response:
    media_type = _PLAIN_BYTES if work.request.headers.get("accept") == _PLAIN_BYTES else MEDIA_TYPES[suffix]
    return await work.download(Lane.LONG, media_type, tasks.render_evaluation, work.service.store, id, suffix)


@router.get("/{id}/result.csv", **_file("csv"))
async def get_result_csv(id: str, work: Planning) -> Response:
    return await _download(work, id, "csv")


@router.get("/{id}/plot.png", **_file("png"))
async def get_plot_png(id: str, work: Planning) -> Response:
    return await _download(work, id, "png")


@router.get("/{id}/plot.svg", **_file("svg"))
async def get_plot_svg(id: str, work: Planning) -> Response:
    return await _download(work, id, "svg")
