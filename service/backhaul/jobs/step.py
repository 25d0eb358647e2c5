"""The unit of work that an executor runs: a fraction of a second of one point.

Short steps are all that progress, cancelling and fairness need, with no channel back from a worker.
"""

import pickle
from dataclasses import dataclass

STEP_S = 0.25


@dataclass(frozen=True)
class Step:
    fraction: float
    checkpoint: bytes | None = None
    """Where to go on from. It is opaque to the runner, and never stored."""
    result: str | None = None
    """The point's JSON, once it is finished."""


def run_step(request_json: str, trace_data: bytes | None, position: int, checkpoint: bytes | None) -> Step:
    # Imported here, in the worker: the runner names this function but has no use for NumPy or numba.
    from backhaul.evaluating import PointRun
    from backhaul.schemas.csi import Trace
    from backhaul.schemas.evaluation import EvaluationRequest

    request = EvaluationRequest.model_validate_json(request_json)
    trace = None if trace_data is None else Trace.from_bytes(trace_data)
    if checkpoint is None:
        run = PointRun.start(request, trace, position)
        (piece,) = run.pieces()
    else:
        run, piece = pickle.loads(checkpoint)
    run.advance(piece, request, trace, STEP_S)
    if piece.finished:
        return Step(1.0, result=run.result([piece], request, trace).model_dump_json())
    return Step(piece.slots_done / piece.slots, checkpoint=pickle.dumps((run, piece)))
