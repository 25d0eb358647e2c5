"""Calibrating a request and evaluating a point: the work behind the routes, the jobs and the command line."""

import time
from dataclasses import dataclass
from typing import Any

from backhaul.core import calibration
from backhaul.core.channel import TraceChannel
from backhaul.core.policy import Policy
from backhaul.core.simulation import Simulation
from backhaul.core.tuning import REPLAY_SLOTS, DelayTargetError
from backhaul.errors import InvalidInputError
from backhaul.schemas.calibration import BufferReached, CalibrateRequest, Preview, rate_fields
from backhaul.schemas.csi import Trace
from backhaul.schemas.evaluation import EvaluationRequest, Point
from backhaul.schemas.radio import to_db

_FEW_CYCLES = 500
_FEW_SLOTS = 1000
_FAINT_SNR = 1e-3


def calibrate(request: CalibrateRequest, trace: Trace | None) -> tuple[Preview, Policy]:
    scenario, warnings = request.scenario(trace)
    try:
        found = calibration.calibrate(scenario)
    except DelayTargetError as error:
        reason = f"No policy that cooperates meets this. The least that can be met is {error.least_slots:.2f} slots."
        raise InvalidInputError(("/buffer/mean_delay_slots", reason)) from None

    buffer = None
    if found.limit_bits is not None:
        buffer = BufferReached(limit_bits=found.limit_bits, mean_delay_slots=found.mean_delay_slots)
        warnings += _slow_fading_warnings(scenario, REPLAY_SLOTS, "prediction")
    elif found.endless.tied_share > 0.01:
        warnings.append(
            f"Modes tie in over {found.endless.tied_share:.0%} of the slots, and reach this capacity only by "
            "taking turns. Calibrate with a buffer, or send a state with each slot."
        )
    if found.endless.mu == 1:
        warnings.append("The two cells hardly ever reach the macro in the same slot, so a beam gains nothing.")
    if max(scenario.channel.mean_snr[1:]) < _FAINT_SNR:
        warnings.append("Both links to the macro have a mean SNR below -30 dB. Were gains or dBm given as SNRs?")
    preview = Preview(
        mu=found.endless.mu,
        **rate_fields(found.rates, found.endless.benchmarks, request.radio),
        buffer=buffer,
        warnings=warnings,
        mean_snr_db=tuple(map(to_db, scenario.channel.mean_snr)),
        radio=request.radio,
    )
    return preview, found.policy


@dataclass
class PointRun:
    """One point of an evaluation, under way. It is small, and goes on the same in any process."""

    parameters: dict[str, float]
    prediction: Preview
    simulation: Simulation

    @classmethod
    def start(cls, request: EvaluationRequest, trace: Trace | None, index: int) -> "PointRun":
        parameters = request.sweep.points()[index]
        point = request.at(parameters)
        prediction, policy = calibrate(point, trace)
        channel = point.scenario(trace)[0].channel
        return cls(parameters, prediction, Simulation(policy, channel, request.slots, request.seed))

    @property
    def fraction(self) -> float:
        return self.simulation.slots_done / self.simulation.slots

    def advance(self, request: EvaluationRequest, trace: Trace | None, seconds: float) -> Point | None:
        """Simulate for about `seconds`, and give the result if that finishes the point."""
        scenario, _ = request.at(self.parameters).scenario(trace)
        pause_at = time.monotonic() + seconds
        while self.fraction < 1:
            self.simulation.step(scenario.channel)
            if self.fraction < 1 and time.monotonic() >= pause_at:
                return None
        return self._result(scenario)

    def _result(self, scenario: calibration.Scenario) -> Point:
        outcome, prediction, slots = self.simulation.outcome(), self.prediction, self.simulation.slots
        mhz = prediction.radio.bandwidth_mhz
        warnings = prediction.warnings + _slow_fading_warnings(scenario, slots, "interval")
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


def _slow_fading_warnings(scenario: calibration.Scenario, slots: int, figure: str) -> list[str]:
    if isinstance(scenario.channel, TraceChannel) or scenario.channel.doppler_cycles_per_slot is None:
        return []
    cycles = scenario.channel.doppler_cycles_per_slot * slots
    return [f"The {figure} rests on only {cycles:.0f} Doppler cycles, so it is rough."] * (cycles < _FEW_CYCLES)
