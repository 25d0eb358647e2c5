"""The tasks of an evaluation's point. The runner never imports this.

A short point is one task. A long one forks, and its pieces are dealt into branches. How they are dealt depends on
the clock, but the pieces depend on the request alone, and so do the numbers.
"""

import pickle
import time
from itertools import pairwise
from math import ceil

import orjson

from backhaul.core.simulation.simulator import Piece
from backhaul.jobs.task import TASK_S, Finished, Forked, Inputs, Paused, Task, TaskResult
from backhaul.operations.evaluating import CalibratedPoint
from backhaul.operations.shadowing import ShadowedPoint
from backhaul.schemas.csi import Trace
from backhaul.schemas.evaluation import EvaluationRequest
from backhaul.schemas.shadow import ShadowRequest

_TRIAL_S = TASK_S / 5  # Enough to tell a long point from a short one, while the other workers wait.


def start(inputs: Inputs, position: int) -> TaskResult:
    request, trace = _read(inputs)
    point = (ShadowedPoint if isinstance(request, ShadowRequest) else CalibratedPoint).start(request, trace, position)
    pieces = point.pieces()

    began_at = time.monotonic()
    _advance(point, pieces, request, trace, _TRIAL_S)
    tasks_needed = ceil((time.monotonic() - began_at) / _fraction(pieces) / TASK_S)
    if tasks_needed <= 1:
        _advance(point, pieces, request, trace, TASK_S)
    if all(piece.finished for piece in pieces):
        return Finished(point.result(pieces, request, trace).model_dump_json())

    # A branch of much less than a task would spend its time in transit.
    branches = min(len(pieces), max(1, tasks_needed))
    edges = [len(pieces) * branch // branches for branch in range(branches + 1)]
    return Forked([Task.of(_go_on, point, pieces[low:high]) for low, high in pairwise(edges)], Task.of(_join, point))


def _go_on(inputs: Inputs, point: CalibratedPoint, pieces: list[Piece]) -> TaskResult:
    _advance(point, pieces, *_read(inputs), TASK_S)
    if all(piece.finished for piece in pieces):
        return Finished(pickle.dumps(pieces))
    return Paused(Task.of(_go_on, point, pieces), _fraction(pieces))


def _join(inputs: Inputs, point: CalibratedPoint, branches: list[bytes]) -> TaskResult:
    pieces = [piece for branch in branches for piece in pickle.loads(branch)]
    return Finished(point.result(pieces, *_read(inputs)).model_dump_json())


def _advance(
    point: CalibratedPoint, pieces: list[Piece], request: EvaluationRequest, trace: Trace | None, seconds: float
) -> None:
    """Simulate one piece after another, for about `seconds`. It always makes some headway."""
    pause_at = time.monotonic() + seconds
    for piece in pieces:
        if not piece.finished:
            point.advance(piece, request, trace, pause_at - time.monotonic())
            if time.monotonic() >= pause_at:
                return


def _fraction(pieces: list[Piece]) -> float:
    return sum(piece.slots_done for piece in pieces) / sum(piece.slots for piece in pieces)


def _read(inputs: Inputs) -> tuple[EvaluationRequest, Trace | None]:
    trace = None if inputs.attachment is None else Trace.from_bytes(inputs.attachment)
    kind = ShadowRequest if "shadowed" in orjson.loads(inputs.request) else EvaluationRequest
    return kind.model_validate_json(inputs.request), trace
