"""Calibrating a request: the work behind the routes, the jobs, the library and the command line."""

from collections.abc import Callable
from typing import Any

from backhaul.core import progress
from backhaul.core.calibration.buffer.tuner import DelayTargetError
from backhaul.core.calibration.calibrate import Calibration, calibrate_scenario
from backhaul.core.calibration.effort import effort_for
from backhaul.core.calibration.promise import Promise
from backhaul.core.calibration.scenario import Scenario
from backhaul.core.channel.recording import Subcarriers
from backhaul.core.channel.sources import TraceChannel
from backhaul.core.decibels import to_db
from backhaul.core.modem.grid import ResourceGrid
from backhaul.core.policy import Policy
from backhaul.core.rates import NOTHING
from backhaul.errors import InvalidInputError
from backhaul.messages import mention
from backhaul.operations.plausibility import is_faint, scenario_warnings
from backhaul.schemas.band import CalibratedBand
from backhaul.schemas.calibration import BufferReached, CalibrateRequest, Preview, gain_warnings, rate_fields
from backhaul.schemas.carrier import CalibratedCarrier
from backhaul.schemas.csi import Trace
from backhaul.schemas.modem import CalibratedModem
from backhaul.schemas.spans import warning_fields

_FEW_CYCLES = 500
_CLEARLY_LESS = 0.9
_ROUGH = 0.02  # Of the capacity.


def calibrate(
    request: CalibrateRequest, trace: Trace | None, on_progress: Callable[[float], object] | None = None
) -> tuple[Preview, Policy]:
    with progress.reporting(on_progress):
        preview, found = predict(request, *request.scenario(trace))
    return preview, found.promise.policy


def predict(request: CalibrateRequest, scenario: Scenario, warnings: list[str]) -> tuple[Preview, Calibration]:
    """For a request that has been resolved, with the warnings that this gave."""
    try:
        found = calibrate_scenario(scenario)
    except DelayTargetError as error:
        reason = (
            "A stored bit waits for the next slot, so give 1 or more. The least that can be met with cooperation, "
            f"going by a quick survey, is {error.surveyed_slots:.2f} slots."
        )
        raise InvalidInputError(("/buffer/mean_delay_slots", reason)) from None

    promise, mhz = found.promise, request.symbol_rate_mhz
    buffer = modem = None
    if promise.limit_bits is not None:
        buffer = BufferReached(
            limit_bits=promise.limit_bits,
            mean_delay_slots=promise.mean_delay_slots,
            endless_capacity_mbps=promise.endless.rates.capacity * mhz,
        )
    if request.modem and scenario.sheet:
        backoff = promise.policy.backoff
        modem = CalibratedModem.of(scenario.sheet, backoff, request.modem.evm_db, scenario.grid)
    fields = rate_fields(promise.rates, found.benchmarks, promise.losses, request)
    warnings = [
        *warnings,
        *scenario_warnings(request, scenario),
        *_policy_warnings(scenario, promise),
        *_uncertainty_warnings(scenario, promise, mhz),
        *_unfairness_warnings(scenario, found, mhz),
        *_ofdma_warnings(scenario, found, mhz),
        *gain_warnings(fields["gain_percent"]),
    ]
    preview = Preview(
        mu=promise.endless.mu,
        **fields,
        cooperates=promise.endless.stored > 0 or promise.rates.mode_share[2] < 1,
        buffer=buffer,
        **warning_fields(warnings),
        ci95_mbps=None if promise.ci95 is None else promise.ci95 * mhz,
        mean_snr_db=tuple(map(to_db, scenario.truth.mean_snr)),
        radio=request.radio_on_air,
        modem=modem,
        **(_band_fields(request, scenario.grid, promise.policy.subcarriers) if scenario.grid else {}),
    )
    return preview, found


def _band_fields(request: CalibrateRequest, grid: ResourceGrid, recorded: Subcarriers | None) -> dict[str, Any]:
    overhead, carrier = grid.overhead, None
    if grid.carrier:
        overhead = 1 - request.symbol_rate_mhz / request.radio_on_air.bandwidth_mhz
        carrier = CalibratedCarrier.of(grid)
    band = CalibratedBand(subbands=grid.subbands, overhead=overhead, antennas=grid.antennas)
    if recorded:
        runs = recorded.runs(grid.subbands, grid.covered)
        band = band.model_copy(update={"subcarriers": recorded.logged, "subcarrier_runs": runs})
    return {"band": band, "carrier": carrier, "hardware": request.hardware}


def slow_fading_warnings(scenario: Scenario, slots: int, figure: str) -> list[str]:
    if isinstance(scenario.truth, TraceChannel) or scenario.truth.doppler_cycles_per_slot is None:
        return []
    cycles = scenario.truth.doppler_cycles_per_slot * slots
    if cycles >= _FEW_CYCLES:
        return []
    return [f"The {figure} rests on only {cycles:.0f} Doppler cycles, so it is rough."]


def _policy_warnings(scenario: Scenario, promise: Promise) -> list[str]:
    warnings, policy = [], promise.policy
    if not policy.cooperates:
        within = " within this delay" if scenario.delay_target_slots else ""
        warnings.append(f"Cooperation does not pay here{within}, so this policy does not cooperate.")
    elif policy.one_at_a_time:
        why = "A beam does not pay here" if scenario.hardware.beam else "Sending at once does not pay here"
        warnings.append(f"{why}, so this policy only relays.")
    elif not scenario.has_buffer and promise.endless.has_many_ties:
        warnings.append(
            f"Modes tie in over {promise.endless.tied_share:.0%} of the slots, and reach this capacity only by "
            "taking turns. Calibrate with a buffer, or send a state with each slot."
        )
    if promise.endless.mu == 1 and not scenario.is_steered:
        warnings.append("The two cells hardly ever reach the macro in the same slot, so a beam gains nothing.")
    if scenario.sheet and not promise.rates.capacity and not is_faint(scenario):
        in_shares = "" if scenario.share1 is None else " in these shares"
        warnings.append(
            f"Nothing arrives{in_shares}: a link that is needed never reaches the SNR of the modem's lowest step."
        )
    return warnings


def _ofdma_warnings(scenario: Scenario, found: Calibration, mhz: float) -> list[str]:
    capacity, ofdma = found.promise.rates.capacity, found.benchmarks.ofdma or 0.0
    if scenario.grid or ofdma <= capacity + NOTHING:
        return []
    return [
        "Splitting the band, as any LTE or 5G uplink does, delivers more than this policy: "
        f"{ofdma * mhz:.1f} against {capacity * mhz:.1f} Mbit/s. "
        "To do that too, use " + mention("/band") + "."
    ]


def _uncertainty_warnings(scenario: Scenario, promise: Promise, mhz: float) -> list[str]:
    if promise.ci95 is None:
        return []
    warnings = slow_fading_warnings(scenario, effort_for(scenario).long_slots, "prediction")
    if promise.ci95 > _ROUGH * promise.rates.capacity:
        warnings.append(f"The capacity is known only to within {promise.ci95 * mhz:.2g} Mbit/s either way.")
    return warnings


def _unfairness_warnings(scenario: Scenario, found: Calibration, mhz: float) -> list[str]:
    promise, means = found.promise, found.endless_benchmarks.means
    if scenario.share1 is not None:
        if promise.rates.cell1_fraction == scenario.share1:
            return []
        return [
            f"The shares cannot be kept on this channel: cell 1 gets {promise.rates.cell1_fraction:.1%} of what "
            f"arrives, not {scenario.share1:.1%}. The benchmarks are for that proportion."
        ]
    return [
        f"Cell {cell} gets {rate * mhz:.1f} Mbit/s, where by taking turns it would get "
        f"{own / 2 * mhz:.1f}. This policy seeks the highest sum; set " + mention("/shares") + " to serve both cells."
        for cell, (rate, own) in enumerate(zip(promise.rates.cell_rates, (means.alone1, means.alone2), strict=True), 1)
        if rate < _CLEARLY_LESS * own / 2
    ]
