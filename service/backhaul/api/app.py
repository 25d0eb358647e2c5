"""Puts the routes, the specification and the gateway together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi_offline import FastAPIOffline
from pydantic.json_schema import models_json_schema
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp

from backhaul import __version__
from backhaul.api.access import Access
from backhaul.api.gateway import Gateway
from backhaul.api.problems import Problem, refusal
from backhaul.api.routes import calibrations, decisions, evaluations, operations, page, traces
from backhaul.api.service import running_service
from backhaul.errors import BackhaulError
from backhaul.logs import configure_logging
from backhaul.processes import exit_with_parent
from backhaul.schemas.calibration import CalibrateRequest
from backhaul.schemas.decision import BatchRequest, SlotRequest
from backhaul.schemas.evaluation import EvaluationRequest
from backhaul.settings import Settings

_DESCRIPTION = """\
Schedules cooperative wireless backhaul for two small cells.

A quantity's unit is in its name. A vector of three is in link order: cell-to-cell, cell 1 to macro, cell 2
to macro. A vector of two is for cell 1, then cell 2. An unknown field is refused.
"""


def create_worker(settings: Settings) -> ASGIApp:
    """The application, in a process that is about to serve it."""
    exit_with_parent()
    configure_logging(settings.log_level)
    return Gateway(create_api(settings), Access(settings))


def create_api(settings: Settings) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, Any]]:
        async with running_service(settings) as service:
            yield {"service": service}

    api = FastAPIOffline(
        title="Backhaul",
        version=__version__,
        description=_DESCRIPTION,
        license_info={"name": "MIT", "identifier": "MIT"},
        lifespan=lifespan,
        redoc_url=None,
        static_url="/docs/static",
        swagger_ui_parameters={"validatorUrl": None},
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        redirect_slashes=False,
        exception_handlers=dict.fromkeys((BackhaulError, HTTPException, RequestValidationError, Exception), _refuse),
    )
    for resource in (decisions, calibrations, evaluations, traces, operations, page):
        api.include_router(resource.router)
    api.mount("/static", page.PageFiles())
    _complete(api.openapi())
    return api


async def _refuse(request: Request, error: Exception) -> Response:
    return refusal(error, request.scope["request_id"]).response()


def _complete(specification: dict[str, Any]) -> None:
    """Add what FastAPI cannot see: the bodies that routes parse themselves, and the gateway's keys."""
    models = (SlotRequest, BatchRequest, CalibrateRequest, EvaluationRequest, Problem)
    _, found = models_json_schema(
        [(model, "validation") for model in models], ref_template="#/components/schemas/{model}"
    )
    components = specification["components"]
    schemas = components["schemas"] | found["$defs"]
    components["schemas"] = {name: schemas[name] for name in sorted(schemas) if "ValidationError" not in name}
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    specification["security"] = [{"key": []}, {}]
    for operations_by_method in specification["paths"].values():
        for operation in operations_by_method.values():
            # FastAPI promises its own kind of 422 on every route with a parameter, even a plain id.
            if "application/json" in operation["responses"].get("422", {}).get("content", {}):
                del operation["responses"]["422"]
