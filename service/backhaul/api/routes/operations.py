"""Probes, metrics and the version."""

from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from backhaul import __version__
from backhaul.api.problems import documented
from backhaul.api.service import CurrentService
from backhaul.errors import UnavailableError
from backhaul.schemas.base import Output

router = APIRouter(tags=["operations"])


class Liveness(Output):
    status: Literal["live"]


class Readiness(Output):
    status: Literal["ready"]
    store: Literal["ok", "unavailable"]


class Version(Output):
    version: str


@router.get("/health/live", openapi_extra={"security": []})
async def live() -> Liveness:
    return Liveness(status="live")


@router.get("/health/ready", openapi_extra={"security": []})
async def ready(service: CurrentService) -> Readiness:
    """The service listens only once its kernels are compiled and the store has answered.

    It stays ready if the store is lost later, because it can still decide.
    """
    return Readiness(status="ready", store="ok" if service.deciders.store_answers else "unavailable")


@router.get("/version", responses=documented())
async def version() -> Version:
    return Version(version=__version__)


@router.get("/metrics", response_class=PlainTextResponse, responses=documented())
def metrics(service: CurrentService) -> Response:
    """In Prometheus's text format, summed over the workers."""
    try:
        jobs_by_status = service.store.evaluations.count_by_status()
    except UnavailableError:
        jobs_by_status = None
    return Response(service.metrics.exposition(jobs_by_status), media_type=CONTENT_TYPE_PLAIN_0_0_4)
