"""A scheduled plan's result: its figures, what to build, and its scheduler."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np

from backhaul.core.decibels import to_db
from backhaul.core.macro import stored
from backhaul.core.macro.policy import Route
from backhaul.core.modem.data_sheet import NO_BACKOFF
from backhaul.messages import mention
from backhaul.network import wording
from backhaul.network.model import Ends, Network, Scheme
from backhaul.network.result import planned_cell, source_of, survey_of
from backhaul.network.scheduled.drafting import policy_of
from backhaul.network.scheduled.links import MacroLinks, links_of
from backhaul.network.scheduled.programme import Solution, served_demands
from backhaul.network.scheduled.schemes import Found, GroupFound
from backhaul.readers.refusals import counted
from backhaul.schemas.calibration import ENDLESS_GAIN_PERCENT
from backhaul.schemas.carrier import CalibratedCarrier, unusable_block_warnings
from backhaul.schemas.modem import CalibratedModem
from backhaul.schemas.plan_result import BenchmarkPairs, ByScheme, Group, StoredPlan, Uplink
from backhaul.schemas.spans import warning_fields

_WORTH_TELLING = 1.02


@dataclass
class Draft:
    found: dict[Scheme, Found]
    most_left_out: Found
    """That of the search whose small groups would have added most."""
    alone_mbps: dict[int, float] = field(default_factory=dict)
    margins_db: dict[Ends, float] = field(default_factory=dict)

    def groups(self) -> list[GroupFound]:
        """The plan's, by falling gain."""
        return sorted(self.found["cooperative"].groups, key=lambda group: -inf if group.gain is None else -group.gain)


def needed_links(routes: Iterable[Route]) -> list[Ends]:
    ends = {(min(cell, source), max(cell, source)) for senders, source in routes for cell in senders if cell != source}
    return sorted(ends)


def result_json(network: Network, draft: Draft) -> str:
    links, plan = links_of(network), draft.found["cooperative"]
    demand_bits = served_demands(links)
    headrooms: dict[str, float] = {scheme: found.headroom for scheme, found in draft.found.items()}
    headrooms["ofdma"] = draft.found["non_orthogonal"].one_layer
    if not demand_bits.any():
        headrooms = dict.fromkeys(headrooms, inf)
    plan_airtime = 1 / headrooms["cooperative"] if headrooms["cooperative"] else 0.0

    cells = [planned_cell(network, cell, mbps) for cell, mbps in sorted(draft.alone_mbps.items())]
    is_lost = demand_bits < links.demand_bits
    groups = [_group(network, group, plan_airtime) for group in draft.groups()]
    grouped = {name for group in groups for name in group.cells}
    for at, share in sorted(enumerate(plan.band_shares or [0.0] * len(cells)), key=lambda item: -item[1]):
        if not (is_lost[at] or cells[at].name in grouped):
            mbps = plan.headroom * cells[at].demand_mbps
            groups.append(Group(cells=[cells[at].name], airtime=share * plan_airtime, capacity_mbps=mbps))
    scheduler = plan.policy or _plain_scheduler(links)
    relayed = [_names(network, needed_links(group.routes)[0]) for group in draft.found["relay"].groups]
    return StoredPlan(
        title=network.request.title,
        sharing="scheduled",
        airtime=ByScheme(in_turns=None, **{name: 1 / factor if factor else None for name, factor in headrooms.items()}),
        headroom=ByScheme(
            in_turns=None, **{name: factor if factor < inf else None for name, factor in headrooms.items()}
        ),
        groups=groups,
        unserved=[
            wording.unserved(cell, f"no grant would carry its {cell.demand_mbps:g} Mbit/s")
            for cell, is_left_out in zip(cells, is_lost, strict=True)
            if is_left_out
        ],
        benchmark_pairs=BenchmarkPairs(non_orthogonal=[], relay=relayed),
        macro=network.request.macro,
        cells=cells,
        survey=survey_of(network, draft.margins_db),
        uplink=_uplink(links, scheduler["layers"], scheduler["loops"]["backoff_db"]),
        assumptions=wording.assumptions(network.request, "one scheduler grants each slot to all cells"),
        scheduler=scheduler,
        **warning_fields(wording.warnings(network.request, groups, _warnings(links, draft))),
    ).model_dump_json()


def _plain_scheduler(links: MacroLinks) -> dict[str, Any]:
    """Where nothing can be promised, it still serves what is waiting."""
    cells = len(links.demand_bits)
    nothing = Solution(headroom=0.0, weights=np.ones(cells), flows={}, prices={})
    return stored.to_document(policy_of(links, np.zeros(cells), nothing, links.network.request.macro_layers, 0.0))


def _names(network: Network, ends: Ends) -> tuple[str, str]:
    return network.cells[ends[0]].name, network.cells[ends[1]].name


def _group(network: Network, found: GroupFound, plan_airtime: float) -> Group:
    senders, needed = found.routes[0].senders, needed_links(found.routes)
    sources, kinds = [route.source for route in found.routes], {source_of(network, link) for link in needed}
    return Group(
        cells=[network.cells[cell].name for cell in dict.fromkeys([*sources, *senders])],
        airtime=found.band_share * plan_airtime,
        capacity_mbps=found.mbps,
        cooperates=True,
        gain_percent=ENDLESS_GAIN_PERCENT if found.gain is None else 100 * found.gain,
        link="modelled" if "modelled" in kinds else "given",
        kind="beam" if len(senders) > 1 else "relay",
        sources=[network.cells[cell].name for cell in sources],
        links=[_names(network, link) for link in needed],
    )


def _uplink(links: MacroLinks, layers: int, backoffs_db: list[float]) -> Uplink:
    request = links.network.request
    assert request.modem
    return Uplink(
        modem=CalibratedModem.of(links.sheet, NO_BACKOFF, request.modem.evm_db, links.grid),
        carrier=CalibratedCarrier.of(links.grid),
        subbands=links.grid.subbands,
        antennas=request.antennas,
        layers=layers,
        slot_ms=links.slot_ms,
        snr_per_gain_db=list(map(to_db, request.snr_per_gain)),
        backoff_db=backoffs_db[: len(request.cells)],
    )


def _warnings(links: MacroLinks, draft: Draft) -> Iterator[str]:
    request, plan, small = links.network.request, draft.found["cooperative"], draft.most_left_out
    yield from unusable_block_warnings(links.grid)
    if small.with_small_groups > _WORTH_TELLING:
        yield (
            f"Left out for buying under {request.least_gain_percent:g}% each: {counted(small.small_groups, 'group')}. "
            f"Together they would add {small.with_small_groups - 1:.0%}. To keep some, lower "
            + mention("/least_gain_percent")
            + "."
        )
    if any(len(group.routes[0].senders) > 1 for group in plan.groups) and links.channel.reports.are_exact:
        yield (
            "The beams are taken to be exactly in phase. To see what real oscillators leave of their gain, set "
            + mention("/reports/phase_error_deg")
            + "."
        )
