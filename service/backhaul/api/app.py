"""Puts the routes, the specification and the gateway together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp

from backhaul import __version__
from backhaul.api import openapi
from backhaul.api.access import Access
from backhaul.api.gateway import Gateway
from backhaul.api.problems import refusal
from backhaul.api.routes import calibrations, decisions, evaluations, grants, monitoring, page, plans, sites, traces
from backhaul.api.service import Crew, running_service
from backhaul.errors import BackhaulError
from backhaul.runtime.logs import configure_logging
from backhaul.settings import Settings

_DESCRIPTION = """\
Schedules cooperative wireless backhaul for two small cells, or for all of a macro's.

A quantity's unit is in its name. A vector of three is in link order: cell-to-cell, cell 1 to macro, cell 2
to macro. A vector of two is for cell 1, then cell 2. An unknown field is refused.
"""


def create_worker(settings: Settings, crew: Crew | None) -> ASGIApp:
    """The application, in a process that is about to serve it."""
    configure_logging(settings.log_level)
    return Gateway(create_api(settings, crew), Access(settings))


def create_api(settings: Settings, crew: Crew | None = None) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, Any]]:
        async with running_service(settings, crew) as service:
            yield {"service": service}

    api = FastAPIOffline(
        title="Backhaul",
        version=__version__,
        description=_DESCRIPTION,
        license_info={"name": "MIT", "identifier": "MIT"},
        lifespan=lifespan,
        docs_url=None,  # Its own has absolute links.
        redoc_url=None,
        static_url="/docs/static",
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        redirect_slashes=False,
        exception_handlers=dict.fromkeys((BackhaulError, HTTPException, RequestValidationError, Exception), _refuse),
    )
    for resource in (decisions, calibrations, evaluations, plans, grants, sites, traces, monitoring, page):
        api.include_router(resource.router)
    api.mount("/static", page.PageFiles())
    page.fix_media_types()
    openapi.complete(api.openapi())
    return api


async def _refuse(request: Request, error: Exception) -> Response:
    response = refusal(error, request.scope["request_id"]).response()
    if response.status_code == HTTPStatus.METHOD_NOT_ALLOWED:
        response.headers["Allow"] = _allowed_methods(request)
    return response


def _allowed_methods(request: Request) -> str:
    """Starlette names those of the first route with this path alone. The pages, which are not specified, take GET."""
    path = getattr(request.scope.get("route"), "path", None)
    methods = {method.upper() for method in request.app.openapi()["paths"].get(path, ["get"])}
    return ", ".join(sorted(methods | {"HEAD"} if "GET" in methods else methods))
