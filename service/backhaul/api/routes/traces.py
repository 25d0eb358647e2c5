"""Measured traces, uploaded as files."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from backhaul.api.bodies import FILE_BODY
from backhaul.api.offload import helper_calls
from backhaul.api.offload.helpers import Workload
from backhaul.api.problems import documented
from backhaul.api.routes.paging import Page, Paging
from backhaul.api.routes.work import Computation, Work
from backhaul.api.service import CurrentService
from backhaul.errors import InvalidInputError
from backhaul.readers.limits import MAX_FILE_BYTES
from backhaul.runtime.scratch_file import ScratchFile
from backhaul.schemas.trace import TraceOptions, TracePreview, TraceSummary

router = APIRouter(prefix="/traces", tags=["traces"])

_LINK = "The column that names each row's link, if it is not the one that is guessed."


async def _read_file(work: Work) -> ScratchFile:
    await work.receive(MAX_FILE_BYTES)
    work.take_place()
    return await work.spool.file()


@router.post(
    "",
    status_code=201,
    response_model=TraceSummary,
    responses=documented(413, 422, 429, 503),
    openapi_extra=FILE_BODY,
)
async def upload_trace(options: Annotated[TraceOptions, Query()], response: Response, work: Computation) -> Any:
    """The body is the file itself: text, a spreadsheet, JSON or arrays, perhaps packed. Its content type is unused."""
    for name in work.request.query_params:
        if len(work.request.query_params.getlist(name)) > 1:
            raise InvalidInputError((name, "Give this once. A list goes between commas."))
    summary = await work.run(
        Workload.LONG, helper_calls.store_trace, work.service.store, await _read_file(work), options
    )
    response.headers["Location"] = f"/traces/{summary['id']}"
    return summary


@router.post(
    "/preview",
    response_model=TracePreview,
    responses=documented(413, 422, 429, 503),
    openapi_extra=FILE_BODY,
)
async def preview_trace(work: Computation, link: Annotated[str, Query(max_length=200, description=_LINK)] = "") -> Any:
    """A file's columns and first rows, from which to choose the options of an upload. Nothing is stored."""
    return await work.run(Workload.LONG, helper_calls.preview_trace, await _read_file(work), link)


@router.get("", response_model=Page[TraceSummary], responses=documented(422, 429, 503))
async def list_traces(paging: Paging, work: Computation) -> Response:
    return await paging.reply(work, "traces", TraceSummary)


@router.get("/{id}", response_model=TraceSummary, responses=documented(404, 503))
def get_trace(id: str, service: CurrentService) -> Any:
    return service.store.traces.get(id)


@router.delete("/{id}", status_code=204, responses=documented(404, 503))
def delete_trace(id: str, service: CurrentService) -> None:
    """Calibrations and evaluations made from it are not affected."""
    service.store.traces.delete(id)
