"""From what the searches found to the plan."""

from collections.abc import Mapping, Sequence
from math import fsum, inf

import numpy as np

from backhaul.core.channel.geodesy import distance_m
from backhaul.core.decibels import to_db
from backhaul.network.findings import Findings
from backhaul.network.model import SCHEMES, Network, Pair
from backhaul.network.singles import Singles
from backhaul.readers.refusals import listing
from backhaul.schemas.plan import site_warnings
from backhaul.schemas.plan_result import BenchmarkPairs, ByScheme, Group, PlannedCell, PlanResult, Unserved


def result_of(network: Network, searches: Sequence[str]) -> PlanResult:
    """Each scheme may take any search's pairs, so that no benchmark wins by the luck of its own."""
    findings = [Findings.model_validate_json(text) for text in searches]
    singles, served = Singles(network, findings[0].alone_mbps), findings[0].served
    calibrated = {pair: airtimes for found in findings for pair, airtimes in found.calibrated}

    def groups_of(airtimes: Mapping[Pair, float]) -> dict[tuple[int, ...], float]:
        pairs = singles.pairing(airtimes)
        left = sorted(set(served).difference(*pairs))
        return {pair: airtimes[pair] for pair in pairs} | {(cell,): float(singles.airtime[cell]) for cell in left}

    by_scheme = {scheme: {pair: calibrated[pair][scheme] for pair in calibrated} for scheme in SCHEMES}
    # Prices of finite precision leave a trickle to a cell that has none. Unhelped, none is quicker than alone.
    for pair, airtime in by_scheme["non_orthogonal"].items():
        by_scheme["non_orthogonal"][pair] = float(max(airtime, *singles.airtime[list(pair)]))
    planned = groups_of(by_scheme["cooperative"])
    for stranded in np.flatnonzero(singles.is_stranded).tolist():
        planned.pop((stranded,), None)
    served = sorted(cell for cells in planned for cell in cells)
    by_scheme = {
        scheme: {pair: airtime for pair, airtime in airtimes.items() if set(pair) <= set(served)}
        for scheme, airtimes in by_scheme.items()
    }
    apart, relaying = groups_of(by_scheme["non_orthogonal"]), groups_of(by_scheme["relay"])
    groups = {"cooperative": planned, "non_orthogonal": apart, "relay": relaying, "in_turns": groups_of({})}
    totals = {scheme: fsum(airtimes.values()) for scheme, airtimes in groups.items()}

    ranked = [_group(network, singles, cells, planned[cells]) for cells in sorted(planned, key=lambda c: -planned[c])]
    cells = [_cell(network, singles, cell) for cell in range(len(network.cells))]
    request = network.request
    return PlanResult(
        airtime=ByScheme(**{scheme: total if total < inf else None for scheme, total in totals.items()}),
        headroom=ByScheme(**{scheme: 1 / total if total > 1e-300 else None for scheme, total in totals.items()}),
        groups=ranked,
        unserved=[_unserved(cells[cell]) for cell in np.setdiff1d(range(len(cells)), served).astype(int)],
        benchmark_pairs=BenchmarkPairs(non_orthogonal=_pairs(network, apart), relay=_pairs(network, relaying)),
        macro=request.macro,
        cells=cells,
        warnings=site_warnings(request.macro, request.cells) + request.equipment_warnings() + _overloads(ranked),
    )


def _group(network: Network, singles: Singles, cells: tuple[int, ...], airtime: float) -> Group:
    names = [network.cells[cell].name for cell in cells]
    if len(cells) == 1:
        return Group(cells=names, airtime=airtime, capacity_mbps=singles.alone_mbps[cells[0]])
    first, second = cells
    capacity_mbps = (network.demand_mbps[first] + network.demand_mbps[second]) / airtime
    body = network.calibrate_body((first, second))
    return Group(cells=names, airtime=airtime, capacity_mbps=capacity_mbps, calibrate=body)


def _cell(network: Network, singles: Singles, cell: int) -> PlannedCell:
    return PlannedCell(
        **dict(network.cells[cell]),
        distance_m=float(distance_m(network.request.macro.place, network.places[cell])),
        mean_snr_db=to_db(network.snr_at_macro[cell]),
        alone_mbps=singles.alone_mbps[cell],
    )


def _unserved(cell: PlannedCell) -> Unserved:
    reason = (
        f"At {cell.distance_m:,.0f} m from the macro its mean SNR is {cell.mean_snr_db:.1f} dB, so all of the time "
        f"would carry {cell.alone_mbps:.2g} of its {cell.demand_mbps:g} Mbit/s, and no free neighbour can make that up."
    )
    return Unserved(name=cell.name, reason=reason)


def _pairs(network: Network, groups: Mapping[tuple[int, ...], float]) -> list[tuple[str, str]]:
    return [(network.cells[cells[0]].name, network.cells[cells[1]].name) for cells in groups if len(cells) == 2]


def _overloads(groups: Sequence[Group]) -> list[str]:
    if not (greedy := [" with ".join(map(repr, group.cells)) for group in groups if group.airtime > 1]):
        return []
    return [f"Even all of the macro's time would not carry the demand of {listing(greedy)}."]
