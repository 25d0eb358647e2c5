"""What a result rests on, in words, whether it was typed or left to a default."""

from math import degrees

from backhaul.operations.equipment_words import (
    carrier_words,
    fading_words,
    hardware_words,
    listed,
    modem_words,
    path_loss_words,
    reports_words,
)
from backhaul.readers.refusals import counted
from backhaul.schemas.calibration import CalibrateRequest
from backhaul.schemas.csi import Trace
from backhaul.schemas.evaluation import EvaluationRequest
from backhaul.schemas.propagation import Geometry
from backhaul.schemas.trace import TraceSummary


def assumptions(request: CalibrateRequest, trace: Trace | None, file: TraceSummary | None) -> dict[str, str]:
    swept = request.sweep.axes() if isinstance(request, EvaluationRequest) else {}

    def unless_swept(axis: str, *values: float) -> str:
        return "(swept)" if axis in swept else listed(values)

    channel, radio, reports = request.channel, request.radio_on_air, request.reports
    rows = _of_the_trace(file) if file else {}
    if channel.source == "geometry":
        geometry = channel.geometry or Geometry()
        between_m, *macro_m = geometry.distance_m
        rows["Distances"] = f"{unless_swept('d0_m', between_m)} m between the cells; {listed(macro_m)} m to the macro"
        rows["Path loss"] = path_loss_words(geometry)
    if trace is None:
        rows["Fading"] = fading_words(channel.fading)
        rows["Fading"] += f", Doppler {channel.doppler_hz:g} Hz" if channel.doppler_hz else ""
    rows["Radio"] = f"{radio.bandwidth_mhz:g} MHz, "
    rows["Radio"] += (
        f"an uplink slot every {radio.slot_ms:.3g} ms" if request.carrier else f"slots of {radio.slot_ms:g} ms"
    )
    if not (channel.mean_snr_db or (trace and trace.is_snr)):
        powers = unless_swept("tx_power_dbm", *radio.tx_power_dbm)
        rows["Radio"] += f", powers {powers} dBm, noise figure {radio.noise_figure_db:g} dB"
    rows["Modem"] = modem_words(request.modem)
    if request.band and (multipath := request.multipath()):
        overhead = "" if request.carrier else f"overhead {request.band.overhead:g}, "
        spread_ns = unless_swept("delay_spread_ns", channel.delay_spread_ns)
        spread = "" if trace else f"delay spread {spread_ns} ns"
        rows["Band"] = f"{request.band.subbands} subbands, {overhead}{spread}".removesuffix(", ")
        rows["Carrier"], rows["Hardware"] = carrier_words(request.carrier), hardware_words(request.hardware)
        rows["Macro's antennas"] = unless_swept("antennas", trace.antennas if trace else channel.antennas)
        if channel.antennas > 1 or "antennas" in swept:
            separation_deg = degrees(multipath.separation_rad)
            by_distance = channel.separation_deg is None and "d0_m" in swept
            rows["Macro's antennas"] += f", cells {'(swept)' if by_distance else f'{separation_deg:.3g}'} deg apart"
    if not reports.are_exact or any(axis.startswith("reports") for axis in swept):
        age = unless_swept("reports_age_slots", reports.age_slots)
        rows["Reports"] = reports_words(reports, age, unless_swept("reports_phase_error_deg", reports.phase_error_deg))
    if request.shares:
        rows["Shares"] = unless_swept("cell1_share", *request.shares)
    return rows


def _of_the_trace(file: TraceSummary) -> dict[str, str]:
    columns = [column for column in file.columns if column]
    rows = {"Trace": f"{file.rows:,} rows ({file.rows_dropped:,} dropped) from {ascii(columns)[1:-1]}"}
    if file.subcarriers == file.antennas == 1:
        return rows
    rows["  each"] = f"{counted(file.subcarriers, 'subcarrier')} and {counted(file.antennas, 'antenna')}"
    figures = {"K (dB)": file.k_db, "delay spread (ns)": file.delay_spread_ns, "coherence time (ms)": file.coherence_ms}
    for name, by_link in figures.items():
        rows[f"  {name}"] = ", ".join("-" if figure is None else f"{figure:g}" for figure in by_link or ())
    return rows | ({} if file.correlation is None else {"  the cells' correlation": f"{file.correlation:.2f}"})
