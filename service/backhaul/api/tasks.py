"""What routes have helpers do. Bulk comes and goes by a file or the store, and only small values by the worker.

Each helper has to load this module, so it imports nothing of the web framework's.
"""

import gc
import pickle
from collections.abc import Callable
from typing import Any

import numpy as np
import orjson

from backhaul import planning
from backhaul.api.stores import ServiceStore
from backhaul.core.policy import Policy
from backhaul.deciding import Decider
from backhaul.errors import NotFoundError
from backhaul.presentation.files import render
from backhaul.schemas.calibration import Asked, CalibrateRequest, Preview, parse_scenario
from backhaul.schemas.csi import RowsReading, Trace
from backhaul.schemas.decision import DecisionRequest, parse_batch
from backhaul.schemas.evaluation import EvaluationRequest
from backhaul.schemas.trace import TraceOptions, TracePreview, TraceSummary
from backhaul.scratch import ScratchFile
from backhaul.store.collection import Document
from backhaul.store.jobs import Submission
from backhaul.warmup import warm_up

_CALIBRATION_COST_SLOTS = 10**7  # Calibrating for a buffer takes about as long as simulating this many.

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


def calibrate(store: ServiceStore, scenario: CalibrateRequest, inline: InlineTrace) -> tuple[Preview, Policy]:
    return planning.calibrate(scenario, _trace_of(store, scenario, inline))


def submit_evaluation(
    store: ServiceStore, asked: EvaluationRequest, inline: InlineTrace, idempotency_key: str | None
) -> Document:
    trace = _trace_of(store, asked, inline)
    asked.check(trace)
    points = asked.sweep.size()
    submission = Submission(
        request=orjson.dumps(asked.essentials()).decode(),
        attachment=trace.to_bytes() if trace else None,
        fingerprint=asked.fingerprint(),
        parts=points,
        cost_slots=points * (asked.slots + _CALIBRATION_COST_SLOTS),
    )
    return store.evaluations.add(submission, idempotency_key)


def render_evaluation(store: ServiceStore, id: str, suffix: str) -> bytes:
    if not (points := store.evaluations.parts(id)):
        raise NotFoundError("The evaluation has just been deleted.")
    return render(points, suffix)


def store_trace(store: ServiceStore, file: ScratchFile, options: TraceOptions) -> Document:
    summary, data = TraceSummary.read(file.read(), options)
    return store.traces.add(summary.model_dump(mode="json"), data)


def preview_trace(file: ScratchFile) -> TracePreview:
    return TracePreview.read(file.read())


def _trace_of(store: ServiceStore, scenario: CalibrateRequest, inline: InlineTrace) -> Trace | None:
    if isinstance(inline, ScratchFile):
        return Trace.from_bytes(inline.read())
    if inline is not None or scenario.channel.trace_id is None:
        return inline
    try:
        return Trace.from_bytes(store.traces.data(scenario.channel.trace_id))
    except NotFoundError:
        raise NotFoundError("/channel/trace_id: There is no trace with this id.") from None
