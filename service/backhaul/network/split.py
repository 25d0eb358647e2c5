"""From what each group would need to the groups that leave the most headroom, and their parts."""

from collections.abc import Iterable, Mapping
from math import fsum, inf, sqrt
from typing import NamedTuple

from backhaul.network.matching import cheapest_groups
from backhaul.network.model import Cells, Scheme
from backhaul.network.need import Need

Needs = Mapping[Cells, Need]
"""Of every cell that is served, and of some pairs."""

_TOO_MUCH = 10.0  # Stands for any part beyond the whole band.
_STRETCH = 1.002
_MOST_MATCHINGS = 12
_LEAST_HEADROOM, _MOST_HEADROOM = 1e-12, 1e300
_BISECTIONS = 60


class Split(NamedTuple):
    headroom: float
    """Endless if there is no demand."""
    parts: list[tuple[Cells, float]]
    """They add up to 1, or to less if no group can use more."""

    @property
    def groups(self) -> list[Cells]:
        return [cells for cells, _ in self.parts]


def best_split(needs: Needs, scheme: Scheme, first_headroom: float) -> Split:
    """The cheapest groups for a little more than the headroom so far have more, unless it is the best."""
    best = _split(needs, scheme, split_at(needs, scheme, first_headroom).groups)
    for _ in range(_MOST_MATCHINGS):
        groups = split_at(needs, scheme, max(_LEAST_HEADROOM, min(best.headroom, _MOST_HEADROOM) * _STRETCH)).groups
        if groups == best.groups or (found := _split(needs, scheme, groups)).headroom <= best.headroom:
            break
        best = found
    return best


def split_at(needs: Needs, scheme: Scheme, headroom: float) -> Split:
    """The groups that need least at this headroom, whether or not they fit."""
    parts = _parts(needs, scheme, needs, headroom)
    return Split(headroom, [(cells, parts[cells]) for cells in cheapest_groups(parts, _TOO_MUCH)])


def _split(needs: Needs, scheme: Scheme, groups: list[Cells]) -> Split:
    """The highest headroom at which these groups fit."""

    def total(headroom: float) -> float:
        return fsum(_parts(needs, scheme, groups, headroom).values())

    if not total(1.0):
        return Split(inf, [(cells, 0.0) for cells in groups])
    if total(_LEAST_HEADROOM) > 1:
        return Split(0.0, [(cells, 0.0) for cells in groups])
    fitting, too_high = _LEAST_HEADROOM, _MOST_HEADROOM
    for _ in range(_BISECTIONS):
        middle = sqrt(fitting) * sqrt(too_high)
        fitting, too_high = (middle, too_high) if total(middle) <= 1 else (fitting, middle)
    return Split(fitting, list(_parts(needs, scheme, groups, fitting).items()))


def _parts(needs: Needs, scheme: Scheme, groups: Iterable[Cells], headroom: float) -> dict[Cells, float]:
    parts = {cells: needs[cells].part_for(headroom) for cells in groups}
    if scheme != "non_orthogonal":
        return parts
    # Prices of finite precision leave a trickle to a cell that has none. Unhelped, none needs less than alone.
    return {cells: max(parts[cells], *(needs[cell,].part_for(headroom) for cell in cells)) for cells in parts}
