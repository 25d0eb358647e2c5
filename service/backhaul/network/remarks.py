"""What a plan says in words: what it assumed, and where its figures mislead."""

import re
from collections.abc import Iterator, Sequence
from math import fsum

from backhaul.messages import mention
from backhaul.operations.equipment_words import fading_words, modem_words, path_loss_words
from backhaul.operations.plausibility import carrier_warnings
from backhaul.readers.refusals import counted
from backhaul.schemas.plan import PlanRequest, site_warnings
from backhaul.schemas.plan_result import ByScheme, Group

_RESOURCE_BLOCK_MHZ = 0.18  # Twelve subcarriers of 15 kHz, whose slot is 1 ms. Shorter slots have wider ones.
_CLEARLY_MORE = 1.002
_UNUSED = 1e-6  # Of the band.
_NAMED_GROUPS = 4
_FIGURE = re.compile(r"[-+]?\d[\d.,e+-]*")


def assumptions(request: PlanRequest) -> dict[str, str]:
    radio, band = request.radio, request.band
    rows = {
        "Sharing": "each group has a fixed part of the band"
        if request.sharing == "frequency"
        else "groups take turns, each for a fixed share of the time",
        "Groups": "of one or two cells",
        "Modem": modem_words(request.modem) + ("" if request.modem else ", which no radio can send"),
        "Radio": f"{radio.bandwidth_mhz:g} MHz, power {radio.tx_power_dbm[0]:g} dBm, "
        f"noise figure {radio.noise_figure_db:g} dB",
        "Path loss": path_loss_words(request.propagation),
        "Fading": fading_words(request.fading),
        "Macro's antennas": str(request.antennas),
    }
    if band:
        rows["Band"] = (
            f"{counted(band.subbands, 'subband')} for each group, overhead {band.overhead:g}, "
            f"delay spread {request.delay_spread_ns:g} ns"
        )
    return rows | {"Buffers and reports": "endless and exact"}


def warnings(request: PlanRequest, headroom: ByScheme, groups: Sequence[Group]) -> list[str]:
    general = [*request.equipment_warnings(), *carrier_warnings(request.propagation)]
    by_sharing = _about_parts(request, groups) if request.sharing == "frequency" else _about_turns(headroom)
    return [
        *site_warnings(request.macro, request.cells),
        *general,
        *_about_overloads(groups),
        *by_sharing,
        *_about_antennas(request, groups),
        *_about_pairs(groups, general),
    ]


def _about_overloads(groups: Sequence[Group]) -> Iterator[str]:
    if greedy := [group for group in groups if group.airtime > 1]:
        yield f"Even all of the macro's time and band would not carry the demand of {_names(greedy)}."


def _about_turns(headroom: ByScheme) -> Iterator[str]:
    if headroom.ofdma and headroom.cooperative and headroom.ofdma > _CLEARLY_MORE * headroom.cooperative:
        yield (
            "This plan takes turns, and carries less than a macro that only splits the band and pairs nobody: "
            f"its headroom is {headroom.cooperative:.3g}, against {headroom.ofdma:.3g}. Set "
            + mention("/sharing", "sharing")
            + " to frequency."
        )


def _about_parts(request: PlanRequest, groups: Sequence[Group]) -> Iterator[str]:
    radio = request.radio
    block_mhz = _RESOURCE_BLOCK_MHZ * max(1.0, 1 / radio.slot_ms)
    if narrow := [group for group in groups if 0 < (group.bandwidth_mhz or 0) < block_mhz]:
        yield (
            f"A resource block is {block_mhz:.3g} MHz wide, and {counted(len(narrow), 'group')} would get less: "
            f"{_names(narrow)}. A real macro gives those a whole block in some of the slots, which carries less."
        )
    unused_mhz = radio.bandwidth_mhz - fsum(group.bandwidth_mhz or 0 for group in groups)
    if groups and unused_mhz > _UNUSED * radio.bandwidth_mhz:
        yield f"{unused_mhz:.3g} MHz stay unused: on a wider part, every group would fall to a lower step of its modem."


def _about_antennas(request: PlanRequest, groups: Sequence[Group]) -> Iterator[str]:
    if request.antennas > 2 and len(groups) > 1:
        yield (
            f"With {request.antennas} antennas the macro could hear more than two cells at once. Groups stop at two, "
            "so the plan and its benchmarks all understate what it can carry."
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
        likewise = f" So too{', with other figures,' if differ else ''} for {_names(others)}." if others else ""
        yield f"Calibrating {_names([first])}: " + text + likewise


def _names(groups: Sequence[Group]) -> str:
    names = ", ".join(" with ".join(map(repr, group.cells)) for group in groups[:_NAMED_GROUPS])
    return names + (f" and {len(groups) - _NAMED_GROUPS:,} more" if len(groups) > _NAMED_GROUPS else "")
