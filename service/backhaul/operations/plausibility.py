"""Warnings about a scenario that can be calculated, but cannot exist or lies outside the model."""

from collections.abc import Iterator

from backhaul.core.calibration.scenario import Scenario
from backhaul.core.channel.path_loss import PathLoss
from backhaul.messages import mention
from backhaul.schemas.calibration import CalibrateRequest
from backhaul.schemas.channel import LINK_NAMES, Geometry, Propagation

_SURVEY_ERROR = 1e-3  # Of the longest side, so that three sites in a line pass when their distances are rounded.
_PAPERS_EXCESS_DB = PathLoss(3.5, 80, 3.5).above_free_space_db(50)
_RAIN_GHZ = 10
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
        warnings += geometry_warnings(request.channel.geometry or Geometry())
    warnings += _fast_fading(request)
    warnings += _wide_subbands(scenario)
    if is_faint(scenario):
        cause = _WHY_FAINT.get(request.channel.source, "Were gains or dBm given as SNRs?")
        warnings.append(f"Both links to the macro have a mean SNR below -30 dB. {cause}")
    return warnings


def geometry_warnings(geometry: Geometry) -> list[str]:
    return [*_no_triangle(geometry), *_better_than_free_space(geometry), *carrier_warnings(geometry)]


def is_faint(scenario: Scenario) -> bool:
    return max(scenario.truth.mean_snr[1:]) < _FAINT_SNR


def _no_triangle(geometry: Geometry) -> Iterator[str]:
    between_m, macro1_m, macro2_m = geometry.distance_m
    least_m, most_m = abs(macro1_m - macro2_m), macro1_m + macro2_m
    slack_m = _SURVEY_ERROR * max(geometry.distance_m)
    if not least_m - slack_m <= between_m <= most_m + slack_m:
        yield (
            f"The distances form no triangle: cells that are {macro1_m:g} and {macro2_m:g} m from the macro are "
            f"{least_m:g} to {most_m:g} m apart, not {between_m:g}. The distance between the cells comes first."
        )


def _better_than_free_space(geometry: Geometry) -> Iterator[str]:
    for link, distance_m in zip(LINK_NAMES, geometry.distance_m, strict=True):
        excess_db = geometry.path_loss().above_free_space_db(distance_m)
        if excess_db > _PAPERS_EXCESS_DB + 1e-9:
            remedy = "Raise the path loss exponent to 2 or more"
            if distance_m < geometry.reference_distance_m:
                remedy = f"Distances are in metres; for one so short, lower the reference distance to {distance_m:g}"
            yield (
                f"At {distance_m:g} m, the link {link} comes out {excess_db:.1f} dB better than free space, which "
                f"no real link is. {remedy}."
            )


def carrier_warnings(propagation: Propagation) -> Iterator[str]:
    if propagation.carrier_ghz < _RAIN_GHZ:
        return
    yield f"Rain and oxygen loss are not modelled, and at {propagation.carrier_ghz:g} GHz they can matter."
    paper, kept = Propagation(), []
    if propagation.antenna_gain_dbi == paper.antenna_gain_dbi:
        kept.append("antennas of {:g}, {:g} and {:g} dBi".format(*paper.antenna_gain_dbi))
    if propagation.path_loss_exponent == paper.path_loss_exponent:
        kept.append(f"path loss exponent of {paper.path_loss_exponent:g}")
    if kept:
        yield (
            f"This keeps the paper's {' and its '.join(kept)}, chosen for {paper.carrier_ghz:g} GHz. A link at "
            f"{propagation.carrier_ghz:g} GHz usually has directional antennas and a line of sight."
        )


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
