"""The stages of the search for one scheme's best pairing, which time and frequency have in common.

Calibrating every pair would take hours for a large network. So a sample of pairs is screened, the rest are guessed
from them, the most promising are screened in turn, and so on for some rounds. The best matching among all that were
screened is then calibrated. Every stage depends on the request alone.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from math import inf

import numpy as np

from backhaul.network import stranded
from backhaul.network.capacity import capacity_mbps
from backhaul.network.findings import Findings
from backhaul.network.interpolation import guessed_savings
from backhaul.network.matching import ordered, promising_pairs
from backhaul.network.model import Cells, Network, Scheme
from backhaul.network.need import Need, need_in_turns
from backhaul.network.outline import Fanout
from backhaul.network.pair_sharing import PairSharing
from backhaul.network.weighing import Weighing

# These trade time for a better pairing. `python -m benchmarks.plans screening` shows what they lose.
_ALL_CALIBRATED, _ALL_CALIBRATED_WITH_BAND, _ALL_SCREENED = 12, 6, 32  # Up to so many cells, every pair is.
_SAMPLE_PAIRS = 150  # Of neighbours, and as many of strangers.
ROUNDS, MATCHINGS_PER_ROUND = 3, 4

_NEIGHBOURS = 6  # As many as surround a cell on an even grid.
_USUAL_SAVING = 0.2  # Of what a pair's cells cost alone. It is only where a weighing starts.


@dataclass
class Search:
    sharing: PairSharing
    scheme: Scheme
    alone_mbps: dict[int, float] = field(default_factory=dict)
    sound: list[int] = field(default_factory=list)
    """The cells that are not stranded."""
    served: list[int] = field(default_factory=list)
    """Those, and the stranded ones that a neighbour can help."""
    helped: list[Cells] = field(default_factory=list)
    """The pairs that were tried for that."""
    needs: dict[Cells, Need] = field(default_factory=dict)
    """Of single cells, and of the pairs that have been screened."""
    headroom: float = 1.0
    """At which groups are compared. In turns it makes no difference."""
    weighing: Weighing = field(init=False)
    """The latest."""
    airtimes: dict[Cells, dict[Scheme, float]] = field(default_factory=dict)
    """Of the pairs that have been calibrated on the whole band."""

    def costs(self) -> dict[Cells, float]:
        return {cells: need.fraction_for(self.headroom) for cells, need in self.needs.items()}

    def guessed_costs(self, pairs: Iterable[Cells]) -> dict[Cells, float]:
        costs = self.costs()
        return {pair: (1 - _USUAL_SAVING) * (costs[pair[:1]] + costs[pair[1:]]) for pair in pairs}

    def calibrates_all(self, network: Network) -> bool:
        return len(self.served) <= (_ALL_CALIBRATED_WITH_BAND if network.request.band else _ALL_CALIBRATED)

    def screen(self, network: Network, scheme: Scheme, guesses: Mapping[Cells, float]) -> Fanout:
        self.weighing = Weighing(scheme, self.sharing.screening, self.headroom, self.needs)
        return self.sharing.screen(network, self.weighing, guesses)


def rate_cells_alone(network: Network, search: Search) -> Fanout:
    arguments = {cell: ("relay", search.sharing.calibrating, (cell,)) for cell in range(len(network.cells))}
    return Fanout(capacity_mbps, arguments, network.per_task.cells_alone, search.alone_mbps)


def weigh_singles_in_turns(network: Network, search: Search) -> None:
    for cell, mbps in search.alone_mbps.items():
        search.needs[cell,] = need_in_turns(network.demand_of((cell,)), mbps)


def seek_helpers(network: Network, search: Search) -> Fanout:
    """Every scheme serves the cells that cooperation can, so that their headrooms compare."""
    costs = search.costs()
    lost = [cell for cell, mbps in search.alone_mbps.items() if stranded.is_stranded(network, mbps, costs[cell,])]
    search.sound = sorted(search.alone_mbps.keys() - lost)
    search.helped = stranded.pairs_with_helpers(network, lost, search.sound)
    return search.screen(network, "cooperative", search.guessed_costs(search.helped))


def choose_served(network: Network, search: Search) -> None:
    served = stranded.rescued(search.costs(), search.alone_mbps.keys() - search.sound).union(search.sound)
    search.served, search.helped = sorted(served), [pair for pair in search.helped if served.issuperset(pair)]
    search.needs = {(cell,): search.needs[cell,] for cell in search.served}  # The pairs' were not in this scheme.
    search.weighing = Weighing(search.scheme, search.sharing.screening, search.headroom, search.needs)


def screen_sample(network: Network, search: Search) -> Fanout:
    if len(search.sound) <= _ALL_SCREENED:
        pairs: Iterable[Cells] = combinations(search.served, 2)
    else:
        pairs = search.helped + _varied_pairs(network, search.sound)
    return search.screen(network, search.scheme, search.guessed_costs(network.with_demand(pairs)))


def screen_promising(network: Network, search: Search) -> Fanout | None:
    sound, costs = search.sound, search.costs()
    if len(sound) <= _ALL_SCREENED or not network.demand_mbps[sound].any():
        return None
    savings = guessed_savings(network, search.sharing, search.scheme, costs, sound)
    guesses = {
        pair: min(1.0, costs[pair[:1]]) + min(1.0, costs[pair[1:]]) - savings[pair]
        for pair in promising_pairs(savings, search.sharing.matchings_per_round)
    }
    # A cell that alone cannot reach this headroom is like no example.
    helped = stranded.pairs_with_helpers(network, [cell for cell in sound if costs[cell,] == inf], sound)
    guesses |= search.guessed_costs(pair for pair in helped if pair not in costs)
    return search.screen(network, search.scheme, guesses)


def findings_json(network: Network, search: Search) -> str:
    return Findings(
        alone_mbps=list(search.alone_mbps.values()),
        served=search.served,
        calibrated=list(search.airtimes.items()),
        split=search.weighing.settled,
    ).model_dump_json()


def _varied_pairs(network: Network, cells: list[int]) -> list[Cells]:
    """Each has a cell with some demand, if there is one."""
    rng, pairs = np.random.default_rng(0), []
    wanting = [cell for cell in cells if network.demand_mbps[cell]]
    for cell in np.resize(rng.permutation(wanting), _SAMPLE_PAIRS if wanting else 0).tolist():
        by_distance = [cells[at] for at in np.argsort(-network.snr_between(cell, cells), kind="stable")]
        by_distance.remove(cell)
        pairs += [ordered(cell, by_distance[rng.integers(reach)]) for reach in (_NEIGHBOURS, len(by_distance))]
    return pairs
