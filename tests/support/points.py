"""An evaluation's point as a plain loop, to hold the jobs' tasks against."""

from math import inf

from backhaul.operations.evaluating import CalibratedPoint
from backhaul.schemas.csi import Trace
from backhaul.schemas.evaluation import EvaluationRequest, Point


def evaluate_point(request: EvaluationRequest, trace: Trace | None, position: int) -> Point:
    run = CalibratedPoint.start(request, trace, position)
    pieces = run.pieces()
    for piece in pieces:
        run.advance(piece, request, trace, inf)
    return run.result(pieces, request, trace)
