"""From what each group would need to the groups that leave the most headroom, and their fractions."""

from collections.abc import Callable, Iterable, Mapping
from math import fsum, inf, sqrt
from typing import NamedTuple

from backhaul.network.matching import cheapest_groups
from backhaul.network.model import Cells, Scheme
from backhaul.network.need import Need

Needs = Mapping[Cells, Need]
"""Of every cell that is served, and of some pairs."""

FRACTION_ROUNDING = 1e-9  # Fractions that add up to within this of 1 are the whole.
_TOO_MUCH = 10.0  # Stands for any fraction beyond the whole band.
_STRETCH = 1.002  # A better matching that gains less headroom than this is within the luck of a sample.
_MOST_MATCHINGS = 12  # Each gains on the last, so this only bounds the time.
_LEAST_HEADROOM, _MOST_HEADROOM = 1e-12, 1e300  # Beyond these, nothing is carried or nothing is asked.
_BISECTIONS = 60  # They narrow that range to the precision of a float.


class Partition(NamedTuple):
    headroom: float
    """Endless if there is no demand."""
    fractions: list[tuple[Cells, float]]
    """They add up to 1, or to less if no group can use more."""

    @property
    def groups(self) -> list[Cells]:
        return [cells for cells, _ in self.fractions]


def group_costs(scheme: Scheme, groups: Iterable[Cells], cost_of: Callable[[Cells], float]) -> dict[Cells, float]:
    if scheme != "non_orthogonal":
        return {cells: cost_of(cells) for cells in groups}
    # Prices of finite precision leave a trickle to a cell that has none. Unhelped, none needs less than alone.
    return {cells: max(cost_of(cells), cost_of(cells[:1]), cost_of(cells[-1:])) for cells in groups}


def partition_in_turns(airtimes: Mapping[Cells, float]) -> Partition:
    groups = cheapest_groups(airtimes)
    total = fsum(airtimes[cells] for cells in groups)
    if total < 1 / _MOST_HEADROOM:
        return Partition(inf, [(cells, 0.0) for cells in groups])
    return Partition(1 / total, [(cells, airtimes[cells] / total if total < inf else 0.0) for cells in groups])


def best_partition(needs: Needs, scheme: Scheme, first_headroom: float) -> Partition:
    """The cheapest groups for a little more than the headroom so far have more, unless it is the best."""
    best = _fullest(needs, scheme, partition_at(needs, scheme, first_headroom).groups)
    for _ in range(_MOST_MATCHINGS):
        stretched = max(_LEAST_HEADROOM, min(best.headroom, _MOST_HEADROOM) * _STRETCH)
        groups = partition_at(needs, scheme, stretched).groups
        if groups == best.groups or (found := _fullest(needs, scheme, groups)).headroom <= best.headroom:
            break
        best = found
    return best


def partition_at(needs: Needs, scheme: Scheme, headroom: float) -> Partition:
    """The groups that need least at this headroom, whether or not they fit."""
    costs = _costs(needs, scheme, needs, headroom)
    return Partition(headroom, [(cells, costs[cells]) for cells in cheapest_groups(costs, _TOO_MUCH)])


def _fullest(needs: Needs, scheme: Scheme, groups: list[Cells]) -> Partition:
    """The highest headroom at which these groups fit."""

    def total(headroom: float) -> float:
        return fsum(_costs(needs, scheme, groups, headroom).values())

    if not total(1.0):
        return Partition(inf, [(cells, 0.0) for cells in groups])
    if total(_LEAST_HEADROOM) > 1:
        return Partition(0.0, [(cells, 0.0) for cells in groups])
    fitting, too_high = _LEAST_HEADROOM, _MOST_HEADROOM
    for _ in range(_BISECTIONS):
        middle = sqrt(fitting) * sqrt(too_high)
        fitting, too_high = (middle, too_high) if total(middle) <= 1 else (fitting, middle)
    return Partition(fitting, list(_costs(needs, scheme, groups, fitting).items()))


def _costs(needs: Needs, scheme: Scheme, groups: Iterable[Cells], headroom: float) -> dict[Cells, float]:
    return group_costs(scheme, groups, lambda cells: needs[cells].fraction_for(headroom))
