"""Measured traces, uploaded as files."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from backhaul.api.bodies import read_body
from backhaul.api.paging import Page, Paging
from backhaul.api.problems import documented
from backhaul.api.service import CurrentService
from backhaul.errors import InvalidInputError
from backhaul.schemas.trace import TraceOptions, TracePreview, TraceSummary
from backhaul.tracefile import MAX_FILE_BYTES

router = APIRouter(prefix="/traces", tags=["traces"])

_FILE = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}


@router.post(
    "",
    status_code=201,
    response_model=TraceSummary,
    responses=documented(413, 422, 429, 503),
    openapi_extra={"requestBody": {"required": True, "content": _FILE}},
)
async def upload_trace(
    options: Annotated[TraceOptions, Query()], request: Request, response: Response, service: CurrentService
) -> Any:
    """The body is the file itself: text, a spreadsheet, JSON or arrays, perhaps packed. Its content type is unused."""
    for name in request.query_params:
        if len(request.query_params.getlist(name)) > 1:
            raise InvalidInputError((name, "Give this once. A list goes between commas."))
    with service.admission():
        summary, data = await service.compute(TraceSummary.read, await read_body(request, MAX_FILE_BYTES), options)
        response.headers["Location"] = f"/traces/{summary.id}"
        return await run_in_threadpool(service.store.traces.add, summary.model_dump(mode="json"), data)


@router.post(
    "/preview",
    response_model=TracePreview,
    responses=documented(413, 422, 429, 503),
    openapi_extra={"requestBody": {"required": True, "content": _FILE}},
)
async def preview_trace(request: Request, service: CurrentService) -> Any:
    """A file's columns and first rows, from which to choose the options of an upload. Nothing is stored."""
    with service.admission():
        return await service.compute(TracePreview.read, await read_body(request, MAX_FILE_BYTES))


@router.get("", response_model=Page[TraceSummary], responses=documented(422, 503))
def list_traces(paging: Paging, service: CurrentService) -> Any:
    return paging.of(service.store.traces)


@router.get("/{id}", response_model=TraceSummary, responses=documented(404, 503))
def get_trace(id: str, service: CurrentService) -> Any:
    return service.store.traces.get(id)


@router.delete("/{id}", status_code=204, responses=documented(404, 503))
def delete_trace(id: str, service: CurrentService) -> None:
    """Calibrations and evaluations made from it are not affected."""
    service.store.traces.delete(id)
