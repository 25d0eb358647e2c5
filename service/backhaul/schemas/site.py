"""A macro and its cells, and what can be wrong with where they are."""

import unicodedata
from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from backhaul.core.channel.geodesy import distance_m
from backhaul.readers.refusals import listing
from backhaul.schemas.base import MAX_FAULTS, Input, invalid, optional
from backhaul.schemas.propagation import AntennaGainDbi, HeightM
from backhaul.schemas.radio import PowerDbm

MAX_CELLS = 1000
LEAST_DISTANCE_M = 10.0
"""Sites on one roof count as this far apart, since path loss has no meaning at no distance."""

_NEAR_M, _FAR_M = 50e3, 200e3
_NAMED_NEIGHBOURS = 3
_INHABITED_LAT = (-60, 80)


def _is_text(name: str) -> str:
    if not name.strip() or any(unicodedata.category(char) == "Cc" or char in "\ufffe\uffff" for char in name):
        raise invalid("A name must not be blank, nor hold control characters.")
    return name


Name = Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_is_text)]
DemandMbps = Annotated[float, Field(ge=0, le=1e6)]
PathLossDb = Annotated[float, Field(gt=0, le=1000)]


class Site(Input):
    """A place in WGS 84 degrees."""

    lat: float = Field(json_schema_extra={"minimum": -90, "maximum": 90})
    lon: float = Field(json_schema_extra={"minimum": -180, "maximum": 180})

    @model_validator(mode="after")
    def _on_earth(self) -> Self:
        if abs(self.lat) <= 90 and abs(self.lon) <= 180:
            return self
        where = f"{getattr(self, 'name', None) or 'macro'!r} is at latitude {self.lat:.10g}, longitude {self.lon:.10g}"
        if abs(self.lon) <= 90 and abs(self.lat) <= 180:
            raise invalid(f"{where}. Latitudes end at 90, so the two seem to be swapped.")
        raise invalid(
            f"{where}. These are not degrees; if they are projected, give their crs to the site list's reader."
        )

    @property
    def place(self) -> tuple[float, float]:
        return self.lat, self.lon


class Station(Site):
    """What is left out here and below is as in the plan's `radio` and `propagation`."""

    height_m: HeightM | None = optional()
    """Above the ground."""
    antenna_gain_dbi: AntennaGainDbi | None = optional()


class Macro(Station):
    name: Name | None = optional()
    azimuth_deg: Annotated[float, Field(ge=-360, le=360)] | None = optional()
    """Where its array faces, clockwise from north. Without it, the array faces each pair."""


class Cell(Station):
    name: Name
    demand_mbps: DemandMbps
    """A cell with none may still help another."""
    loss_db: float = Field(0.0, ge=-100, le=500)
    """Further loss on the link to the macro, as from a building in the way."""
    path_loss_db: PathLossDb | None = optional()
    """To the macro, without the antenna gains. It takes the model's place."""
    tx_power_dbm: PowerDbm | None = optional()
    line_of_sight: bool | None = optional()
    """To the macro."""

    @property
    def is_plain(self) -> bool:
        """Whether its place says all about its links."""
        own = self.height_m, self.antenna_gain_dbi, self.path_loss_db, self.line_of_sight
        return not self.loss_db and all(each is None for each in own)


def cell_faults(macro: Macro, cells: Sequence[Cell]) -> list[tuple[int, str, str]]:
    """What is wrong with cells that are each valid alone: a position in the list, a field and a reason."""
    faults, names = [], set()
    for position, cell in enumerate(cells):
        if cell.name in names:
            faults.append((position, "name", f"{cell.name!r} is the name of an earlier cell too. Give each its own."))
        names.add(cell.name)
    faults += [(position, "lat", reason) for position, reason in swapped_sites(macro, cells)]
    return faults[:MAX_FAULTS]


def swapped_sites(macro: Macro, cells: Sequence[Macro | Cell]) -> list[tuple[int, str]]:
    """The positions of those that would be near the macro if their coordinates were swapped, with reasons."""
    places, faults = np.array([cell.place for cell in cells]), []
    as_given_m, swapped_m = distance_m(macro.place, places), distance_m(macro.place, places[:, ::-1])
    for position in np.flatnonzero((as_given_m > _FAR_M) & (swapped_m < _NEAR_M)).tolist():
        reason = (
            f"{cells[position].name!r} is {as_given_m[position] / 1e3:,.0f} km from the macro, but would be "
            f"{swapped_m[position] / 1e3:.1f} km if its latitude and longitude, or the macro's, were swapped."
        )
        faults.append((position, reason))
    return faults


def _and_more(others: Sequence[str]) -> str:
    return f" and {len(others) - _NAMED_NEIGHBOURS:,} more" if len(others) > _NAMED_NEIGHBOURS else ""


def site_warnings(macro: Macro, cells: Sequence[Cell]) -> list[str]:
    sites: list[Macro | Cell] = [macro, *cells]
    warnings, shared = [], []
    places, is_told = np.array([site.place for site in sites]), np.zeros(len(sites), bool)
    for position, place in enumerate(places):
        if not is_told[position]:
            close = np.flatnonzero(distance_m(place, places) < LEAST_DISTANCE_M)
            is_told[close] = True
            if len(close) > 1:
                first, *others = (repr(sites[at].name) if at else "the macro" for at in close)
                shared.append(f"{first} with {' and '.join(others[:_NAMED_NEIGHBOURS])}" + _and_more(others))
    if shared:
        warnings.append(f"Sites that coincide, or nearly, count as {LEAST_DISTANCE_M:g} m apart: {listing(shared)}.")
    away_m = distance_m(macro.place, places[1:])
    if far := [f"{cell.name!r} ({m / 1e3:,.0f} km)" for cell, m in zip(cells, away_m, strict=True) if m > _FAR_M]:
        warnings.append(f"These are far from the macro: {listing(far)}. Is a sign, a digit or a hemisphere missing?")
    if not _INHABITED_LAT[0] < macro.lat < _INHABITED_LAT[1] and abs(macro.lon) <= 90:
        warnings.append(f"The macro is near a pole, at latitude {macro.lat:g}. Are latitude and longitude swapped?")
    return warnings
