"""A shadow run: what a stored policy would have delivered on another channel, such as yesterday's recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from backhaul.core import stored_policy
from backhaul.core.benchmarks import BenchmarkPolicies
from backhaul.core.calibration.effort import effort_for
from backhaul.core.policy import Policy
from backhaul.core.simulation.simulator import Measured, Piece, Simulation
from backhaul.messages import mention
from backhaul.operations.calibrating import predict
from backhaul.operations.evaluating import CalibratedPoint
from backhaul.schemas.csi import Trace
from backhaul.schemas.evaluation import EvaluationRequest, Point, Shadow, Timeline
from backhaul.schemas.shadow import ShadowRequest
from backhaul.schemas.spans import messages_in, warning_fields

_MOST_STRETCHES, _SHORTEST_STRETCH_SLOTS = 192, 50  # A shorter one would show only the buffer filling and draining.
_NOTICEABLE = 0.05


@dataclass(frozen=True)
class ShadowedPoint(CalibratedPoint):
    """The baselines are calibrated on the channel itself, which is the best that they could have known."""

    fresh_capacity_mbps: float

    @classmethod
    def start(cls, request: EvaluationRequest, trace: Trace | None, position: int) -> Self:
        assert isinstance(request, ShadowRequest)
        point = request.at({})
        scenario, warnings = point.scenario(trace)
        fresh, found = predict(point, scenario, list(warnings))

        def simulation_of(policy: Policy, benchmark_policies: BenchmarkPolicies | None = None) -> Simulation:
            traffic = request.traffic.resolve(point.radio_on_air) if request.traffic else None
            stretches = min(_MOST_STRETCHES, max(1, request.slots // _SHORTEST_STRETCH_SLOTS))
            sizes = effort_for(scenario).chunk_slots, stretches
            return Simulation.of(
                policy, scenario.channel, request.slots, request.seed, benchmark_policies, traffic, *sizes
            )

        if request.modem and not request.reports.age_slots:
            warnings.append(
                "Each decision is judged on the very slot that was reported, which no controller can act on. Set "
                + mention("/reports/age_slots")
                + "."
            )
        return cls(
            parameters={},
            prediction=request.shadowed.calibration.model_copy(update=warning_fields(warnings)),
            simulation=simulation_of(
                stored_policy.from_document(request.shadowed.policy), found.endless_benchmarks.policies
            ),
            baselines={name: simulation_of(policy) for name, policy in found.baselines.items()},
            kept_fractions=found.kept_fractions,
            fresh_capacity_mbps=fresh.capacity_mbps,
        )

    def result(self, pieces: Sequence[Piece], request: EvaluationRequest, trace: Trace | None) -> Point:
        assert isinstance(request, ShadowRequest)
        point, calibration = super().result(pieces, request, trace), request.shadowed.calibration
        measured, baselines = self.measured(pieces)

        def over_time(run: Measured) -> list[float]:
            return [mean * request.symbol_rate_mhz for mean in run.batch_means]

        timeline = Timeline(
            end_slot=list(self.simulation.batch_ends),
            capacity_mbps=over_time(measured),
            ordinary_macro_mbps=over_time(baselines["non_orthogonal"]),
        )
        shadow = Shadow(
            calibration_id=calibration.id,
            promised_gain_percent=calibration.gain_percent,
            fresh_capacity_mbps=self.fresh_capacity_mbps,
            timeline=timeline,
        )
        warnings = messages_in(point.warnings, point.warning_spans)
        if not request.traffic:
            warnings += self._shortfall_warnings(point, request.radio_on_air.slot_ms)
        return point.model_copy(update={"shadow": shadow, **warning_fields(warnings)})

    def _shortfall_warnings(self, point: Point, slot_ms: float) -> list[str]:
        shortfall_mbps = (1 - _NOTICEABLE) * self.fresh_capacity_mbps - point.capacity_mbps
        if shortfall_mbps <= 0:
            return []
        if shortfall_mbps * point.slots * slot_ms * 1e3 < point.peak_backlog_bits:
            cause = "the run is short beside its buffer" if point.buffer else "no buffer bounds the backlog"
            return [f"What was still stored at the end did not arrive, and that shows, since {cause}."]
        return [
            f"A policy for this channel would promise {self.fresh_capacity_mbps:.3g} Mbit/s, where this one "
            f"delivers {point.capacity_mbps:.3g}. Calibrate again."
        ]
