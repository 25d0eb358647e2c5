"""Reads one row of a list by its columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from backhaul.readers.refusals import quote
from backhaul.readers.sites import coordinates, quantities
from backhaul.readers.sites.columns import Columns
from backhaul.readers.sites.coordinates import AXES, HEMISPHERES, Axis
from backhaul.readers.sites.quantities import Cell, bits_per_second, is_empty, spelt
from backhaul.readers.sites.records import Place, Reading, Record, Unreadable

NO_SINGLE_POINT = "for being no single point"

_NO_PLACE = {"-", "--", "?", "n/a", "none"}


@dataclass(frozen=True)
class Row:
    columns: Columns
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
            if all(spelt(self.cell(axis)).lower() in _NO_PLACE for axis in AXES):
                return {}
            return self._read("lat", lambda: self._degrees("lat")) | self._read("lon", lambda: self._degrees("lon"))
        if is_empty(cell := self.cell("point")) or spelt(cell).lower() in _NO_PLACE:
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
        if unit and row_bps is None and self.columns.meaning("unit").rank == 0:  # A bare "unit" may be anything.
            raise ValueError(f"{quote(unit)} is not a unit of rate, such as kbit/s")
        return quantities.demand_mbps(self.cell("demand_mbps"), row_bps or self.columns.demand_bps, self._decimal_mark)

    def _loss_db(self) -> float:
        return quantities.loss_db(self.cell("loss_db"), self._decimal_mark)

    @property
    def _decimal_mark(self) -> str:
        written = "".join(spelt(self.cell(field, part)) for field, part in self.columns.at if field in (*AXES, "point"))
        return "," if "," in written and "." not in written else "."

    def _degrees(self, axis: Axis) -> float:
        hemisphere = self.cell(axis, "hemisphere") or self._unlabelled_hemispheres().get(axis, "")
        angle = coordinates.angle_in_parts(
            self.cell(axis), self.cell(axis, "minutes"), self.cell(axis, "seconds"), hemisphere
        )
        if not angle.hemisphere and self.columns.meaning(axis).side == HEMISPHERES[axis][1]:
            if angle.is_negative:
                raise ValueError("it is negative, and its heading names the south or the west; which is meant?")
            angle = angle._replace(is_negative=True)
        return angle.degrees(axis)

    def _unlabelled_hemispheres(self) -> dict[str, str]:
        """A fitting letter after each coordinate is its hemisphere, whatever its heading."""
        last = {axis: max(number for role, number in self.columns.at.items() if role[0] == axis) for axis in AXES}
        after: dict[str, str] = {axis: spelt(self._at(last[axis] + 1)).lower() for axis in AXES}
        return after if all(after[axis] in HEMISPHERES[axis] for axis in AXES) else {}

    def _at(self, number: int | None) -> Cell:
        return self.cells[number] if number is not None and number < len(self.cells) else ""
