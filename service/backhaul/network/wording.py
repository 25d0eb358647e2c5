"""What a plan says in words: what it assumed, and where its figures mislead."""

import re
from collections.abc import Iterable, Iterator, Sequence

from backhaul.network.link_warnings import link_warnings
from backhaul.operations.equipment_words import (
    carrier_words,
    fading_words,
    hardware_words,
    modem_words,
    path_loss_words,
    reports_words,
)
from backhaul.readers.refusals import counted
from backhaul.schemas.plan import PlanRequest
from backhaul.schemas.plan_result import Group, PlannedCell, Unserved
from backhaul.schemas.site import site_warnings

_OF_PAIRS = {"Buffers and reports": "endless and exact"}
_NAMED_GROUPS = 4  # A warning only counts the others, so that it stays short.
_FIGURE = re.compile(r"[-+]?\d[\d.,e+-]*")


def assumptions(request: PlanRequest, of_sharing: str) -> dict[str, str]:
    radio, band = request.radio_on_air, request.band
    own_powers = " or a site's own" if any(cell.tx_power_dbm is not None for cell in request.cells) else ""
    rows = {
        "Sharing": of_sharing,
        "Groups": "of one or two cells",
        "Modem": modem_words(request.modem) + ("" if request.modem else ", which no radio can send"),
        "Radio": f"{radio.bandwidth_mhz:g} MHz, power {radio.tx_power_dbm[0]:g} dBm{own_powers}, "
        f"noise figure {radio.noise_figure_db:g} dB",
        "Carrier": carrier_words(request.carrier),
        "Path loss": path_loss_words(request.propagation),
        "Fading": fading_words(request.fading),
        "Macro's antennas": str(request.antennas),
    }
    if given := len(request.budget.given()[0]):
        others = "other cells cannot exchange" if request.links else "the rest are modelled"
        rows["Links"] = f"{given:,} given; {others}"
    if band:
        overhead = "" if request.carrier else f"overhead {band.overhead:g}, "
        subbands = counted(band.subbands, "subband")
        rows["Band"] = f"{subbands} for each group, {overhead}delay spread {request.delay_spread_ns:g} ns"
        rows["Hardware"] = hardware_words(request.hardware)
    return rows | (_of_a_scheduler(request) if request.sharing == "scheduled" else _OF_PAIRS)


def _of_a_scheduler(request: PlanRequest) -> dict[str, str]:
    assert request.band
    in_time = f", Doppler shift {request.doppler_hz:g} Hz" if request.doppler_hz else ""
    return {
        "Groups": f"of up to {counted(request.max_group_cells, 'cell')}",
        "Fading": fading_words(request.fading) + in_time,
        "Macro's antennas": f"{request.antennas}, with {counted(request.macro_layers, 'layer')}",
        "Band": f"{counted(request.band.subbands, 'subband')}, delay spread {request.delay_spread_ns:g} ns",
        "Hardware": hardware_words(request.hardware.model_copy(update={"superposition": False})),
        "Reports": reports_words(request.reports),
    }


def unserved(cell: PlannedCell, shortfall: str) -> Unserved:
    link = f"At {cell.distance_m:,.0f} m from the macro its mean SNR is {cell.mean_snr_db:.1f} dB"
    return Unserved(name=cell.name, reason=f"{link}, so {shortfall}, and no free neighbour can make that up.")


def warnings(request: PlanRequest, groups: Sequence[Group], of_sharing: Iterable[str]) -> list[str]:
    general = [*request.equipment_warnings(), *link_warnings(request, groups)]
    return [
        *dict.fromkeys([*request.notes, *site_warnings(request.macro, request.cells)]),
        *general,
        *_about_overloads(groups if request.sharing != "scheduled" else ()),  # Layers share their blocks.
        *of_sharing,
        *_about_antennas(request, groups),
        *_about_pairs(groups, general),
    ]


def _about_overloads(groups: Sequence[Group]) -> Iterator[str]:
    if greedy := [group for group in groups if group.airtime > 1]:
        yield f"Even all of the macro's time and band would not carry the demand of {names_of(greedy)}."


def _about_antennas(request: PlanRequest, groups: Sequence[Group]) -> Iterator[str]:
    if request.antennas > 2 and len(groups) > 1 and request.sharing != "scheduled":
        yield (
            f"With {request.antennas} antennas the macro could hear more than two cells at once. Groups stop at two, "
            "so the plan and its benchmarks all understate what it can carry. A scheduled plan does not."
        )


def _about_pairs(groups: Sequence[Group], already_told: Sequence[str]) -> Iterator[str]:
    """Warnings that differ only in their figures are told once."""
    kinds: dict[str, tuple[str, list[Group]]] = {}
    for group in groups:
        for text in group.warnings or ():
            if text not in already_told:
                kinds.setdefault(_FIGURE.sub("", text), (text, []))[1].append(group)
    for text, (first, *others) in kinds.values():
        differ = any(text not in (other.warnings or ()) for other in others)
        likewise = f" So too{', with other figures,' if differ else ''} for {names_of(others)}." if others else ""
        yield f"Calibrating {names_of([first])}: " + text + likewise


def names_of(groups: Sequence[Group]) -> str:
    names = ", ".join(" with ".join(map(repr, group.cells)) for group in groups[:_NAMED_GROUPS])
    return names + (f" and {len(groups) - _NAMED_GROUPS:,} more" if len(groups) > _NAMED_GROUPS else "")
