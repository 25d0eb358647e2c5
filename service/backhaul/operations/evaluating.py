"""Evaluating one point of a sweep: calibrate it, simulate its pieces, and join them."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Self

from backhaul.core.calibration.effort import effort_for
from backhaul.core.calibration.scenario import Scenario
from backhaul.core.channel.sources import TraceChannel
from backhaul.core.rates import Benchmarks
from backhaul.core.simulation.simulator import Measured, Piece, Simulation
from backhaul.operations.calibrating import predict, slow_fading_warnings
from backhaul.schemas.calibration import Preview, gain_fields, gain_warnings, rate_fields
from backhaul.schemas.csi import Trace
from backhaul.schemas.evaluation import EvaluationRequest, Point
from backhaul.schemas.spans import messages_in, warning_fields
from backhaul.schemas.traffic import Carried, TrafficCarried

_FEW_SLOTS = 1000


@dataclass(frozen=True)
class CalibratedPoint:
    """A calibrated point. It and its pieces are small, and go on the same in any process."""

    parameters: dict[str, float]
    prediction: Preview
    simulation: Simulation
    baselines: dict[str, Simulation]
    """By their benchmarks' names, on the same channel and packets. Empty where single slots tell enough of them."""
    kept_fractions: dict[str, float]

    @classmethod
    def start(cls, request: EvaluationRequest, trace: Trace | None, position: int) -> Self:
        parameters = request.sweep.points()[position]
        point = request.at(parameters)
        scenario, warnings = point.scenario(trace)
        prediction, found = predict(point, scenario, warnings)
        traffic = None if request.traffic is None else request.traffic.resolve(point.radio_on_air)
        simulate = partial(
            Simulation.of,
            channel=scenario.channel,
            slots=request.slots,
            seed=request.seed,
            traffic=traffic,
            chunk_slots=effort_for(scenario).chunk_slots,
        )
        endless, needs_baselines = found.endless_benchmarks, traffic or scenario.shares_meet_long_fades
        baselines = {name: simulate(policy) for name, policy in found.baselines.items() if needs_baselines}
        simulation = simulate(found.promise.policy, benchmark_policies=endless.policies)
        return cls(parameters, prediction, simulation, baselines, found.kept_fractions)

    def pieces(self) -> list[Piece]:
        """They can be simulated apart, and depend on the request alone."""
        return [piece for simulation in (self.simulation, *self.baselines.values()) for piece in simulation.pieces()]

    def advance(self, piece: Piece, request: EvaluationRequest, trace: Trace | None, seconds: float) -> None:
        """Simulate a piece for about `seconds`, or to its end."""
        scenario, pause_at = self._scenario(request, trace), time.monotonic() + seconds
        channel = scenario.channel_with_feedback if request.feedback else scenario.channel
        while not piece.finished:
            piece.simulate_chunk(channel)
            if time.monotonic() >= pause_at:
                return

    def measured(self, pieces: Sequence[Piece]) -> tuple[Measured, dict[str, Measured]]:
        """The policy's run and the baselines', from all their pieces, finished and in order."""
        left = iter(pieces)
        measured, *others = (
            simulation.measured(list(islice(left, len(simulation.pieces()))))
            for simulation in (self.simulation, *self.baselines.values())
        )
        return measured, dict(zip(self.baselines, others, strict=True))

    def result(self, pieces: Sequence[Piece], request: EvaluationRequest, trace: Trace | None) -> Point:
        prediction, mhz = self.prediction, request.symbol_rate_mhz
        measured, baselines = self.measured(pieces)
        scenario = self._scenario(request, trace)
        benchmarks = self._benchmarks(measured, {} if request.traffic else baselines, scenario.share1 is not None)
        fields = rate_fields(measured.rates, benchmarks, measured.losses, request)
        warnings = messages_in(prediction.warnings, prediction.warning_spans)
        warnings = [warning for warning in warnings if warning not in gain_warnings(prediction.gain_percent)]
        warnings += _length_warnings(scenario, request.slots)
        if request.traffic:
            carried = {name: baseline.rates.capacity for name, baseline in baselines.items()}
            fields |= gain_fields(measured.rates.capacity, carried, request)
            fields["traffic"] = TrafficCarried(
                offered_mbps=request.traffic.mean_mbps,
                cooperation=_carried(measured, mhz),
                no_cooperation=_carried(baselines["non_orthogonal"], mhz),
                relay=_carried(baselines["relay"], mhz),
                ofdma=_carried(baselines["ofdma"], mhz) if request.modem else None,
            )
            warnings += _overload_warnings(fields["traffic"])
        warnings += gain_warnings(fields["gain_percent"])
        reached = {"mean_delay_slots": measured.mean_delay_slots}
        return Point(
            parameters=self.parameters,
            slots=request.slots,
            mu=prediction.mu,
            **fields,
            cooperates=prediction.cooperates,
            band=prediction.band,
            carrier=prediction.carrier,
            hardware=prediction.hardware,
            ci95_mbps=measured.ci95 * mhz,
            predicted_capacity_mbps=prediction.capacity_mbps,
            buffer=prediction.buffer and prediction.buffer.model_copy(update=reached),
            mean_backlog_bits=measured.mean_backlog_bits,
            peak_backlog_bits=measured.peak_backlog_bits,
            mean_delay_slots=measured.mean_delay_slots,
            median_decoding_delay_slots=measured.median_decoding_delay_slots,
            p99_decoding_delay_slots=measured.p99_decoding_delay_slots,
            **warning_fields(warnings),
        )

    def _benchmarks(self, measured: Measured, baselines: Mapping[str, Measured], has_shares: bool) -> Benchmarks:
        """For cells that always have data."""
        endless, cell1_fraction = measured.benchmarks, measured.rates.cell1_fraction
        if baselines:
            carried = {
                name: each.rates.in_proportion(cell1_fraction) if has_shares else each.rates.capacity
                for name, each in baselines.items()
            }
            return endless._replace(**carried)
        return endless._replace(
            **{name: getattr(endless, name) * fraction for name, fraction in self.kept_fractions.items()}
        )

    def _scenario(self, request: EvaluationRequest, trace: Trace | None) -> Scenario:
        return request.at(self.parameters).scenario(trace)[0]


def _carried(measured: Measured, symbol_rate_mhz: float) -> Carried:
    (cell1, cell2), (rate1, rate2) = measured.carried, measured.rates.cell_rates
    return Carried(
        carried_mbps=(rate1 * symbol_rate_mhz, rate2 * symbol_rate_mhz),
        overloaded=(cell1.overloaded, cell2.overloaded),
        mean_delay_slots=(cell1.mean_delay_slots, cell2.mean_delay_slots),
        median_delay_slots=(cell1.median_delay_slots, cell2.median_delay_slots),
        p99_delay_slots=(cell1.p99_delay_slots, cell2.p99_delay_slots),
    )


def _overload_warnings(traffic: TrafficCarried) -> list[str]:
    cells = zip(traffic.cooperation.overloaded, traffic.offered_mbps, traffic.cooperation.carried_mbps, strict=True)
    return [
        f"Cell {cell} is overloaded: {carried:.1f} of its {offered:g} Mbit/s are carried, and its queue only grows."
        for cell, (overloaded, offered, carried) in enumerate(cells, 1)
        if overloaded
    ]


def _length_warnings(scenario: Scenario, slots: int) -> list[str]:
    warnings = slow_fading_warnings(scenario, slots, "interval")
    if isinstance(scenario.truth, TraceChannel) and slots < (rows := len(scenario.truth.snr)):
        warnings.append(f"Only the first {slots:,} of the trace's {rows:,} rows were replayed. Raise slots.")
    if slots < _FEW_SLOTS:
        warnings.append(f"With fewer than {_FEW_SLOTS:,} slots the interval is not to be trusted.")
    return warnings
