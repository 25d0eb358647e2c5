"""Warnings about a scenario that can be calculated, but cannot exist or lies outside the model."""

from collections.abc import Iterator

from backhaul.core.calibration.scenario import Scenario
from backhaul.messages import mention
from backhaul.operations.path_warnings import geometry_warnings
from backhaul.schemas.calibration import CalibrateRequest
from backhaul.schemas.propagation import Geometry

_FAST_CYCLES_PER_SLOT = 0.1  # Clarke's correlation across one slot has then fallen to 0.9.
_WIDE_SUBBAND_CYCLES = 0.5  # From a subband's middle to its edge, the correlation has then fallen to a half.
_FAINT_SNR = 1e-3
_WHY_FAINT = {
    "geometry": "Distances are in metres, the carrier in GHz and powers in dBm: was another unit meant?",
    "mean_gain_db": "Gains include the antennas, and powers are in dBm: was another unit meant?",
}


def scenario_warnings(request: CalibrateRequest, scenario: Scenario) -> list[str]:
    warnings: list[str] = []
    if request.channel.source == "geometry":
        warnings += geometry_warnings(request.channel.geometry or Geometry(), request.channel.fading)
    warnings += _fast_fading(request)
    warnings += _wide_subbands(scenario)
    if is_faint(scenario):
        cause = _WHY_FAINT.get(request.channel.source, "Were gains or dBm given as SNRs?")
        warnings.append(f"Both links to the macro have a mean SNR below -30 dB. {cause}")
    return warnings


def is_faint(scenario: Scenario) -> bool:
    return max(scenario.truth.mean_snr[1:]) < _FAINT_SNR


def _wide_subbands(scenario: Scenario) -> Iterator[str]:
    if scenario.multipath and scenario.multipath.spread_cycles > _WIDE_SUBBAND_CYCLES:
        yield (
            "With this delay spread the channel changes within a subband. The model holds it flat there, so these "
            "figures are too high. Raise " + mention("/band/subbands") + "."
        )


def _fast_fading(request: CalibrateRequest) -> Iterator[str]:
    doppler_hz = request.channel.doppler_hz or 0
    slot_ms = request.carrier.resolve().slot_ms if request.carrier else request.radio.slot_ms
    if (cycles := doppler_hz * slot_ms / 1e3) > _FAST_CYCLES_PER_SLOT:
        advice = ""
        if not request.reports.age_slots:
            advice = " Real reports would be out of date: set " + mention("/modem") + " and "
            advice += mention("/reports/age_slots") + " to see what is left."
        yield (
            f"At {doppler_hz:g} Hz the channel changes within a slot ({cycles:.2g} Doppler cycles in {slot_ms:g} ms). "
            f"The model holds it still, so these figures are too high." + advice
        )
