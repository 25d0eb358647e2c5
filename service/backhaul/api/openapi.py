"""Completing FastAPI's OpenAPI document, so that it is true and so that generated clients work as they come."""

import json
from typing import Any

from pydantic.json_schema import models_json_schema

from backhaul.api.problems import Problem
from backhaul.schemas.calibration import CalibrateRequest
from backhaul.schemas.decision import BatchRequest, SlotRequest
from backhaul.schemas.evaluation import EvaluationRequest
from backhaul.schemas.grants import GrantsRequest
from backhaul.schemas.plan import PlanRequest


def complete(specification: dict[str, Any]) -> None:
    """Add what FastAPI cannot see: the bodies that routes parse themselves, and the gateway's keys."""
    models = (SlotRequest, GrantsRequest, BatchRequest, CalibrateRequest, EvaluationRequest, PlanRequest, Problem)
    _, found = models_json_schema(
        [(model, "validation") for model in models], ref_template="#/components/schemas/{model}"
    )
    components = specification["components"]
    schemas = components["schemas"] | found["$defs"]
    components["schemas"] = {name: schemas[name] for name in sorted(schemas) if "ValidationError" not in name}
    for schema in components["schemas"].values():
        for field in schema.get("properties", {}).values():
            _put_default_in_words(field)
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    specification["security"] = [{"key": []}, {}]
    for operations_by_method in specification["paths"].values():
        for operation in operations_by_method.values():
            # FastAPI promises its own kind of 422 on every route with a parameter, even a plain id.
            if "application/json" in operation["responses"].get("422", {}).get("content", {}):
                del operation["responses"]["422"]


def _put_default_in_words(field: dict[str, Any]) -> None:
    """Generators take a field that has a `default` for one that must be given, or send the default themselves."""
    if (default := field.pop("default", None)) is not None:
        field["description"] = f"{field.get('description', '')} Default: `{json.dumps(default)}`.".lstrip()
