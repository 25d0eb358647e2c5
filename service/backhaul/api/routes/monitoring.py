"""Probes, metrics and the version."""

import asyncio
from contextlib import suppress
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

_COUNTING_S = 2  # A scrape waits no longer for the store.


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
    """The service listens only once its kernels are compiled.

    It is ready even without its store, because it can still decide.
    """
    return Readiness(status="ready", store="ok" if service.deciders.store_answers else "unavailable")


@router.get("/version", responses=documented())
async def version() -> Version:
    return Version(version=__version__)


@router.get("/metrics", response_class=PlainTextResponse, responses=documented())
async def metrics(service: CurrentService) -> Response:
    """In Prometheus's text format, summed over the workers."""
    jobs_by_status = None
    if service.deciders.store_answers:
        with suppress(UnavailableError, TimeoutError):
            counting = asyncio.to_thread(service.store.evaluations.count_by_status)
            jobs_by_status = await asyncio.wait_for(counting, _COUNTING_S)
    exposition = await asyncio.to_thread(service.metrics.exposition, jobs_by_status)
    return Response(exposition, media_type=CONTENT_TYPE_PLAIN_0_0_4)
