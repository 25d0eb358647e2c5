"""Reads one row of a list by its columns."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from backhaul.readers.refusals import quote
from backhaul.readers.sites import coordinates, quantities
from backhaul.readers.sites.columns import ANGLE_PARTS, Role, SiteColumns
from backhaul.readers.sites.coordinates import AXES, HEMISPHERES, Axis
from backhaul.readers.sites.headings import NESTED
from backhaul.readers.sites.quantities import Cell, bits_per_second, is_empty, is_no_rate, is_number, spelt
from backhaul.readers.sites.records import Place, Reading, Record, Unreadable

NO_SINGLE_POINT = "for being no single point"

_WORDS = re.compile(r"[^\W\d]{2}")
_UNITS = {"loss_db": "dB", "path_loss_db": "dB", "tx_power_dbm": "dBm", "antenna_gain_dbi": "dBi", "azimuth_deg": "°"}
_OWN_FIELDS = {*_UNITS, "height_m", "line_of_sight"} - {"loss_db"}
NO_VALUE = {"-", "--", "?", "n/a", "none"}


@dataclass(frozen=True)
class Row:
    columns: SiteColumns
    cells: Sequence[Cell]
    """A short row ends in empty cells."""

    def record(self, place: Place, reading: Reading | None = None) -> Record:
        """`reading` is told what had to be assumed."""
        fields = self._position(reading)
        fields |= self._read("demand_mbps", self._demand_mbps) | self._read("loss_db", partial(self._number, "loss_db"))
        for field in _OWN_FIELDS & self.columns.fields:
            fields |= self._read(field, partial(self._number, field))
        name = self.cell("name")
        return Record(place, spelt(name) if name == name else "", fields)  # A typed format's NaN is no name.

    def add_to(self, reading: Reading, place: Place) -> None:
        if coordinates.is_other_shape(self.cell("point")):
            reading.pass_over(self.record(place), NO_SINGLE_POINT)
        else:
            reading.add(self.record(place, reading))
            self.note_unread(reading)

    def note_unread(self, reading: Reading, also_read: Collection[int] = ()) -> None:
        """Any number may be one that the planner meant to count."""
        for number, heading in self.columns.unread:
            name = heading or f"column {number}"
            is_new = name not in reading.unread_headings and number not in also_read
            if is_new and is_number(self._at(number)) and (heading or not self._unlabelled_parts):
                reading.unread_headings[name] = None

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
        if reading:
            self._note_crs(reading)
        if ("point", "") not in self.columns.at:
            lat, lon = (spelt(self.cell(axis)).lower() for axis in AXES)
            if lat == lon and (lat in NO_VALUE or _WORDS.match(lat)):  # As is a note that is merged across the row.
                return {}
            return self._read("lat", lambda: self._degrees("lat")) | self._read("lon", lambda: self._degrees("lon"))
        if is_empty(cell := self.cell("point")) or spelt(cell).lower() in NO_VALUE or coordinates.is_empty_shape(cell):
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

    def _note_crs(self, reading: Reading) -> None:
        if crs := coordinates.srid_of(self.cell("point")) or (
            not is_empty(self.cell("crs")) and spelt(self.cell("crs"))
        ):
            reading.stated_crs[crs] = None
        reading.has_bare_axes |= self.columns.has_bare_axes

    def _demand_mbps(self) -> float:
        unit = "" if is_empty(self.cell("unit")) else spelt(self.cell("unit"))
        row_bps = bits_per_second(unit)
        # A column that is only called "unit" may be about anything.
        if unit and row_bps is None and (is_no_rate(unit) or self.columns.meaning("unit").rank % NESTED == 0):
            raise ValueError(f"{quote(unit)} is not a unit of rate, such as kbit/s")
        return quantities.demand_mbps(self.cell("demand_mbps"), row_bps or self.columns.demand_bps, self.decimal_mark)

    def _number(self, field: str) -> float:
        if field == "line_of_sight":
            return quantities.is_in_sight(self.cell(field))
        if field == "height_m":
            heading = self.columns.headings[self.columns.at[field, ""]]
            return quantities.height_m(self.cell(field), heading, self.decimal_mark)
        return quantities.number_in(_UNITS[field], self.cell(field), self.decimal_mark)

    @property
    def decimal_mark(self) -> str:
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
