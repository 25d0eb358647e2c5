"""What POST /plans takes."""

import unicodedata
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
import orjson
from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from backhaul.core.channel.geodesy import distance_m
from backhaul.core.decibels import from_db
from backhaul.errors import InvalidInputError, TooLargeError
from backhaul.readers.refusals import listing
from backhaul.schemas.band import Antennas, DelaySpreadNs
from backhaul.schemas.base import MAX_FAULTS, Input, invalid, optional, parse
from backhaul.schemas.calibration import CalibrateRequest
from backhaul.schemas.channel import LinkFading, Propagation, Rayleigh
from backhaul.schemas.csi import check_snr
from backhaul.schemas.equipment import Equipment

MAX_CELLS = 1000
MAX_BODY_BYTES = 2**20
LEAST_DISTANCE_M = 10.0
"""Sites on one roof count as this far apart, since path loss has no meaning at no distance."""

_MAX_VALUES = 40 * MAX_CELLS  # They are counted by punctuation, which names may hold too.
_NEAR_M, _FAR_M = 50e3, 200e3
_NAMED_NEIGHBOURS = 3
_INHABITED_LAT = (-60, 80)
_WHY_LOUD = "It is that of the closest sites. Check the powers, the antennas and the path loss."
_RAYLEIGH = Rayleigh(model="rayleigh")


def _is_text(name: str) -> str:
    if not name.strip() or any(unicodedata.category(char) == "Cc" or char in "\ufffe\uffff" for char in name):
        raise invalid("A name must not be blank, nor hold control characters.")
    return name


def _default_if_empty(fading: object) -> object:
    # What a validator returns counts as Python, not JSON, where only a tuple is a triple.
    return tuple(fading) if isinstance(fading, list) else _RAYLEIGH if fading == {} else fading


Name = Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_is_text)]
DemandMbps = Annotated[float, Field(ge=0, le=1e6)]
Sharing = Literal["time", "frequency"]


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
        raise invalid(f"{where}. These are not degrees; if they are projected, convert them to WGS 84 (EPSG:4326).")

    @property
    def place(self) -> tuple[float, float]:
        return self.lat, self.lon


class Macro(Site):
    name: Name | None = optional()


class Cell(Site):
    name: Name
    demand_mbps: DemandMbps
    """A cell with none may still help another."""
    loss_db: float = Field(0.0, ge=-100, le=500)
    """Further loss on the link to the macro, as from a building in the way."""


class PlanRequest(Equipment):
    """A macro and its small cells, which all have the same equipment. Each group's part has the band's subbands."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "macro": {"lat": 48.0, "lon": 11.0},
                    "cells": [
                        {"name": "mill", "lat": 48.01, "lon": 11.0, "demand_mbps": 20},
                        {"name": "school", "lat": 48.011, "lon": 11.001, "demand_mbps": 10, "loss_db": 12},
                    ],
                    "sharing": "frequency",
                }
            ]
        }
    )

    macro: Macro
    cells: list[Cell] = Field(min_length=1, max_length=MAX_CELLS, fail_fast=True)
    propagation: Propagation = Propagation()
    fading: Annotated[LinkFading, BeforeValidator(_default_if_empty)] = _RAYLEIGH
    """One model for all links, or three: between cells, and twice the same to the macro. `{}` is Rayleigh."""
    sharing: Sharing = "time"
    """Groups take turns on the whole band, or each has a part of it all the time. A part carries more."""
    delay_spread_ns: DelaySpreadNs = 0.0
    """The rms delay spread of the scattered paths. This and `antennas` need a band."""
    antennas: Antennas = 1
    """The macro's. Each pair's angle is taken from the map."""

    @classmethod
    def read(cls, text: bytes) -> Self:
        if text.count(b":") > _MAX_VALUES:
            raise TooLargeError(f"The JSON holds too many fields. A plan's limit is {MAX_CELLS:,} cells.")
        return parse(cls, text, _MAX_VALUES, _MAX_VALUES)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.check_equipment()
        of_each_cell = {
            "/radio/tx_power_dbm": self.radio.tx_power_dbm,
            "/propagation/antenna_gain_dbi": self.propagation.antenna_gain_dbi[:2],
            "/fading": self.fading[1:] if isinstance(self.fading, tuple) else (None, None),
        }
        for pointer, (first, second) in of_each_cell.items():
            if first != second:
                raise InvalidInputError(
                    (pointer, "Any cell may be cell 1 or cell 2 of its pair, so give both the same.")
                )
        if faults := cell_faults(self.macro, self.cells):
            raise InvalidInputError(*((f"/cells/{position}/{field}", reason) for position, field, reason in faults))
        try:
            parse(CalibrateRequest, orjson.dumps(self.calibrate_fields()))
        except InvalidInputError as error:
            moved = ((pointer.removeprefix("/channel"), reason) for pointer, reason in error.faults)
            raise InvalidInputError(*moved) from None
        self.equipment_warnings()
        return self

    def calibrate_fields(self) -> dict[str, Any]:
        """What the bodies of all pairs for POST /calibrate have in common."""
        channel = self.model_dump(mode="json", include={"fading", "delay_spread_ns", "antennas"}, exclude_defaults=True)
        equipment = self.model_dump(mode="json", include=set(Equipment.model_fields), exclude_defaults=True)
        return {"channel": channel, **equipment}

    def equipment_warnings(self) -> list[str]:
        """Refuses what POST /calibrate would refuse for some pair."""
        places = np.array([cell.place for cell in self.cells])
        nearest_m = min((distance_m(place, places[:at]).min() for at, place in enumerate(places) if at), default=1e8)
        loudest = max(self.cells, key=self.gain_to_macro)
        gains = [self.gain_between(nearest_m), *[self.gain_to_macro(loudest)] * 2]
        warnings = check_snr(np.multiply([gains], self.radio_on_air.snr_per_gain()), 1.0, "/propagation", _WHY_LOUD)
        return warnings + (self.modem.resolve()[1] if self.modem else [])

    @property
    def has_direct_paths(self) -> bool:
        """To the macro. Without them, the angle between two cells makes no difference."""
        return (self.fading[1] if isinstance(self.fading, tuple) else self.fading) != _RAYLEIGH

    def distance_to_macro_m(self, cell: Cell) -> float:
        return max(LEAST_DISTANCE_M, float(distance_m(self.macro.place, cell.place)))

    def gain_to_macro(self, cell: Cell) -> float:
        away_m = self.distance_to_macro_m(cell)
        return self.propagation.mean_gain_at((away_m,) * 3)[1] * from_db(-cell.loss_db)

    def gain_between(self, apart_m: float) -> float:
        return self.propagation.mean_gain_at((max(LEAST_DISTANCE_M, apart_m),) * 3)[0]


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
