"""A plan's draft, which the stages after the searches fill in, and the result that is made of it."""

from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from backhaul.core.channel.geodesy import distance_m
from backhaul.core.decibels import to_db
from backhaul.network import wording
from backhaul.network.capacity import airtimes_alone
from backhaul.network.model import Cells, Ends, Network, Scheme, links_of
from backhaul.network.pair_sharing import PairSharing
from backhaul.network.partition import Partition, partition_in_turns
from backhaul.network.weighing import Weighing
from backhaul.operations.path_warnings import geometry_warnings
from backhaul.schemas.calibration import Preview
from backhaul.schemas.link_budget import MACRO
from backhaul.schemas.plan_result import BenchmarkPairs, ByScheme, Group, LinkSource, PlannedCell, PlanResult, ToSurvey
from backhaul.schemas.spans import messages_in, warning_fields


class CalibratedGroup(NamedTuple):
    bandwidth_mhz: float | None
    capacity_mbps: float
    preview: Preview | None = None
    """A pair's."""

    def mbps_in(self, scheme: Scheme) -> float:
        if scheme == "cooperative" or self.preview is None or not self.preview.capacity_mbps:
            return self.capacity_mbps
        benchmark_mbps: float = getattr(self.preview.benchmarks_mbps, scheme)
        return self.capacity_mbps * benchmark_mbps / self.preview.capacity_mbps


@dataclass
class Draft:
    sharing: PairSharing
    alone_mbps: list[float]
    partitions: dict[Scheme, Partition]
    ofdma: Weighing = field(init=False)
    widened: dict[Cells, float] = field(default_factory=dict)
    """The answers to the latest offer of spare band: a group's new fraction, or 0 if it refused."""
    calibrated: dict[Cells, CalibratedGroup] = field(default_factory=dict)
    margins_db: dict[Ends, float] = field(default_factory=dict)

    @property
    def served(self) -> list[int]:
        return sorted(cell for cells in self.partitions["cooperative"].groups for cell in cells)


def result_json(network: Network, draft: Draft) -> str:
    plan, served = draft.partitions["cooperative"], draft.served
    in_turns = partition_in_turns(airtimes_alone(network, draft.alone_mbps, served))
    headrooms: dict[str, float] = {scheme: partition.headroom for scheme, partition in draft.partitions.items()}
    headrooms |= {"in_turns": in_turns.headroom, "ofdma": draft.ofdma.partition.headroom}
    headroom = ByScheme(**{scheme: factor if factor < inf else None for scheme, factor in headrooms.items()})
    plan_airtime = 1 / plan.headroom if plan.headroom else 0.0
    ranked = sorted(plan.fractions, key=lambda group: -group[1])
    groups = [_group(network, cells, draft.calibrated[cells], fraction * plan_airtime) for cells, fraction in ranked]
    cells = [planned_cell(network, cell, mbps) for cell, mbps in enumerate(draft.alone_mbps)]
    unserved = [cells[cell] for cell in sorted(set(range(len(cells))).difference(served))]
    return PlanResult(
        title=network.request.title,
        sharing=network.request.sharing,
        airtime=ByScheme(**{scheme: 1 / factor if factor else None for scheme, factor in headrooms.items()}),
        headroom=headroom,
        groups=groups,
        unserved=[wording.unserved(cell, draft.sharing.shortfall(cell)) for cell in unserved],
        benchmark_pairs=BenchmarkPairs(
            non_orthogonal=_pairs(network, draft, "non_orthogonal"), relay=_pairs(network, draft, "relay")
        ),
        macro=network.request.macro,
        cells=cells,
        survey=survey_of(network, draft.margins_db),
        assumptions=wording.assumptions(network.request, draft.sharing.assumption),
        **warning_fields(wording.warnings(network.request, groups, draft.sharing.warnings(network, headroom, groups))),
    ).model_dump_json()


def _group(network: Network, cells: Cells, calibrated: CalibratedGroup, airtime: float) -> Group:
    group = Group(
        cells=[network.cells[cell].name for cell in cells],
        airtime=airtime,
        capacity_mbps=calibrated.capacity_mbps,
        bandwidth_mhz=calibrated.bandwidth_mhz,
    )
    if preview := calibrated.preview:
        group.cooperates, group.gain_percent = preview.cooperates, _gain_percent(preview)
        group.link = source_of(network, links_of(cells)[0])
        group.warnings = messages_in(preview.warnings, preview.warning_spans)
        if group.link == "modelled" and network.request.propagation.model == "paper":  # Its body may give only gains.
            group.warnings += geometry_warnings(network.geometry(cells), network.request.fading)
        group.warnings = list(dict.fromkeys(group.warnings))
        group.calibrate = network.calibrate_body(cells, calibrated.bandwidth_mhz)
    return group


def _gain_percent(preview: Preview) -> float:
    """A pair can always just relay, and needs its link for that too."""
    benchmarks = preview.benchmarks_mbps
    is_only_behind_relaying = preview.capacity_mbps >= max(benchmarks.non_orthogonal, benchmarks.ofdma or 0.0)
    return max(0.0, preview.gain_percent) if is_only_behind_relaying else preview.gain_percent


def source_of(network: Network, link: Ends) -> LinkSource:
    return "given" if network.budget.is_given(*link) else "modelled" if network.budget.is_modelled(*link) else "none"


def survey_of(network: Network, margins_db: dict[Ends, float]) -> list[ToSurvey]:
    names, loss_db = network.budget.names, network.budget.path_loss_db
    return [
        ToSurvey(from_=names[first], to=names[second], modelled_loss_db=float(loss_db(first, second)), margin_db=margin)
        for (first, second), margin in sorted(margins_db.items(), key=lambda item: item[1])
    ]


def planned_cell(network: Network, cell: int, alone_mbps: float) -> PlannedCell:
    source = source_of(network, (cell, MACRO))
    given_db = float(network.budget.path_loss_db(cell, MACRO)) if source == "given" else None
    return PlannedCell(
        **dict(network.cells[cell]) | {"path_loss_db": given_db},
        link=source,
        distance_m=float(distance_m(network.request.macro.place, network.places[cell])),
        mean_snr_db=to_db(network.snr_at_macro[cell]),
        alone_mbps=alone_mbps,
    )


def _pairs(network: Network, draft: Draft, scheme: Scheme) -> list[tuple[str, str]]:
    pairs = [cells for cells in draft.partitions[scheme].groups if len(cells) == 2]
    return [(network.cells[first].name, network.cells[second].name) for first, second in pairs]
