"""The search for one scheme's best pairing.

Calibrating every pair would take hours for a large network. So a sample of pairs is screened, the rest are guessed
from them, the most promising are screened in turn, and so on for some rounds. The best matching among all that were
screened is then calibrated. Every step depends on the request alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations
from math import inf

import numpy as np

from backhaul.network import capacity, stranded
from backhaul.network.capacity import CALIBRATING, SCREENING
from backhaul.network.findings import Findings
from backhaul.network.interpolation import guessed_savings
from backhaul.network.matching import cheapest_groups, ordered, promising_pairs
from backhaul.network.model import Cells, Network, Scheme
from backhaul.network.need import need_in_turns
from backhaul.network.settling import Settling, weighing, weighing_in_turns
from backhaul.network.split import Needs, Split, best_split
from backhaul.network.stage import Span, Stage, Then

_ALL_CALIBRATED, _ALL_CALIBRATED_WITH_BAND, _ALL_SCREENED = 12, 6, 32  # Up to so many cells, every pair is.
_NEIGHBOURS = 6
_PAIRED_AFRESH = 3  # Groups.
_SAMPLE_PAIRS = 150  # Of neighbours, and as many of strangers.
_ROUNDS, _TURNS, _STEPPED_TURNS = 3, 4, 14
_STEADY_DEVIATION = 0.2  # Of the gain: about 1 dB, which is one step of a 5G table.
_USUAL_SAVING = 0.2
_MARKS = (0.0, 0.03, 0.05, 0.06, 0.08, *np.linspace(0.15, 0.65, _ROUNDS + 1).tolist(), 1.0)  # Of progress, by stages.
_FIRST_ROUND = 4  # Among the stages.


def begin(network: Network, scheme: Scheme) -> Stage:
    cells, per_task = range(len(network.cells)), 50 // network.unit.thinning**2
    return Stage(capacity.alone_mbps, cells, per_task, partial(_weigh_singles, scheme), _span(0))


def _weigh_singles(scheme: Scheme, network: Network, alone_mbps: list[float]) -> Stage:
    in_turns: Needs = {(cell,): need_in_turns(network.demand_of((cell,)), mbps) for cell, mbps in enumerate(alone_mbps)}
    search = _Search(scheme, alone_mbps, needs={})
    if not network.by_frequency:
        return search.seeking_helpers(network, in_turns)
    guesses = {cells: need.part_for(1.0) / 2 for cells, need in in_turns.items()}
    return weighing(network, scheme, SCREENING, 1.0, guesses, search.seeking_helpers, _span(1))


@dataclass(frozen=True)
class _Search:
    scheme: Scheme
    alone_mbps: list[float]
    needs: Needs
    """Of the cells that are served, and the pairs that have been screened."""
    sound: tuple[int, ...] = ()
    """The cells that are not stranded."""
    headroom: float = 1.0
    """At which groups are compared. In turns it makes no difference."""

    def seeking_helpers(self, network: Network, singles: Needs) -> Stage:
        """Every scheme serves the cells that cooperation can, so that their headrooms compare."""
        needed = {cell: need.part_for(1.0) for (cell,), need in singles.items()}
        lost = [cell for cell in needed if stranded.is_stranded(network, self.alone_mbps[cell], needed[cell])]
        search = replace(self, needs=singles, sound=tuple(sorted(needed.keys() - lost)))
        pairs = stranded.pairs_with_helpers(network, lost, list(search.sound))
        then = partial(search._choosing_served, lost)
        if network.by_frequency:
            return weighing(network, "cooperative", SCREENING, 1.0, search._guesses(pairs), then, _span(2))
        return weighing_in_turns("cooperative", pairs, _pairs_per_task(network), then, _span(2))

    def _choosing_served(self, lost: list[int], network: Network, tried: Needs) -> Stage | str:
        costs = {cells: need.part_for(1.0) for cells, need in {**self.needs, **tried}.items()}
        served = stranded.rescued(costs, lost).union(self.sound)
        search = replace(self, needs={(cell,): self.needs[cell,] for cell in sorted(served)})
        then = partial(_Search._sampling, [pair for pair in tried if served.issuperset(pair)])
        return search._screening(network, {}, then, _span(3))

    @staticmethod
    def _sampling(helped: list[Cells], network: Network, search: "_Search") -> Stage | str:
        served = search._served
        if search._calibrates_all(network) and not network.by_frequency:
            # The first scheme's calibrations give the figures of the others too.
            pairs = _with_demand(network, list(combinations(served, 2))) if search.scheme == "cooperative" else []
            return search._calibrating_in_turns(network, pairs, _MARKS[_FIRST_ROUND])
        if len(search.sound) <= _ALL_SCREENED:
            pairs, round_number = list(combinations(served, 2)), _ROUNDS
        else:
            pairs, round_number = helped + _varied_pairs(network, list(search.sound)), 0
        span = _MARKS[_FIRST_ROUND], _MARKS[_FIRST_ROUND + 1 + round_number]
        guesses = search._guesses(_with_demand(network, pairs))
        return search._screening(network, guesses, partial(_Search._next_round, round_number + 1), span)

    @staticmethod
    def _next_round(round_number: int, network: Network, search: "_Search") -> Stage | str:
        sound = list(search.sound)
        if round_number > _ROUNDS or not network.demand_mbps[sound].any():
            return search._calibrating(network)
        costs = search._costs
        savings = guessed_savings(network, search.scheme, costs, sound)
        guesses = {
            pair: min(1.0, costs[pair[:1]]) + min(1.0, costs[pair[1:]]) - savings[pair]
            for pair in promising_pairs(savings, _turns(network))
        }
        # A cell that alone cannot reach this headroom is like no example.
        helped = stranded.pairs_with_helpers(network, [cell for cell in sound if costs[cell,] == inf], sound)
        guesses |= search._guesses([pair for pair in helped if pair not in costs])
        then = partial(_Search._next_round, round_number + 1)
        return search._screening(network, guesses, then, _span(_FIRST_ROUND + round_number))

    def _screening(
        self, network: Network, guesses: Mapping[Cells, float], then: "Then[_Search]", span: Span
    ) -> Stage | str:
        """Takes in some more pairs, given a guess at each one's part."""
        if network.by_frequency:
            settling = Settling(self.scheme, SCREENING, partial(self._settled, then), self.needs, self.headroom)
            return settling.weighing(network, guesses, span)
        per_task = _pairs_per_task(network) * (1 if self.scheme == "cooperative" else 3)
        return weighing_in_turns(self.scheme, list(guesses), per_task, partial(self._screened, then), span)

    def _settled(self, then: "Then[_Search]", network: Network, settled: tuple[Needs, Split]) -> Stage | str:
        needs, split = settled
        headroom = split.headroom if 0 < split.headroom < inf else self.headroom
        return then(network, replace(self, needs=needs, headroom=headroom))

    def _screened(self, then: "Then[_Search]", network: Network, pairs: Needs) -> Stage | str:
        return then(network, replace(self, needs={**self.needs, **pairs}))

    def _calibrating(self, network: Network) -> Stage:
        if not network.by_frequency:
            pairs: list[Cells] = [cells for cells in cheapest_groups(self._costs) if len(cells) == 2]
            return self._calibrating_in_turns(network, pairs, _MARKS[-2])
        guesses = self._costs if self._calibrates_all(network) else self._shortlist(network)
        settling = Settling(self.scheme, CALIBRATING, self._findings_by_frequency, {}, self.headroom)
        return settling.weighing(network, guesses, (_MARKS[-2], 1.0))

    def _shortlist(self, network: Network) -> dict[Cells, float]:
        """A faint cell's part is wide, and moves far with a sample's luck. So the widest groups are paired afresh."""
        chosen = sorted(best_split(self.needs, self.scheme, self.headroom).parts, key=lambda group: -group[1])
        widest = sorted(cell for cells, _ in chosen[:_PAIRED_AFRESH] for cell in cells)
        afresh = _with_demand(network, list(combinations(widest, 2)))
        guesses = self._guesses(afresh) | self._costs
        groups = [*((cell,) for cell in self._served), *(cells for cells, _ in chosen), *afresh]
        return {cells: guesses[cells] for cells in groups}

    def _calibrating_in_turns(self, network: Network, pairs: list[Cells], done: float) -> Stage:
        per_task = 4 // network.unit.thinning
        return Stage(capacity.airtimes, pairs, per_task, partial(self._findings_in_turns, pairs), (done, 1.0))

    def _findings_in_turns(self, pairs: list[Cells], network: Network, airtimes: list[dict[Scheme, float]]) -> str:
        calibrated = list(zip(pairs, airtimes, strict=True))
        return Findings(alone_mbps=self.alone_mbps, served=self._served, calibrated=calibrated).model_dump_json()

    def _findings_by_frequency(self, network: Network, settled: tuple[Needs, Split]) -> str:
        return Findings(alone_mbps=self.alone_mbps, served=self._served, split=settled[1]).model_dump_json()

    def _calibrates_all(self, network: Network) -> bool:
        return len(self._served) <= (_ALL_CALIBRATED_WITH_BAND if network.request.band else _ALL_CALIBRATED)

    def _guesses(self, pairs: list[Cells]) -> dict[Cells, float]:
        costs = self._costs
        return {pair: (1 - _USUAL_SAVING) * (costs[pair[:1]] + costs[pair[1:]]) for pair in pairs}

    @cached_property
    def _costs(self) -> dict[Cells, float]:
        return {cells: need.part_for(self.headroom) for cells, need in self.needs.items()}

    @property
    def _served(self) -> list[int]:
        return [cells[0] for cells in self.needs if len(cells) == 1]


def _varied_pairs(network: Network, cells: list[int]) -> list[Cells]:
    """Each has a cell with some demand, if there is one."""
    rng, pairs = np.random.default_rng(0), []
    wanting = [cell for cell in cells if network.demand_mbps[cell]]
    for cell in np.resize(rng.permutation(wanting), _SAMPLE_PAIRS if wanting else 0).tolist():
        by_distance = [cells[at] for at in np.argsort(-network.snr_between(cell, cells), kind="stable")]
        by_distance.remove(cell)
        pairs += [ordered(cell, by_distance[rng.integers(reach)]) for reach in (_NEIGHBOURS, len(by_distance))]
    return pairs


def _turns(network: Network) -> int:
    """Steps are hard to guess. By frequency, each takes too long to screen so many."""
    has_steps = network.unit.sheet and network.macro_deviation < _STEADY_DEVIATION
    return _STEPPED_TURNS if has_steps and not network.by_frequency else _TURNS


def _pairs_per_task(network: Network) -> int:
    return 32 // network.unit.thinning


def _with_demand(network: Network, pairs: list[Cells]) -> list[Cells]:
    return [pair for pair in dict.fromkeys(pairs) if network.demand_of(pair)]


def _span(stage: int) -> Span:
    return _MARKS[stage], _MARKS[stage + 1]
