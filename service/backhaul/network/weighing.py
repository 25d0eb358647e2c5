"""Weighing groups by frequency, in rounds that settle their needs and the headroom. Each depends on the other."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import fsum, inf, sqrt

from backhaul.network.capacity import Accuracy
from backhaul.network.model import Cells, Network, Scheme
from backhaul.network.need import Need, need_by_frequency
from backhaul.network.outline import Fanout
from backhaul.network.partition import FRACTION_ROUNDING, Partition, best_partition, partition_at

_MOST_ROUNDS, _MOST_SCREENING_ROUNDS = 24, 5  # Enough to close a bracket by bisecting; enough to come near.
_ROUNDS_BEFORE_BISECTING = 4  # On smooth curves, the estimates have settled by then.
_MOST_WATCHED_PAIRS = 500  # Of more, only those that are chosen are kept up to date.
_CLOSE = 0.05  # Of the accuracy's tolerance: how narrowly the headroom is bracketed where capacities jump.
_SHARP_STEP_SLOWDOWN = 4  # A need then takes so many more capacities to find.


@dataclass
class Weighing:
    scheme: Scheme
    accuracy: Accuracy
    headroom: float
    """That of this round."""
    needs: dict[Cells, Need] = field(default_factory=dict)
    rounds: int = 0
    fitting: Partition | None = None
    """The best that a round has shown to fit."""
    too_high: float = inf
    settled: Partition | None = None

    @property
    def partition(self) -> Partition:
        assert self.settled
        return self.settled

    def headroom_or(self, default: float) -> float:
        """The settled one, if a later weighing can start from it."""
        return self.partition.headroom if 0 < self.partition.headroom < inf else default

    def weigh(self, network: Network, guesses: Mapping[Cells, float]) -> Fanout:
        """Finds some groups' needs at this round's headroom, given a guess at each one's fraction."""
        per_task = network.per_task.screenings if self.accuracy.is_screening else network.per_task.weighings
        if network.has_sharp_steps:
            per_task = max(1, per_task // _SHARP_STEP_SLOWDOWN)
        arguments = {cells: (self.scheme, self.accuracy, cells, self.headroom, guesses[cells]) for cells in guesses}
        return Fanout(need_by_frequency, arguments, per_task, self.needs)

    def next_round(self, network: Network) -> Fanout | None:
        """Moves the headroom to what the needs allow, and weighs the groups that are then stale. None once settled."""
        if self.settled:
            return None
        self.rounds += 1
        estimate = best_partition(self.needs, self.scheme, self.headroom)
        if not 0 < estimate.headroom < inf:
            return self._settle_on(estimate)
        stale = self._stale(estimate.headroom, estimate)
        if self.accuracy.is_screening:  # It only has to come near, and does not know every pair well enough to bracket.
            if not stale or self.rounds == _MOST_SCREENING_ROUNDS:
                return self._settle_on(estimate)
            self.headroom = estimate.headroom
        else:
            if not stale and not network.has_sharp_steps:
                return self._settle_on(estimate)
            self._narrow_bracket()
            if self._is_cornered() or self.rounds == _MOST_ROUNDS:
                return self._settle_on(self.fitting or estimate)
            self.headroom = self._next_headroom(estimate.headroom)
            stale = list(self.needs) if network.has_sharp_steps else self._stale(self.headroom)
        return self.weigh(network, {cells: self.needs[cells].fraction_for(self.headroom) for cells in stale})

    def _settle_on(self, partition: Partition) -> Fanout | None:
        self.settled = partition
        return None

    def _stale(self, headroom: float, chosen: Partition | None = None) -> list[Cells]:
        singles = [cells for cells in self.needs if len(cells) == 1]
        watched = list(self.needs)
        if chosen and self.accuracy.is_screening and len(watched) - len(singles) > _MOST_WATCHED_PAIRS:
            watched = list(dict.fromkeys(singles + chosen.groups))
        return [cells for cells in watched if not self.needs[cells].is_near(headroom, self.accuracy.tolerance)]

    def _narrow_bracket(self) -> None:
        here = partition_at(self.needs, self.scheme, self.headroom)
        if fsum(fraction for _, fraction in here.fractions) <= 1 + FRACTION_ROUNDING:
            self.fitting = here
        else:
            self.too_high = self.headroom

    def _is_cornered(self) -> bool:
        return self.too_high < (self.fitting.headroom if self.fitting else 0.0) * (1 + _CLOSE * self.accuracy.tolerance)

    def _next_headroom(self, estimate: float) -> float:
        """Inside the bracket, and far enough from its ends to close it."""
        fitting, step = self.fitting.headroom if self.fitting else 0.0, 1 + 0.9 * _CLOSE * self.accuracy.tolerance
        is_trusted = fitting <= estimate < self.too_high and self.rounds < _ROUNDS_BEFORE_BISECTING
        if fitting and self.too_high < inf and not is_trusted:
            return sqrt(fitting * self.too_high)
        step **= 1 << max(0, self.rounds - _ROUNDS_BEFORE_BISECTING)
        return min(max(estimate, fitting * step), self.too_high / step)
