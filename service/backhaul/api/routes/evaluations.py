"""Evaluations as background jobs, and their results."""

from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Depends, Header, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from backhaul.api.bodies import JSON_ERRORS, json_body
from backhaul.api.paging import Page, Paging
from backhaul.api.problems import documented
from backhaul.api.scenarios import read_scenario, stored_trace
from backhaul.api.service import CurrentService, service_of
from backhaul.errors import ConflictError
from backhaul.presentation.files import MEDIA_TYPES, render
from backhaul.schemas.evaluation import Evaluation, EvaluationRequest, Result
from backhaul.store.jobs import Submission

router = APIRouter(prefix="/evaluations", tags=["evaluations"])

_PLAIN_BYTES = "application/octet-stream"
_CALIBRATION_COST_SLOTS = 10**7  # Calibrating for a buffer takes about as long as simulating this many.


@router.post(
    "",
    status_code=202,
    response_model=Evaluation,
    responses=documented(*JSON_ERRORS, 404, 409, 429, 503),
    openapi_extra=json_body(EvaluationRequest),
)
async def submit_evaluation(
    request: Request,
    response: Response,
    service: CurrentService,
    idempotency_key: Annotated[
        str | None, Header(pattern=r"^[ -~]{1,255}$", description="Makes a retry return the job that it made before.")
    ] = None,
) -> Any:
    """Queue a job. It is stored before this reply."""
    evaluations = service.evaluations
    with service.admission():
        asked, inline = await read_scenario(request, EvaluationRequest)
        job = await run_in_threadpool(evaluations.earlier, idempotency_key, asked.fingerprint())
        if job is None:
            trace = inline or await stored_trace(service.store, asked)
            await service.compute(asked.check, trace, heavy=trace is not None)
            points = asked.sweep.size()
            submission = Submission(
                request=orjson.dumps(asked.essentials()).decode(),
                attachment=trace.to_bytes() if trace else None,
                fingerprint=asked.fingerprint(),
                parts=points,
                cost_slots=points * (asked.slots + _CALIBRATION_COST_SLOTS),
            )
            job = await run_in_threadpool(evaluations.add, submission, idempotency_key)
    response.headers["Location"] = f"/evaluations/{job['id']}"
    return job


@router.get("", response_model=Page[Evaluation], responses=documented(422, 503))
def list_evaluations(paging: Paging, service: CurrentService) -> Any:
    return paging.of(service.evaluations)


@router.get("/{id}", response_model=Evaluation, responses=documented(404, 503))
def get_evaluation(id: str, service: CurrentService) -> Any:
    return service.evaluations.get(id)


@router.post("/{id}/cancel", response_model=Evaluation, responses=documented(404, 503))
def cancel_evaluation(id: str, service: CurrentService) -> Any:
    """Stop the work within 2 seconds, and keep the finished points. A job that has ended stays as it is."""
    return service.evaluations.cancel(id)


@router.delete("/{id}", status_code=204, responses=documented(404, 503))
def delete_evaluation(id: str, service: CurrentService) -> None:
    """Stop the job if it is running, and delete it with its results."""
    service.evaluations.delete(id)


def _finished_points(
    id: str,
    service: CurrentService,
    partial: Annotated[bool, Query(description="Take the points so far of a job that has not succeeded.")] = False,
) -> list[str]:
    job = service.evaluations.get(id)
    progress = job["progress"]
    if job["status"] != "succeeded" and not (partial and progress["done"]):
        state = (
            f"The evaluation's status is {job['status']}, with {progress['done']} of {progress['total']} points done."
        )
        hint = "Add ?partial=true for those." if progress["done"] else None
        raise ConflictError(" ".join(filter(None, (state, hint, job["error"]))))
    return service.evaluations.parts(id)


Points = Annotated[list[str], Depends(_finished_points)]


@router.get("/{id}/result", response_model=Result, responses=documented(404, 409, 422, 503))
async def get_result(points: Points) -> Response:
    return Response(render(points, "json"), media_type=MEDIA_TYPES["json"])


def _file(suffix: str) -> dict[str, Any]:
    """Some generated clients can return an image only if it is also offered as plain bytes."""
    binary = {"schema": {"type": "string", "format": "binary"}}
    offered = {"text/csv": {"schema": {"type": "string"}}} if suffix == "csv" else {MEDIA_TYPES[suffix]: binary}
    content = {"content": offered | {_PLAIN_BYTES: binary}}
    return {"response_class": Response, "responses": {200: content, **documented(404, 409, 422, 429, 503)}}


async def _download(request: Request, points: list[str], suffix: str) -> Response:
    service = service_of(request)
    media_type = _PLAIN_BYTES if request.headers.get("accept") == _PLAIN_BYTES else MEDIA_TYPES[suffix]
    with service.admission():
        return Response(await service.compute(render, points, suffix), media_type=media_type)


@router.get("/{id}/result.csv", **_file("csv"))
async def get_result_csv(points: Points, request: Request) -> Response:
    return await _download(request, points, "csv")


@router.get("/{id}/plot.png", **_file("png"))
async def get_plot_png(points: Points, request: Request) -> Response:
    return await _download(request, points, "png")


@router.get("/{id}/plot.svg", **_file("svg"))
async def get_plot_svg(points: Points, request: Request) -> Response:
    return await _download(request, points, "svg")
