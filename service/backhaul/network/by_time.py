"""Sharing by time. A group's need is in proportion to the headroom, so one screening and one matching tell all."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from math import inf

from backhaul.core import Floats
from backhaul.messages import mention
from backhaul.network import capacity, finish, search
from backhaul.network.findings import Findings
from backhaul.network.matching import cheapest_groups
from backhaul.network.model import SCHEMES, Cells, Network, Scheme
from backhaul.network.need import screened_in_turns
from backhaul.network.outline import Fanout, Outline, Stage
from backhaul.network.partition import Partition, group_costs, partition_in_turns
from backhaul.network.result import Draft, result_json
from backhaul.network.search import Search
from backhaul.network.stranded import is_stranded
from backhaul.network.survey import survey_links
from backhaul.network.weighing import Weighing
from backhaul.schemas.carrier import unusable_block_warnings
from backhaul.schemas.plan_result import ByScheme, Group, PlannedCell

_STEADY_DEVIATION = 0.2  # Of the gain: about 1 dB, which is one step of a 5G table.
_MATCHINGS_WITH_STEPS = 14  # Steps are hard to interpolate, so more pairs must be screened.
_BENCHMARK_SPEEDUP = 3  # A benchmark's prices are found so much sooner than the plan's.
_CLEARLY_MORE = 1.002  # Less is within the luck of a sample.


class ByTime:
    assumption = "groups take turns, each for a fixed share of the time"
    most_cost = inf

    def __init__(self, network: Network) -> None:
        self.screening, self.calibrating = capacity.screening(network), capacity.calibrating(network)
        has_steps = network.unit.sheet and network.macro_deviation < _STEADY_DEVIATION
        self.matchings_per_round = _MATCHINGS_WITH_STEPS if has_steps else search.MATCHINGS_PER_ROUND

    def search_outline(self, scheme: Scheme) -> Outline[Search]:
        stages = [
            Stage(search.rate_cells_alone, 4),
            Stage(search.weigh_singles_in_turns),
            Stage(search.seek_helpers, 1),
            Stage(search.choose_served),
            Stage(_screen_sample, 18),
            *[Stage(search.screen_promising, 14)] * search.ROUNDS,
            Stage(_calibrate_pairs, 35),
        ]
        return Outline(Search(self, scheme), stages, search.findings_json)

    def finish_outline(self, network: Network, searches: Sequence[str]) -> Outline[Draft]:
        findings = [Findings.model_validate_json(text) for text in searches]
        draft = Draft(self, findings[0].alone_mbps, _partitions(network, findings))
        stages = [*finish.OFDMA_STAGES, Stage(finish.calibrate_groups, 60), Stage(survey_links, 15)]
        return Outline(draft, stages, result_json)

    def screen(self, network: Network, weighing: Weighing, guesses: Mapping[Cells, float]) -> Fanout:
        per_task = network.per_task.screenings * (1 if weighing.scheme == "cooperative" else _BENCHMARK_SPEEDUP)
        arguments = {pair: (weighing.scheme, weighing.accuracy, pair) for pair in guesses}
        return Fanout(screened_in_turns, arguments, per_task, weighing.needs)

    def snr_gain(self, fractions: Floats) -> float:
        return 1.0

    def bandwidth_mhz(self, network: Network, fraction: float) -> None:
        return None

    def shortfall(self, cell: PlannedCell) -> str:
        return f"all of the time would carry {cell.alone_mbps:.2g} of its {cell.demand_mbps:g} Mbit/s"

    def warnings(self, network: Network, headroom: ByScheme, groups: Sequence[Group]) -> Iterator[str]:
        if not any(group.calibrate for group in groups):  # A pair's calibration says it too.
            yield from unusable_block_warnings(network.unit.grid)
        if headroom.ofdma and headroom.cooperative and headroom.ofdma > _CLEARLY_MORE * headroom.cooperative:
            yield (
                "This plan takes turns, and carries less than a macro that only splits the band and pairs nobody: "
                f"its headroom is {headroom.cooperative:.3g}, against {headroom.ofdma:.3g}. Set "
                + mention("/sharing", "sharing")
                + " to frequency."
            )


def _screen_sample(network: Network, found: Search) -> Fanout | None:
    return None if found.calibrates_all(network) else search.screen_sample(network, found)


def _calibrate_pairs(network: Network, found: Search) -> Fanout:
    pairs: list[Cells] = []
    if not found.calibrates_all(network):
        pairs = [cells for cells in cheapest_groups(found.costs()) if len(cells) == 2]
    elif found.scheme == "cooperative":  # Its calibrations give the figures of the other schemes too.
        pairs = network.with_demand(combinations(found.served, 2))
    return Fanout(capacity.airtimes, {pair: (pair,) for pair in pairs}, network.per_task.calibrations, found.airtimes)


def _partitions(network: Network, findings: Sequence[Findings]) -> dict[Scheme, Partition]:
    """Each scheme may take any search's pairs, so that no benchmark wins by the luck of its own."""
    alone_mbps = findings[0].alone_mbps
    alone = capacity.airtimes_alone(network, alone_mbps, findings[0].served)
    calibrated = {pair: airtimes for found in findings for pair, airtimes in found.calibrated}
    costs = {scheme: alone | {pair: calibrated[pair][scheme] for pair in calibrated} for scheme in SCHEMES}
    singles = [cells[0] for cells in cheapest_groups(costs["cooperative"]) if len(cells) == 1]
    lost = {cell for cell in singles if is_stranded(network, alone_mbps[cell], alone[cell,])}
    groups = [cells for cells in costs["cooperative"] if lost.isdisjoint(cells)]
    return {scheme: partition_in_turns(group_costs(scheme, groups, costs[scheme].__getitem__)) for scheme in SCHEMES}
