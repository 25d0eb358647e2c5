"""Every link of a network: as it was given, or else by the model. A cell is known by its position in the request."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from backhaul.core import Floats
from backhaul.core.channel.geodesy import distance_m
from backhaul.core.channel.path_loss import Paths
from backhaul.errors import InvalidInputError
from backhaul.messages import mention
from backhaul.readers.tables.column_names import fold
from backhaul.schemas.base import MAX_FAULTS
from backhaul.schemas.link import SAME_SITE_M, Link, in_words
from backhaul.schemas.propagation import Propagation
from backhaul.schemas.site import LEAST_DISTANCE_M, Cell, Macro, Site

MACRO = -1
_SAME_LOSS_DB = 0.05


class LinkBudget:
    """Its methods take two sites, or two arrays of them. The first is a cell."""

    def __init__(self, macro: Macro, cells: Sequence[Cell], propagation: Propagation) -> None:
        def each(field: str, of_a_cell: float, of_the_macro: float) -> Floats:
            own = [getattr(site, field, None) for site in (*cells, macro)]
            usual = [of_a_cell] * len(cells) + [of_the_macro]
            return np.array([default if value is None else value for value, default in zip(own, usual, strict=True)])

        self.propagation, self.names = propagation, [*(cell.name for cell in cells), macro.name or "macro"]
        self.places = np.array([site.place for site in (*cells, macro)])
        self._antenna_dbi = each("antenna_gain_dbi", *propagation.antenna_gain_dbi[1:])
        self._height_m = each("height_m", *propagation.heights_m[1:])
        self._sees_macro = each("line_of_sight", *propagation.line_of_sight[1:])
        self._further_db = each("loss_db", 0.0, 0.0)
        self._given_db = np.full((len(self.places),) * 2, np.nan)
        self._given_db[:, MACRO] = self._given_db[MACRO] = each("path_loss_db", np.nan, np.nan)
        self.has_list = False
        """With one, two cells that are not in it cannot exchange."""
        self.unknown_ends: list[str] = []

    def take(self, links: Sequence[Link], skips_unknown_ends: bool) -> None:
        self.has_list, site_at, faults = bool(links), cache(self._site_at), []
        for at, link in enumerate(links):
            first, second = site_at(link.from_), site_at(link.to)
            if first is None or second is None:
                field, end = ("from", link.from_) if first is None else ("to", link.to)
                self.unknown_ends.append(in_words(end))
                if not skips_unknown_ends:
                    faults.append((f"/links/{at}/{field}", _no_such_site(end)))
            elif reason := self._put(first, second, link):
                faults.append((f"/links/{at}", reason))
            if len(faults) == MAX_FAULTS:
                break
        if faults:
            raise InvalidInputError(*faults)

    def is_given(self, first: Any, second: Any) -> Any:
        return ~np.isnan(self._given_db[first, second])

    def is_modelled(self, first: Any, second: Any) -> Any:
        return ~self.is_given(first, second) & ((np.asarray(second) == MACRO) | (not self.has_list))

    def given(self) -> tuple[Any, Any]:
        """The two ends of each link that was."""
        first, second = np.nonzero(np.triu(~np.isnan(self._given_db)))
        return first, np.where(second == len(self.places) - 1, MACRO, second)

    def paths(self, first: Any, second: Any) -> Paths:
        is_to_macro, heights_m = np.asarray(second) == MACRO, (self._height_m[first], self._height_m[second])
        line_of_sight = np.where(is_to_macro, self._sees_macro[first], self.propagation.line_of_sight[0])
        apart_m = np.maximum(LEAST_DISTANCE_M, distance_m(self.places[first], self.places[second]))
        ends_m = np.minimum(*heights_m), np.maximum(*heights_m)
        return Paths(*np.broadcast_arrays(apart_m, *ends_m, line_of_sight, is_to_macro))

    def path_loss_db(self, first: Any, second: Any) -> Floats:
        """Endless where there is no link."""
        guess_db = np.where(
            self.is_modelled(first, second), self.propagation.loss_db(self.paths(first, second)), np.inf
        )
        return np.where(self.is_given(first, second), self._given_db[first, second], guess_db)

    def whole_loss_db(self, first: Any, second: Any) -> Floats:
        """With a cell's further loss."""
        return np.asarray(self.path_loss_db(first, second) + self._further_db[first] * (np.asarray(second) == MACRO))

    def gain(self, first: Any, second: Any) -> Floats:
        gain_db = self._antenna_dbi[first] + self._antenna_dbi[second] - self.whole_loss_db(first, second)
        return np.asarray(10 ** (gain_db / 10))

    def _put(self, first: int, second: int, link: Link) -> str | None:
        """What is wrong with it, if anything is."""
        if first == second:
            return f"Both ends are {self.names[first]!r}."
        loss_db = link.path_loss_db + link.includes_antennas * (self._antenna_dbi[first] + self._antenna_dbi[second])
        if abs(loss_db - (earlier_db := self._given_db[first, second])) > _SAME_LOSS_DB:
            return (
                f"The link between {self.names[first]!r} and {self.names[second]!r} has two values, {earlier_db:g} and "
                f"{loss_db:g} dB. A loss holds both ways, so give one."
            )
        self._given_db[first, second] = self._given_db[second, first] = loss_db
        return None

    def _site_at(self, end: str | Site) -> int | None:
        if isinstance(end, Site):
            away_m = distance_m(end.place, self.places)
            return int(away_m.argmin()) if away_m.min() <= SAME_SITE_M else None
        if end in self.names:
            return self.names.index(end)
        alike = [at for at, name in enumerate(self.names) if fold(name) == fold(end)]
        return alike[0] if len(alike) == 1 else len(self.names) - 1 if fold(end) == "macro" else None


def _no_such_site(end: str | Site) -> str:
    cause = f"is named {end!r}" if isinstance(end, str) else f"is within {SAME_SITE_M:g} m of {in_words(end)}"
    return f"No site {cause}. To pass over such links, set " + mention("/skip_unknown_ends") + "."
