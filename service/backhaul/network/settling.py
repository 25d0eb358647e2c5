"""Rounds that bring groups' needs and the headroom into agreement. Each depends on the other."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from math import fsum, inf, sqrt

from backhaul.network.capacity import SCREENING, Care, capacity_of
from backhaul.network.model import Cells, Network, Scheme
from backhaul.network.need import Need, need_by_frequency, need_in_turns
from backhaul.network.split import Needs, Split, best_split, split_at
from backhaul.network.stage import Span, Stage, Then, halves

_MOST_ROUNDS, _MOST_SCREENING_ROUNDS = 24, 5
_ROUNDS_BEFORE_BISECTING = 4
_MOST_WATCHED_PAIRS = 500  # Of more, only those that are chosen are kept up to date.
_CLOSE = 0.05  # Of the care's tolerance: how narrowly the headroom is bracketed where capacities jump.
_ROUNDING = 1e-9


def weighing(
    network: Network,
    scheme: Scheme,
    care: Care,
    headroom: float,
    guesses: Mapping[Cells, float],
    then: Then[Needs],
    span: Span,
) -> Stage:
    """Finds some groups' needs at one headroom, given a guess at each one's part."""
    per_task = (32 if care == SCREENING else 8) // network.unit.thinning // (4 if network.has_teeth else 1)
    work = partial(_weigh, scheme, care, headroom)
    return Stage(work, list(guesses.items()), max(1, per_task), partial(_weighed, list(guesses), then), span)


def _weigh(scheme: Scheme, care: Care, headroom: float, network: Network, guessed: tuple[Cells, float]) -> Need:
    cells, part = guessed
    return need_by_frequency(network, scheme, care, cells, headroom, part)


def _weighed(groups: list[Cells], then: Then[Needs], network: Network, needs: list[Need]) -> Stage | str:
    return then(network, dict(zip(groups, needs, strict=True)))


def weighing_in_turns(scheme: Scheme, pairs: list[Cells], per_task: int, then: Then[Needs], span: Span) -> Stage:
    """A share of the time is in proportion to the headroom, so one screening tells all."""
    return Stage(partial(_weigh_in_turns, scheme), pairs, per_task, partial(_weighed, pairs, then), span)


def _weigh_in_turns(scheme: Scheme, network: Network, pair: Cells) -> Need:
    return need_in_turns(network.demand_of(pair), capacity_of(network, scheme, SCREENING, pair).mbps)


@dataclass(frozen=True)
class Settling:
    scheme: Scheme
    care: Care
    then: Then[tuple[Needs, Split]]
    needs: Needs
    headroom: float
    """That of this round."""
    rounds: int = 0
    fitting: Split | None = None
    """The best that a round has shown to fit."""
    too_high: float = inf

    def weighing(self, network: Network, guesses: Mapping[Cells, float], span: Span) -> Stage:
        now, later = halves(span)
        return weighing(network, self.scheme, self.care, self.headroom, guesses, partial(self._after, later), now)

    def _after(self, span: Span, network: Network, found: Needs) -> Stage | str:
        settling = replace(self, needs={**self.needs, **found}, rounds=self.rounds + 1)
        needs = settling.needs
        estimate = best_split(needs, self.scheme, self.headroom)
        if not 0 < estimate.headroom < inf:
            return self.then(network, (needs, estimate))
        if self.care == SCREENING:  # It only has to come near, and does not know every pair well enough to bracket.
            stale = settling._stale(estimate.headroom, estimate)
            if not stale or settling.rounds == _MOST_SCREENING_ROUNDS:
                return self.then(network, (needs, estimate))
            return settling._again(network, stale, estimate.headroom, span)

        if not network.has_teeth and not settling._stale(estimate.headroom, estimate):
            return self.then(network, (needs, estimate))
        settling = settling._bracketed()
        if settling._is_cornered() or settling.rounds == _MOST_ROUNDS:
            return self.then(network, (needs, settling.fitting or estimate))
        headroom = settling._next_headroom(estimate.headroom)
        return settling._again(network, list(needs) if network.has_teeth else settling._stale(headroom), headroom, span)

    def _again(self, network: Network, groups: list[Cells], headroom: float, span: Span) -> Stage:
        guesses = {cells: self.needs[cells].part_for(headroom) for cells in groups}
        return replace(self, headroom=headroom).weighing(network, guesses, span)

    def _stale(self, headroom: float, chosen: Split | None = None) -> list[Cells]:
        singles = [cells for cells in self.needs if len(cells) == 1]
        watched = list(self.needs)
        if chosen and self.care == SCREENING and len(watched) - len(singles) > _MOST_WATCHED_PAIRS:
            watched = list(dict.fromkeys(singles + chosen.groups))
        return [cells for cells in watched if not self.needs[cells].is_near(headroom, self.care.tolerance)]

    def _bracketed(self) -> "Settling":
        here = split_at(self.needs, self.scheme, self.headroom)
        if fsum(part for _, part in here.parts) <= 1 + _ROUNDING:
            return replace(self, fitting=here)
        return replace(self, too_high=self.headroom)

    def _is_cornered(self) -> bool:
        return self.fitting is not None and self.too_high < self.fitting.headroom * (1 + _CLOSE * self.care.tolerance)

    def _next_headroom(self, estimate: float) -> float:
        """Inside the bracket, and far enough from its ends to close it."""
        fitting, step = self.fitting.headroom if self.fitting else 0.0, 1 + 0.9 * _CLOSE * self.care.tolerance
        is_trusted = fitting <= estimate < self.too_high and self.rounds < _ROUNDS_BEFORE_BISECTING
        if fitting and self.too_high < inf and not is_trusted:
            return sqrt(fitting * self.too_high)
        step **= 1 << max(0, self.rounds - _ROUNDS_BEFORE_BISECTING)
        return min(max(estimate, fitting * step), self.too_high / step)
