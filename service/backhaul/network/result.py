"""A plan's result, from its groups and the calibration of each."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import NamedTuple

from backhaul.core.channel.geodesy import distance_m
from backhaul.core.decibels import to_db
from backhaul.network import remarks
from backhaul.network.capacity import CALIBRATING, capacity_of
from backhaul.network.model import Cells, Network, Scheme, request_of
from backhaul.network.split import Split
from backhaul.network.turns import airtimes_alone, split_of
from backhaul.operations.calibrating import calibrate
from backhaul.operations.plausibility import geometry_warnings
from backhaul.schemas.calibration import Preview
from backhaul.schemas.plan_result import BenchmarkPairs, ByScheme, Group, PlannedCell, PlanResult, Unserved
from backhaul.schemas.spans import messages_in, warning_fields

_SHORTFALL = 3e-3  # Less is within the luck of a sample.


class Outcome(NamedTuple):
    cells: Cells
    part: float
    """Of the band."""
    capacity_mbps: float
    preview: Preview | None = None
    """A pair's."""


def calibrated_group(network: Network, group: tuple[Cells, float]) -> Outcome:
    cells, part = group
    if len(cells) == 1:
        return Outcome(cells, part, capacity_of(network, "relay", CALIBRATING, cells, part).mbps)
    preview, _ = calibrate(request_of(network.calibrate_body(cells, part)), None)
    sliver = min(1.0, part * network.bandwidth_mhz / preview.radio.bandwidth_mhz)
    return Outcome(cells, part, preview.capacity_mbps * sliver, preview)


def result_of(
    network: Network,
    alone_mbps: Sequence[float],
    splits: Mapping[Scheme, Split],
    ofdma_headroom: float,
    outcomes: Sequence[Outcome],
) -> PlanResult:
    request, served = network.request, sorted(cell for outcome in outcomes for cell in outcome.cells)
    headrooms: dict[str, float] = {scheme: split.headroom for scheme, split in splits.items()}
    if network.by_frequency:
        headrooms |= _checked_headrooms(network, headrooms, outcomes)
    headrooms |= {"in_turns": split_of(airtimes_alone(network, alone_mbps, served)).headroom, "ofdma": ofdma_headroom}
    shares = dict(splits["cooperative"].parts)
    ranked = sorted(outcomes, key=lambda outcome: -shares[outcome.cells])
    plan_airtime = 1 / headrooms["cooperative"] if headrooms["cooperative"] else 0.0
    groups = [_group(network, outcome, shares[outcome.cells] * plan_airtime) for outcome in ranked]
    cells = [_cell(network, cell, mbps) for cell, mbps in enumerate(alone_mbps)]
    headroom = ByScheme(**{scheme: factor if factor < inf else None for scheme, factor in headrooms.items()})
    return PlanResult(
        sharing=request.sharing,
        airtime=ByScheme(**{scheme: 1 / factor if factor else None for scheme, factor in headrooms.items()}),
        headroom=headroom,
        groups=groups,
        unserved=[_unserved(network, cells[cell]) for cell in sorted(set(range(len(cells))).difference(served))],
        benchmark_pairs=BenchmarkPairs(
            non_orthogonal=_pairs(network, splits["non_orthogonal"]), relay=_pairs(network, splits["relay"])
        ),
        macro=request.macro,
        cells=cells,
        assumptions=remarks.assumptions(request),
        **warning_fields(remarks.warnings(request, headroom, groups)),
    )


def _checked_headrooms(
    network: Network, headrooms: Mapping[str, float], outcomes: Sequence[Outcome]
) -> dict[str, float]:
    """The plan promises no more than its groups' calibrations show. A benchmark may use the plan's groups and parts."""
    wanting = [(outcome, demand_mbps) for outcome in outcomes if (demand_mbps := network.demand_of(outcome.cells))]

    def shown(scheme: str) -> float:
        return min((_mbps_in(scheme, outcome) / demand_mbps for outcome, demand_mbps in wanting), default=inf)

    planned = headrooms["cooperative"]
    if shown("cooperative") < (1 - _SHORTFALL) * planned:
        planned = shown("cooperative")
    benchmarks = {scheme: max(headrooms[scheme], min(planned, shown(scheme))) for scheme in ("non_orthogonal", "relay")}
    return {"cooperative": planned} | benchmarks


def _mbps_in(scheme: str, outcome: Outcome) -> float:
    if scheme == "cooperative" or outcome.preview is None or not outcome.capacity_mbps:
        return outcome.capacity_mbps
    benchmark_mbps: float = getattr(outcome.preview.benchmarks_mbps, scheme)
    return outcome.capacity_mbps * benchmark_mbps / outcome.preview.capacity_mbps


def _group(network: Network, outcome: Outcome, airtime: float) -> Group:
    group = Group(
        cells=[network.cells[cell].name for cell in outcome.cells],
        airtime=airtime,
        capacity_mbps=outcome.capacity_mbps,
        bandwidth_mhz=outcome.part * network.bandwidth_mhz if network.by_frequency else None,
    )
    if outcome.preview:
        group.cooperates, group.gain_percent = outcome.preview.cooperates, outcome.preview.gain_percent
        group.warnings = _warnings(network, outcome.cells, outcome.preview)
        group.calibrate = network.calibrate_body(outcome.cells, outcome.part)
    return group


def _warnings(network: Network, pair: Cells, preview: Preview) -> list[str]:
    of_geometry = geometry_warnings(network.geometry(pair))  # The pair's body may give only gains.
    return list(dict.fromkeys(messages_in(preview.warnings, preview.warning_spans) + of_geometry))


def _cell(network: Network, cell: int, alone_mbps: float) -> PlannedCell:
    return PlannedCell(
        **dict(network.cells[cell]),
        distance_m=float(distance_m(network.request.macro.place, network.places[cell])),
        mean_snr_db=to_db(network.snr_at_macro[cell]),
        alone_mbps=alone_mbps,
    )


def _unserved(network: Network, cell: PlannedCell) -> Unserved:
    alone = f"all of the time would carry {cell.alone_mbps:.2g} of its"
    if network.by_frequency:
        alone = "no part of the band would carry its"
    reason = (
        f"At {cell.distance_m:,.0f} m from the macro its mean SNR is {cell.mean_snr_db:.1f} dB, so {alone} "
        f"{cell.demand_mbps:g} Mbit/s, and no free neighbour can make that up."
    )
    return Unserved(name=cell.name, reason=reason)


def _pairs(network: Network, split: Split) -> list[tuple[str, str]]:
    return [(network.cells[cells[0]].name, network.cells[cells[1]].name) for cells in split.groups if len(cells) == 2]
