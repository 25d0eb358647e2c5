"""Evaluating one point of a sweep: calibrate it, simulate its pieces, and join them."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from backhaul.core.channel import TraceChannel
from backhaul.core.simulation import Piece, Simulation
from backhaul.planning import calibrate, slow_fading_warnings
from backhaul.schemas.calibration import Preview, rate_fields
from backhaul.schemas.csi import Trace
from backhaul.schemas.evaluation import EvaluationRequest, Point

_FEW_SLOTS = 1000


@dataclass(frozen=True)
class PointRun:
    """A calibrated point. It and its pieces are small, and go on the same in any process."""

    parameters: dict[str, float]
    prediction: Preview
    simulation: Simulation

    @classmethod
    def start(cls, request: EvaluationRequest, trace: Trace | None, position: int) -> Self:
        parameters = request.sweep.points()[position]
        point = request.at(parameters)
        prediction, policy = calibrate(point, trace)
        channel = point.scenario(trace)[0].channel
        return cls(parameters, prediction, Simulation.of(policy, channel, request.slots, request.seed))

    def pieces(self) -> list[Piece]:
        """The run in parts that can be simulated apart. They depend on the request alone."""
        return self.simulation.pieces()

    def advance(self, piece: Piece, request: EvaluationRequest, trace: Trace | None, seconds: float) -> None:
        """Simulate a piece for about `seconds`, or to its end."""
        scenario, _ = request.at(self.parameters).scenario(trace)
        pause_at = time.monotonic() + seconds
        while not piece.finished:
            piece.step(scenario.channel)
            if time.monotonic() >= pause_at:
                return

    def result(self, pieces: Sequence[Piece], request: EvaluationRequest, trace: Trace | None) -> Point:
        """The point, from all its pieces, finished and in order."""
        scenario, _ = request.at(self.parameters).scenario(trace)
        outcome, prediction, slots = self.simulation.outcome(pieces), self.prediction, request.slots
        mhz = prediction.radio.bandwidth_mhz
        warnings = prediction.warnings + slow_fading_warnings(scenario, slots, "interval")
        if isinstance(scenario.channel, TraceChannel) and slots < (rows := len(scenario.channel.snr)):
            warnings.append(f"Only the first {slots:,} of the trace's {rows:,} rows were replayed. Raise slots.")
        if slots < _FEW_SLOTS:
            warnings.append(f"With fewer than {_FEW_SLOTS:,} slots the interval is not to be trusted.")
        reached: dict[str, Any] = {"mean_delay_slots": outcome.mean_delay_slots}
        return Point(
            parameters=self.parameters,
            slots=slots,
            mu=prediction.mu,
            **rate_fields(outcome.rates, outcome.benchmarks, prediction.radio),
            ci95_mbps=outcome.ci95 * mhz,
            predicted_capacity_mbps=prediction.capacity_mbps,
            cell_throughput_mbps=(outcome.cell_rates[0] * mhz, outcome.cell_rates[1] * mhz),
            buffer=prediction.buffer and prediction.buffer.model_copy(update=reached),
            mean_backlog_bits=outcome.mean_backlog_bits,
            peak_backlog_bits=outcome.peak_backlog_bits,
            mean_delay_slots=outcome.mean_delay_slots,
            median_decoding_delay_slots=outcome.median_decoding_delay_slots,
            p99_decoding_delay_slots=outcome.p99_decoding_delay_slots,
            warnings=warnings,
        )


def evaluate_point(request: EvaluationRequest, trace: Trace | None, position: int) -> Point:
    """A whole point, here and now."""
    run = PointRun.start(request, trace, position)
    pieces = run.pieces()
    for piece in pieces:
        run.advance(piece, request, trace, float("inf"))
    return run.result(pieces, request, trace)
