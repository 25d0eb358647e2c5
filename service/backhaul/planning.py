"""Calibrating a request: the work behind the routes, the jobs and the command line."""

from backhaul.core import calibration
from backhaul.core.channel import TraceChannel
from backhaul.core.decibels import to_db
from backhaul.core.policy import Policy
from backhaul.core.tuning.judge import CORRELATED_SLOTS
from backhaul.core.tuning.tuner import DelayTargetError
from backhaul.errors import InvalidInputError
from backhaul.schemas.calibration import BufferReached, CalibrateRequest, Preview, rate_fields
from backhaul.schemas.csi import Trace

_FEW_CYCLES = 500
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
        warnings += slow_fading_warnings(scenario, CORRELATED_SLOTS, "prediction")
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


def slow_fading_warnings(scenario: calibration.Scenario, slots: int, figure: str) -> list[str]:
    if isinstance(scenario.channel, TraceChannel) or scenario.channel.doppler_cycles_per_slot is None:
        return []
    cycles = scenario.channel.doppler_cycles_per_slot * slots
    if cycles >= _FEW_CYCLES:
        return []
    return [f"The {figure} rests on only {cycles:.0f} Doppler cycles, so it is rough."]
