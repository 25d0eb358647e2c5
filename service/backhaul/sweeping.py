"""A whole evaluation in this process, on all its cores. The kernels release the GIL, so threads suffice."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor

from backhaul.core.simulation import Piece
from backhaul.evaluating import PointRun
from backhaul.processes import usable_cores
from backhaul.schemas.csi import Trace
from backhaul.schemas.evaluation import EvaluationRequest, Point

_STEP_S = 0.1  # Between reports of progress, and looks at whether to stop.


def evaluate_sweep(
    request: EvaluationRequest, trace: Trace | None, on_slots: Callable[[int], object], threads: int | None = None
) -> list[Point]:
    """The points in order, whatever the number of threads. `on_slots` is told of each run of slots simulated."""
    threads = threads or usable_cores()
    runs = 2 if request.traffic else 1  # Traffic is also run without cooperation.
    stopping, reporting = threading.Event(), threading.Lock()

    def finish(run: PointRun, piece: Piece) -> Piece:
        while not piece.finished:
            if stopping.is_set():
                raise CancelledError
            before = piece.slots_done
            run.advance(piece, request, trace, _STEP_S)
            with reporting:
                on_slots((piece.slots_done - before) // runs)
        return piece

    def evaluate(position: int) -> Point:
        run = PointRun.start(request, trace, position)
        return run.result(list(for_pieces.map(lambda piece: finish(run, piece), run.pieces())), request, trace)

    with ThreadPoolExecutor(threads) as for_pieces, ThreadPoolExecutor(threads) as for_points:
        try:
            return list(for_points.map(evaluate, range(request.sweep.size())))
        finally:
            stopping.set()  # After an error or Ctrl-C, the rest must not run on.
