"""The search for one scheme's best pairing.

Calibrating every pair would take hours for a large network. So a sample of pairs is screened, the rest are guessed
from them, the most promising are screened in turn, and so on for some rounds. The best matching among all that were
screened is then calibrated. Every step depends on the request alone.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations

import numpy as np

from backhaul.network.findings import Findings
from backhaul.network.interpolation import guessed_savings
from backhaul.network.matching import ordered, promising_pairs
from backhaul.network.model import Network, Pair, Scheme
from backhaul.network.singles import Singles
from backhaul.network.stage import Stage

_ALL_CALIBRATED, _ALL_SCREENED = 12, 32  # Up to so many cells, every pair is.
_HELPERS = 6  # Tried for each stranded cell.
_SAMPLE_PAIRS = 150  # Of neighbours, and as many of strangers.
_ROUNDS, _TURNS, _STEPPED_TURNS = 3, 4, 14
_MARKS = (0.0, 0.05, 0.06, *np.linspace(0.1, 0.65, _ROUNDS + 1).tolist(), 1.0)  # Of progress, between the stages.


def begin(network: Network, scheme: Scheme) -> Stage:
    return Stage(Network.alone_mbps, range(len(network.cells)), 50, partial(_seek_helpers, scheme), _span(0))


def _seek_helpers(scheme: Scheme, network: Network, alone_mbps: list[float]) -> Stage:
    """Every scheme serves the cells that cooperation can, so that their airtimes compare."""
    singles = Singles(network, alone_mbps)
    sound = np.flatnonzero(~singles.is_stranded)
    pairs = [
        ordered(cell, helper)
        for cell in np.flatnonzero(singles.is_stranded).tolist()
        for helper in _best_helpers(network, cell, sound.tolist())
    ]
    return _screening("cooperative", pairs, partial(_sample, scheme, singles, pairs), _span(1))


def _best_helpers(network: Network, cell: int, sound: list[int]) -> list[int]:
    """By the time that a bit would take over the two hops."""
    hops = np.log1p([network.snr_between(cell, sound), network.snr_at_macro[sound]]) + 1e-30
    return [sound[at] for at in np.argsort((1 / hops).sum(axis=0), kind="stable")[:_HELPERS]]


def _sample(scheme: Scheme, singles: Singles, tried: list[Pair], network: Network, airtimes: list[float]) -> Stage:
    costs = dict(zip(tried, airtimes, strict=True))
    sound = np.flatnonzero(~singles.is_stranded).tolist()
    served = sorted({*sound, *(cell for pair in singles.rescues(costs) for cell in pair)})
    search = _Search(scheme, singles, sound, served)
    if len(served) <= _ALL_CALIBRATED:
        # The first scheme's calibrations give the figures of the others too.
        pairs = _with_demand(network, list(combinations(served, 2))) if scheme == "cooperative" else []
        return search.calibrating(pairs, _MARKS[2])
    helped = [pair for pair in tried if set(pair) <= set(served)]
    if len(sound) <= _ALL_SCREENED:
        return search.screening(network, list(combinations(served, 2)), _ROUNDS)
    return search.screening(network, helped + _varied_pairs(network, sound), 0)


def _varied_pairs(network: Network, cells: list[int]) -> list[Pair]:
    """Each has a cell with some demand, if there is one."""
    rng, pairs = np.random.default_rng(0), []
    wanting = [cell for cell in cells if network.demand_mbps[cell]]
    for cell in np.resize(rng.permutation(wanting), _SAMPLE_PAIRS if wanting else 0).tolist():
        by_distance = [cells[at] for at in np.argsort(-network.snr_between(cell, cells), kind="stable")]
        by_distance.remove(cell)
        pairs += [ordered(cell, by_distance[rng.integers(reach)]) for reach in (_HELPERS, len(by_distance))]
    return pairs


@dataclass(frozen=True)
class _Search:
    scheme: Scheme
    singles: Singles
    sound: list[int]
    """The cells that are not stranded."""
    served: list[int]
    screened: dict[Pair, float] = field(default_factory=dict)

    def screening(self, network: Network, pairs: list[Pair], round_number: int) -> Stage:
        pairs = _with_demand(network, pairs)
        span = (_MARKS[2 if not self.screened else 2 + round_number], _MARKS[3 + round_number])
        return _screening(self.scheme, pairs, partial(self._after_screening, pairs, round_number), span)

    def calibrating(self, pairs: list[Pair], done: float) -> Stage:
        return Stage(Network.airtimes, pairs, 4, partial(self._findings, pairs), (done, 1.0))

    def _after_screening(self, pairs: list[Pair], round_number: int, network: Network, airtimes: list[float]) -> Stage:
        search = replace(self, screened=self.screened | dict(zip(pairs, airtimes, strict=True)))
        if round_number == _ROUNDS or not network.demand_mbps[self.sound].any():
            return search.calibrating(self.singles.pairing(search.screened), _MARKS[-2])
        savings = guessed_savings(network, self.singles, self.scheme, search.screened, self.sound)
        turns = _STEPPED_TURNS if network.has_stepped_rates else _TURNS  # Steps are hard to guess.
        return search.screening(network, promising_pairs(savings, turns), round_number + 1)

    def _findings(self, pairs: list[Pair], network: Network, airtimes: list[dict[Scheme, float]]) -> str:
        calibrated = list(zip(pairs, airtimes, strict=True))
        found = Findings(alone_mbps=self.singles.alone_mbps.tolist(), served=self.served, calibrated=calibrated)
        return found.model_dump_json()


def _screening(
    scheme: Scheme, pairs: list[Pair], then: Callable[[Network, list[float]], Stage], span: tuple[float, float]
) -> Stage:
    return Stage(partial(_screen, scheme), pairs, 32 if scheme == "cooperative" else 100, then, span)


def _screen(scheme: Scheme, network: Network, pair: Pair) -> float:
    return network.screened_airtime(scheme, pair)


def _with_demand(network: Network, pairs: list[Pair]) -> list[Pair]:
    return [pair for pair in dict.fromkeys(pairs) if network.demand_mbps[list(pair)].any()]


def _span(stage: int) -> tuple[float, float]:
    return _MARKS[stage], _MARKS[stage + 1]
