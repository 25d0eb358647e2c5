"""The routes that every kind of job has."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Response

from backhaul.api.offload.helpers import Workload
from backhaul.api.offload.service_store import ServiceStore
from backhaul.api.problems import documented
from backhaul.api.routes.paging import Listed, Page, Paging
from backhaul.api.routes.work import Computation
from backhaul.api.service import CurrentService, Service
from backhaul.jobs.kinds import Kind
from backhaul.schemas.job import Job

IdempotencyKey = Annotated[
    str | None, Header(pattern=r"^[ -~]{1,255}$", description="Makes a retry return the job that it made before.")
]

_PLAIN_BYTES = "application/octet-stream"
_BINARY = {"type": "string", "format": "binary"}
_TEXT_SCHEMAS = {"csv": {"type": "string"}, "geojson": {"type": "object"}}


def add_routes(
    router: APIRouter,
    kind: Kind,
    listed: Listed,
    job: type[Job],
    on_delete: Callable[[Service, str], None] | None = None,
) -> None:
    """Listing, watching, cancelling and deleting."""
    page, of_one = Page.__class_getitem__(job), documented(404, 503)

    @router.get("", name=f"list_{listed}", response_model=page, responses=documented(422, 429, 503))
    async def list_jobs(paging: Paging, work: Computation) -> Response:
        return await paging.reply(work, listed, job)

    @router.get("/{id}", name=f"get_{kind.name}", response_model=job, responses=of_one)
    def get(id: str, service: CurrentService) -> Any:
        return getattr(service.store, listed).get(id)

    @router.post("/{id}/cancel", name=f"cancel_{kind.name}", response_model=job, responses=of_one)
    def cancel(id: str, service: CurrentService) -> Any:
        """Stop the work within 2 seconds, and keep what is finished. A job that has ended stays as it is."""
        return getattr(service.store, listed).cancel(id)

    @router.delete("/{id}", name=f"delete_{kind.name}", status_code=204, responses=of_one)
    def delete(id: str, service: CurrentService) -> None:
        """Stop the job if it is running, and delete it with its results."""
        getattr(service.store, listed).delete(id)
        if on_delete:
            on_delete(service, id)


def add_downloads(
    router: APIRouter,
    operations: Mapping[str, str],
    media_types: Mapping[str, str],
    write: Callable[[ServiceStore, str, str], bytes],
    check_ready: Callable[..., object],
) -> None:
    """A route for each file name in `operations`. A helper calls `write(store, id, suffix)`."""

    def add(file_name: str, suffix: str) -> None:
        media_type = media_types[suffix]
        # Some generated clients can return a file only if it is also offered as plain bytes.
        content = {media_type: {"schema": _TEXT_SCHEMAS.get(suffix, _BINARY)}, _PLAIN_BYTES: {"schema": _BINARY}}

        @router.get(
            f"/{{id}}/{file_name}",
            name=operations[file_name],
            response_class=Response,
            responses={200: {"content": content}, **documented(404, 409, 422, 429, 503)},
            dependencies=[Depends(check_ready)],
        )
        async def download(id: str, work: Computation) -> Response:
            sent_as = _PLAIN_BYTES if work.request.headers.get("accept") == _PLAIN_BYTES else media_type
            return await work.download(Workload.LONG, sent_as, write, work.service.store, id, suffix)

    for file_name in operations:
        add(file_name, file_name.rpartition(".")[2])
