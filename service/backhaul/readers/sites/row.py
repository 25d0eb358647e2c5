"""Reads one row of a list by its columns."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from backhaul.readers.refusals import quote
from backhaul.readers.sites import coordinates, quantities
from backhaul.readers.sites.columns import ANGLE_PARTS, Role, SiteColumns
from backhaul.readers.sites.coordinates import AXES, HEMISPHERES, Axis
from backhaul.readers.sites.headings import NESTED
from backhaul.readers.sites.quantities import Cell, bits_per_second, is_empty, is_no_rate, spelt
from backhaul.readers.sites.records import Place, Reading, Record, Unreadable

NO_SINGLE_POINT = "for being no single point"

_WORDS = re.compile(r"[^\W\d]{2}")
NO_VALUE = {"-", "--", "?", "n/a", "none"}


@dataclass(frozen=True)
class Row:
    columns: SiteColumns
    cells: Sequence[Cell]
    """A short row ends in empty cells."""

    def record(self, place: Place, reading: Reading | None = None) -> Record:
        """`reading` is told what had to be assumed."""
        fields = self._position(reading)
        fields |= self._read("demand_mbps", self._demand_mbps) | self._read("loss_db", self._loss_db)
        name = self.cell("name")
        return Record(place, spelt(name) if name == name else "", fields)  # A typed format's NaN is no name.

    def add_to(self, reading: Reading, place: Place) -> None:
        if coordinates.is_other_shape(self.cell("point")):
            reading.pass_over(self.record(place), NO_SINGLE_POINT)
        else:
            reading.add(self.record(place, reading))

    def cell(self, field: str, part: str = "") -> Cell:
        return self._at(self.columns.at.get((field, part)))

    def _read(self, field: str, reader: Callable[[], float]) -> dict[str, float | Unreadable]:
        if is_empty(self.cell(field)):
            return {}
        try:
            return {field: reader()}
        except ValueError as error:
            return {field: Unreadable(str(error))}

    def _position(self, reading: Reading | None) -> dict[str, float | Unreadable]:
        if ("point", "") not in self.columns.at:
            lat, lon = (spelt(self.cell(axis)).lower() for axis in AXES)
            if lat == lon and (lat in NO_VALUE or _WORDS.match(lat)):  # As is a note that is merged across the row.
                return {}
            return self._read("lat", lambda: self._degrees("lat")) | self._read("lon", lambda: self._degrees("lon"))
        if is_empty(cell := self.cell("point")) or spelt(cell).lower() in NO_VALUE:
            return {}
        first_axis = next((axis for axis in AXES if axis == self.columns.meaning("point").part), None)
        try:
            point = coordinates.point_of(cell, first_axis)
        except ValueError as error:
            return {"lat": Unreadable(str(error)), "lon": 0.0}
        if point.is_order_assumed and reading:
            heading, first = self.columns.headings[self.columns.at["point", ""]], spelt(cell).startswith("[")
            reading.doubts.append(
                f"{quote(heading)} was taken to give the {'longitude' if first else 'latitude'} first"
            )
        return {"lat": point.lat, "lon": point.lon}

    def _demand_mbps(self) -> float:
        unit = "" if is_empty(self.cell("unit")) else spelt(self.cell("unit"))
        row_bps = bits_per_second(unit)
        # A column that is only called "unit" may be about anything.
        if unit and row_bps is None and (is_no_rate(unit) or self.columns.meaning("unit").rank % NESTED == 0):
            raise ValueError(f"{quote(unit)} is not a unit of rate, such as kbit/s")
        return quantities.demand_mbps(self.cell("demand_mbps"), row_bps or self.columns.demand_bps, self._decimal_mark)

    def _loss_db(self) -> float:
        return quantities.loss_db(self.cell("loss_db"), self._decimal_mark)

    @property
    def _decimal_mark(self) -> str:
        written = "".join(spelt(self.cell(field, part)) for field, part in self.columns.at if field in (*AXES, "point"))
        return "," if "," in written and "." not in written else "."

    def _degrees(self, axis: Axis) -> float:
        minutes, seconds, hemisphere = (
            self.cell(axis, part) if (axis, part) in self.columns.at else self._unlabelled_parts.get((axis, part), "")
            for part in ANGLE_PARTS
        )
        angle = coordinates.angle_in_parts(self.cell(axis), minutes, seconds, hemisphere)
        if not angle.hemisphere and self.columns.meaning(axis).side == HEMISPHERES[axis][1]:
            if angle.is_negative:
                raise ValueError("it is negative, and its heading names the south or the west; which is meant?")
            angle = angle._replace(is_negative=True)
        return angle.degrees(axis)

    @cached_property
    def _unlabelled_parts(self) -> dict[Role, Cell]:
        """What follows both coordinates alike belongs to them, whatever its heading."""
        lat, lon = (self._parts_after(axis) if (axis, "") in self.columns.at else {} for axis in AXES)
        return {
            (axis, part): parts[part]
            for axis, parts in zip(AXES, (lat, lon), strict=True)
            for part in lat.keys() & lon.keys()
        }

    def _parts_after(self, axis: Axis) -> dict[str, Cell]:
        number, parts = self.columns.after[axis], {}
        for part in ("minutes", "seconds"):
            if (
                self.columns.is_unlabelled(number)
                and spelt(self._at(number))[:1].isdigit()
                and "." not in spelt(self.cell(axis))
            ):
                parts[part], number = self._at(number), number + 1
        if coordinates.hemisphere_of(self._at(number)) in HEMISPHERES[axis]:
            parts["hemisphere"] = self._at(number)
        return parts

    def _at(self, number: int | None) -> Cell:
        return self.cells[number] if number is not None and number < len(self.cells) else ""
