"""Calibrating a request: the work behind the routes, the jobs, the library and the command line."""

from backhaul.core.calibration.buffer.judge import correlated_slots
from backhaul.core.calibration.buffer.tuner import DelayTargetError
from backhaul.core.calibration.calibrate import Calibration, Scenario, calibrate_scenario
from backhaul.core.channel.sources import TraceChannel
from backhaul.core.decibels import to_db
from backhaul.core.policy import Policy, SteeredPolicy
from backhaul.errors import InvalidInputError
from backhaul.messages import mention
from backhaul.operations.plausibility import is_faint, scenario_warnings
from backhaul.schemas.calibration import BufferReached, CalibrateRequest, Preview, rate_fields
from backhaul.schemas.csi import Trace
from backhaul.schemas.modem import CalibratedModem
from backhaul.schemas.spans import warning_fields

_FEW_CYCLES = 500
_MANY_TIES = 0.01
_CLEARLY_LESS = 0.9


def calibrate(request: CalibrateRequest, trace: Trace | None) -> tuple[Preview, Policy]:
    preview, found = predict(request, *request.scenario(trace))
    return preview, found.policy


def predict(request: CalibrateRequest, scenario: Scenario, warnings: list[str]) -> tuple[Preview, Calibration]:
    """For a request that has been resolved, with the warnings that this gave."""
    try:
        found = calibrate_scenario(scenario)
    except DelayTargetError as error:
        reason = f"No policy that cooperates meets this. The least that can be met is {error.least_slots:.2f} slots."
        raise InvalidInputError(("/buffer/mean_delay_slots", reason)) from None

    warnings = warnings + scenario_warnings(request, scenario)
    buffer = modem = None
    if found.limit_bits is not None:
        buffer = BufferReached(
            limit_bits=found.limit_bits,
            mean_delay_slots=found.mean_delay_slots,
            endless_capacity_mbps=found.endless.rates.capacity * request.radio.bandwidth_mhz,
        )
    if request.modem and scenario.sheet:
        modem = CalibratedModem.of(scenario.sheet, found.policy.rules.modem.backoff, request.modem.evm_db)
    preview = Preview(
        mu=found.endless.mu,
        **rate_fields(found.rates, found.benchmarks, found.losses if modem else None, request.radio),
        cooperates=found.endless.stored > 0,
        buffer=buffer,
        **warning_fields(
            warnings
            + _policy_warnings(scenario, found)
            + _unfairness_warnings(scenario, found, request.radio.bandwidth_mhz)
        ),
        mean_snr_db=tuple(map(to_db, scenario.truth.mean_snr)),
        radio=request.radio,
        modem=modem,
    )
    return preview, found


def slow_fading_warnings(scenario: Scenario, slots: int, figure: str) -> list[str]:
    if isinstance(scenario.truth, TraceChannel) or scenario.truth.doppler_cycles_per_slot is None:
        return []
    cycles = scenario.truth.doppler_cycles_per_slot * slots
    if cycles >= _FEW_CYCLES:
        return []
    return [f"The {figure} rests on only {cycles:.0f} Doppler cycles, so it is rough."]


def _policy_warnings(scenario: Scenario, found: Calibration) -> list[str]:
    warnings, steered = [], isinstance(found.policy, SteeredPolicy)
    if not found.policy.rules.cooperates:
        warnings.append("Cooperation does not pay here, so this policy does not cooperate.")
    elif scenario.has_buffer:
        warnings += slow_fading_warnings(scenario, correlated_slots(steered), "prediction")
    elif found.endless.tied_share > _MANY_TIES:
        warnings.append(
            f"Modes tie in over {found.endless.tied_share:.0%} of the slots, and reach this capacity only by "
            "taking turns. Calibrate with a buffer, or send a state with each slot."
        )
    if found.endless.mu == 1 and not steered:
        warnings.append("The two cells hardly ever reach the macro in the same slot, so a beam gains nothing.")
    if scenario.sheet and not found.rates.capacity and not is_faint(scenario):
        warnings.append("Nothing arrives: a link that is needed never reaches the SNR of the modem's lowest step.")
    return warnings


def _unfairness_warnings(scenario: Scenario, found: Calibration, bandwidth_mhz: float) -> list[str]:
    if scenario.share1 is not None:
        return []
    alone = (found.endless.benchmark_means.alone1, found.endless.benchmark_means.alone2)
    return [
        f"Cell {cell} gets {rate * bandwidth_mhz:.1f} Mbit/s, where by taking turns it would get "
        f"{own / 2 * bandwidth_mhz:.1f}. This policy seeks the highest sum; set "
        + mention("/shares")
        + " to serve both cells."
        for cell, (rate, own) in enumerate(zip(found.rates.cell_rates, alone, strict=True), 1)
        if rate < _CLEARLY_LESS * own / 2
    ]
