"""Warnings about flags, and fields of the JSON file, that change nothing in the result."""

from collections.abc import Collection, Iterator

from backhaul.cli.flags import CHANNEL_FLAGS
from backhaul.messages import mention
from backhaul.schemas.calibration import CalibrateRequest
from backhaul.schemas.channel import NoFading
from backhaul.schemas.csi import Trace
from backhaul.schemas.evaluation import EvaluationRequest

_SWEPT = {
    "tx_power_dbm": "/radio/tx_power_dbm",
    "antennas": "/channel/antennas",
    "delay_spread_ns": "/channel/delay_spread_ns",
    "buffer_limit_bits": "/buffer/limit_bits",
    "buffer_mean_delay_slots": "/buffer/mean_delay_slots",
    "reports_age_slots": "/reports/age_slots",
    "reports_phase_error_deg": "/reports/phase_error_deg",
    "cell1_share": "/shares",
}


def no_effect_warnings(request: CalibrateRequest, trace: Trace | None, flagged: Collection[str]) -> list[str]:
    """`flagged` are the pointers that flags have set."""
    in_file = {
        f"/{section}/{name}"
        for section, fields in request.essentials().items()
        if isinstance(fields, dict)
        for name in fields
    }
    return [
        mention(pointer) + " has no effect" + reason + "."
        for pointer, reason in _fields_without_effect(request, trace)
        if pointer in flagged or pointer in in_file
    ]


def _fields_without_effect(request: CalibrateRequest, trace: Trace | None) -> Iterator[tuple[str, str]]:
    channel = request.channel
    if channel.source != "geometry":
        for flag in CHANNEL_FLAGS:
            if flag.pointer.startswith("/channel/geometry/"):
                yield flag.pointer, ": the channel is not given as distances"
    elif channel.geometry and channel.geometry.path_loss_exponent == 2:
        yield "/channel/geometry/reference_distance_m", ": with an exponent of 2, the loss is that of free space"

    if channel.mean_snr_db or (trace and trace.is_snr):
        included = ": the channel is given as SNRs, which already include it"
        yield "/radio/noise_figure_db", included
        yield "/radio/noise_density_dbm_per_hz", included
        if len(set(request.radio.tx_power_dbm)) > 1:
            included = f" but on the link from cell 2 to cell 1{included}"
        yield "/radio/tx_power_dbm", included

    swept = request.sweep.axes() if isinstance(request, EvaluationRequest) else {}
    if channel.antennas == 1 and "antennas" not in swept:
        yield "/channel/separation_deg", ": one antenna cannot tell directions apart"
    if isinstance(channel.fading, NoFading):
        yield "/channel/delay_spread_ns", ": without fading, nothing is scattered"
    are_exact = request.reports.are_exact and not any(axis.startswith("reports") for axis in swept)
    if not request.hardware.beam:
        for pointer in ("/reports/phase_error_deg", "/reports/frequency_offset_hz"):
            yield pointer, ": only a beam needs the cells in phase"
    if are_exact and not (isinstance(request, EvaluationRequest) and request.feedback):
        yield "/reports/feedback_slots", ": with exact reports, nothing is lost"

    if isinstance(request, EvaluationRequest):
        yield from (
            (_SWEPT[axis], ": " + mention(f"/sweep/{axis}") + " takes its place") for axis in swept if axis in _SWEPT
        )
        if (trace or isinstance(channel.fading, NoFading)) and are_exact and request.traffic is None:
            yield "/seed", ": nothing in this scenario is drawn at random"
    elif request.buffer is None and request.shares is None and are_exact:
        for pointer in ("/radio/slot_ms", "/channel/doppler_hz"):
            yield pointer, " on the capacity: time matters only with a buffer, shares or poor reports"
