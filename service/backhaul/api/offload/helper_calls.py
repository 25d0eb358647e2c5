"""What routes have helpers do. Bulk comes and goes by a file or the store, and only small values by the worker.

Each helper has to load this module, so it imports nothing of the web framework's.
"""

import gc
import pickle
from collections.abc import Callable
from typing import Any

import numpy as np
import orjson

from backhaul.api.offload.service_store import ServiceStore
from backhaul.core.policy import Policy
from backhaul.errors import NotFoundError, UnavailableError
from backhaul.jobs.inputs import evaluation_inputs, plan_inputs
from backhaul.messages import mention
from backhaul.network.model import SCHEMES
from backhaul.operations import calibrating
from backhaul.operations.deciding import Decider
from backhaul.operations.warmup import warm_up
from backhaul.presentation.evaluation import files as evaluation_files
from backhaul.presentation.plan import files as plan_files
from backhaul.runtime.scratch_file import ScratchFile
from backhaul.schemas.calibration import Asked, CalibrateRequest, Preview, parse_scenario
from backhaul.schemas.csi import Trace, digest
from backhaul.schemas.decision import DecisionRequest, parse_batch
from backhaul.schemas.evaluation import EvaluationRequest
from backhaul.schemas.links import LinkList, LinkOptions
from backhaul.schemas.list_preview import ListPreview
from backhaul.schemas.outdated import point_as_served
from backhaul.schemas.plan import PlanRequest
from backhaul.schemas.report import RowsReading
from backhaul.schemas.shadow import Shadowed, ShadowRequest
from backhaul.schemas.sites import SiteList, SiteOptions
from backhaul.schemas.trace import TraceOptions, TracePreview, TraceSummary
from backhaul.store.collection import Document
from backhaul.store.jobs import Submission

# Calibrating for a buffer, or planning a cell, takes about as long as simulating this many.
_CALIBRATION_COST_SLOTS = _CELL_COST_SLOTS = 10**7

InlineTrace = Trace | ScratchFile | None
"""A long one is in a file, in its stored form."""


def prepare() -> None:
    """Load this module and the kernels."""
    warm_up()


def into_file(file: ScratchFile, write: Callable[..., bytes], *arguments: Any) -> None:
    file.replace(write(*arguments))


def parse_batch_in_place(file: ScratchFile) -> DecisionRequest:
    """Leaves the rows in the file."""
    gc.disable()  # It would search the rows for cycles again and again.
    try:
        batch, reading = parse_batch(file.read())
    finally:
        gc.enable()
    file.replace(pickle.dumps(reading))
    return batch


def decide_batch_in_place(file: ScratchFile, decider: Decider, batch: DecisionRequest) -> list[int]:
    """Leaves the reply in the file."""
    slots_by_mode, reply = decide_batch(decider, batch, pickle.loads(file.read()))
    file.replace(reply)
    return slots_by_mode


def decide_batch(decider: Decider, batch: DecisionRequest, reading: RowsReading) -> tuple[list[int], bytes]:
    """The number of slots in each mode, and the reply."""
    modes, reply = decider.decide_batch(batch, reading)
    return [int(np.count_nonzero(modes == mode)) for mode in (1, 2, 3)], reply


def parse_scenario_in_place(file: ScratchFile, model: type[Asked]) -> tuple[Asked, bool]:
    """The request, and whether it had an inline trace, which is left in the file."""
    scenario, inline = parse_scenario(model, file.read())
    if inline is not None:
        file.replace(inline.to_bytes())
    return scenario, inline is not None


def calibrate(
    store: ServiceStore, scenario: CalibrateRequest, inline: InlineTrace, goes_on_from: Callable[[float], bool]
) -> tuple[Preview, Policy]:
    """`goes_on_from` is told the fraction that is done."""

    def on_progress(fraction: float) -> None:
        if not goes_on_from(fraction):
            raise UnavailableError("Nobody waits for this calibration any more.")

    return calibrating.calibrate(scenario, _trace_of(store, scenario, inline), on_progress)


def submit_evaluation(
    store: ServiceStore, asked: EvaluationRequest, inline: InlineTrace, idempotency_key: str | None
) -> Document:
    trace, fingerprint = _trace_of(store, asked, inline), asked.fingerprint()
    if asked.calibration_id is not None:
        asked = ShadowRequest.of(asked, _shadowed(store, asked.calibration_id), trace)
    asked.check(trace)
    inputs, points = evaluation_inputs(asked, trace), asked.sweep.size()
    cost_slots = points * (asked.slots + _CALIBRATION_COST_SLOTS)
    submission = Submission(inputs.request, inputs.attachment, fingerprint, points, cost_slots)
    return store.evaluations.add(submission, idempotency_key)


def render_evaluation(store: ServiceStore, id: str, suffix: str) -> bytes:
    if not (points := store.evaluations.parts(id)):
        raise NotFoundError("The evaluation has just been deleted.")
    if any('"computed_by"' not in point for point in points):  # Newer ones are served without being parsed.
        request = orjson.loads(store.evaluations.request(id) or "{}")
        points = [orjson.dumps(point_as_served(orjson.loads(point), request)).decode() for point in points]
    return evaluation_files.render(points, suffix)


def submit_plan(store: ServiceStore, file: ScratchFile, idempotency_key: str | None) -> Document:
    asked = PlanRequest.read(file.read())
    text, cost_slots = plan_inputs(asked).request, len(asked.cells) * _CELL_COST_SLOTS
    return store.plans.add(Submission(text, None, digest(text.encode()), len(SCHEMES), cost_slots), idempotency_key)


def render_plan(store: ServiceStore, id: str, suffix: str) -> bytes:
    if (result := store.plans.result(id)) is None:
        raise NotFoundError("The plan has just been deleted.")
    return plan_files.render(result, suffix)


def read_plan_request(store: ServiceStore, id: str) -> bytes:
    if (request := store.plans.request(id)) is None:
        raise NotFoundError("The plan has just been deleted.")
    return request.encode()


def render_survey(store: ServiceStore, id: str, _: str) -> bytes:
    return render_plan(store, id, plan_files.SURVEY)


def read_links_in_place(file: ScratchFile, options: LinkOptions) -> None:
    file.replace(LinkList.read(file.read(), options).model_dump_json().encode())


def read_sites_in_place(file: ScratchFile, options: SiteOptions) -> None:
    """Leaves the reply in the file."""
    file.replace(SiteList.read(file.read(), options).model_dump_json().encode())


def preview_sites(file: ScratchFile, options: SiteOptions) -> ListPreview:
    return ListPreview.of_sites(file.read(), options)


def preview_links(file: ScratchFile, options: LinkOptions) -> ListPreview:
    return ListPreview.of_links(file.read(), options)


def store_trace(store: ServiceStore, file: ScratchFile, options: TraceOptions) -> Document:
    summary, data = TraceSummary.read(file.read(), options)
    return store.traces.add(summary.model_dump(mode="json"), data)


def preview_trace(file: ScratchFile, link: str) -> TracePreview:
    return TracePreview.read(file.read(), link)


def _shadowed(store: ServiceStore, id: str) -> Shadowed:
    try:
        stored = {"calibration": store.calibrations.get(id), "policy": store.calibrations.policy(id)[0]}
    except NotFoundError:
        raise NotFoundError(mention("/calibration_id") + ": There is no calibration with this id.") from None
    return Shadowed.model_validate_json(orjson.dumps(stored))


def _trace_of(store: ServiceStore, scenario: CalibrateRequest, inline: InlineTrace) -> Trace | None:
    if isinstance(inline, ScratchFile):
        return Trace.from_bytes(inline.read())
    if inline is not None or scenario.channel.trace_id is None:
        return inline
    try:
        return Trace.from_bytes(store.traces.data(scenario.channel.trace_id))
    except NotFoundError:
        raise NotFoundError(mention("/channel/trace_id") + ": There is no trace with this id.") from None
