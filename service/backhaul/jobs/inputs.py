"""Requests as the text and bytes that a job keeps."""

import orjson

from backhaul.jobs.task import Inputs
from backhaul.schemas.csi import Trace
from backhaul.schemas.evaluation import EvaluationRequest
from backhaul.schemas.plan import PlanRequest
from backhaul.schemas.shadow import ShadowRequest


def evaluation_inputs(request: EvaluationRequest, trace: Trace | None) -> Inputs:
    document = request.essentials()
    if isinstance(request, ShadowRequest):
        document["shadowed"] = request.shadowed.model_dump(mode="json")
    return Inputs(orjson.dumps(document).decode(), trace.to_bytes() if trace else None)


def plan_inputs(request: PlanRequest) -> Inputs:
    return Inputs(request.model_dump_json(exclude_defaults=True), None)
