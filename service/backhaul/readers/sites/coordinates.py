"""Reads the usual ways to write a place. What cannot be read raises ValueError, with the cause."""

import re
from collections.abc import Sequence
from contextlib import suppress
from math import copysign
from typing import Literal, NamedTuple

from backhaul.readers.refusals import quote
from backhaul.readers.sites.quantities import NUMBER, Cell, is_empty, spelt, tidied

Axis = Literal["lat", "lon"]
AXES: tuple[Axis, Axis] = ("lat", "lon")
HEMISPHERES = {"lat": ("n", "s"), "lon": ("e", "w")}

_SAME_DEGREES = 3e-4  # A second of arc.
_AXIS_WORDS = {"lat": "latitude", "lon": "longitude"}
_SIDE = r"n(?:orth)?|s(?:outh)?|e(?:ast)?|w(?:est)?"
_PRIME = "'`\N{PRIME}\N{RIGHT SINGLE QUOTATION MARK}\N{LEFT SINGLE QUOTATION MARK}\N{ACUTE ACCENT}"
_DOUBLE_PRIME = '"\N{DOUBLE PRIME}\N{RIGHT DOUBLE QUOTATION MARK}\N{LEFT DOUBLE QUOTATION MARK}'
_DEGREE_MARK = "[°\N{MASCULINE ORDINAL INDICATOR}\N{RING ABOVE}]|deg|d"
_ANGLE = re.compile(
    rf"""(?P<before>{_SIDE})?\ ?(?P<sign>[+-]?)(?P<degrees>{NUMBER}(?:e[+-]?\d+)?)
    (?:(?:\ ?(?:{_DEGREE_MARK})\ ?|[ :-])(?P<minutes>{NUMBER})
        (?:(?:\ ?[{_PRIME}]\ ?|(?P<lettered>m)\ ?|[ :-])(?P<seconds>{NUMBER})
            (?(lettered)s|(?:\ ?(?:[{_DOUBLE_PRIME}]|[{_PRIME}]{{2}}))?)
        |(?:\ ?[{_PRIME}m])?)
    |(?:\ ?(?:{_DEGREE_MARK}))?)
    \ ?(?P<after>{_SIDE})?""",
    re.VERBOSE | re.IGNORECASE,
)
_DECIMAL = re.compile(r"-?[0-9]{1,9}\.[0-9]{1,20}")
_WHOLE_SIDE = re.compile(_SIDE)
_PACKED = re.compile(r"(\d{2,3})(?:(\d\d)(\d\d(?:\.\d+)?)|(\d\d(?:\.\d+)?))")  # As in 463036N, or a GPS's 4630.600N.
_WKT = re.compile(r"(?:srid=\d+;)?(?P<shape>[a-z]+?) ?(?:zm?|m)? ?\(+(?P<numbers>.*)", re.IGNORECASE | re.DOTALL)
_OTHER_SHAPES = re.compile(
    r"\s*(srid=\d+;)?((multi)?(linestring|polygon)|geometrycollection|multipoint.*,)", re.IGNORECASE
)
_EMPTY_SHAPE = re.compile(r"\s*(srid=\d+;)?[a-z]+( [zm]+)? empty\s*", re.IGNORECASE)
_SRID = re.compile(r"\s*srid=([1-9]\d*);", re.IGNORECASE)
# Between two coordinates, the least doubtful first. Spaces and commas also occur within one.
_BETWEEN = [
    re.compile(pattern) for pattern in (" ?[;/] ?", " ?, ", r"(?<=[^A-Z][NSEW]) ?(?=\d)", " (?=[NSEW] ?\\d)", " ", ",")
]
_MAY_HAVE_A_HEIGHT = re.compile(r"[+-]?\d+\.\d+, ?[+-]?\d+\.\d+(, ?[+-]?[\d.]+)")


class Angle(NamedTuple):
    size: float
    is_negative: bool
    hemisphere: str = ""
    """Its first letter, in lower case."""

    def degrees(self, axis: Axis) -> float:
        positive, negative = HEMISPHERES[axis]
        if self.hemisphere not in ("", positive, negative):
            raise ValueError(f"{self.hemisphere.upper()} is no side of a {_AXIS_WORDS[axis]}; are the two swapped?")
        if self.is_negative and self.hemisphere == positive:
            raise ValueError(f"it is negative, and yet marked {positive.upper()}")
        return -self.size if self.is_negative or self.hemisphere == negative else self.size


class WrittenPlace(NamedTuple):
    lat: float
    lon: float
    is_order_assumed: bool = False


def angle_of(cell: Cell) -> Angle:
    """Such as -7.2, 7,2 W or 7°12'00"W."""
    if not isinstance(cell, str):
        return Angle(abs(cell), copysign(1, cell) < 0)
    if _DECIMAL.fullmatch(cell):  # Nearly all are, and a list may have 50,000.
        return Angle(abs(float(cell)), cell.startswith("-"))
    found = _ANGLE.fullmatch(" ".join(tidied(cell).split()))
    if not found or (found["before"] and found["after"]):
        raise ValueError(f"{quote(cell)} is not in degrees, such as 46.51 or 46°30'36\"N")
    hemisphere = hemisphere_of(found["before"] or found["after"] or "")
    written = found.group("degrees", "minutes", "seconds")
    if hemisphere and not found["minutes"] and (packed := _PACKED.fullmatch(found["degrees"])):
        written = packed.groups()
    parts = [float(part.replace(",", ".")) for part in written if part]
    return Angle(_sexagesimal(parts), found["sign"] == "-", hemisphere)


def hemisphere_of(cell: Cell) -> str:
    """Its first letter, in lower case. Empty if the cell is no hemisphere."""
    side = cell.strip().lower() if isinstance(cell, str) else ""
    return side[0] if _WHOLE_SIDE.fullmatch(side) else ""


def angle_in_parts(degrees: Cell, minutes: Cell, seconds: Cell, hemisphere: Cell) -> Angle:
    """From a column for each. All but the first may be empty."""
    angle = angle_of(degrees)
    finer = [0.0 if is_empty(cell) else _part(cell) for cell in (minutes, seconds)]
    is_repeated = abs(angle.size % 1 - finer[0] / 60 - finer[1] / 3600) < _SAME_DEGREES  # The degrees hold them too.
    if any(finer) and not (angle.size % 1 and is_repeated):
        angle = angle._replace(size=_sexagesimal([angle.size, *(finer if finer[1] else finer[:1])]))
    if is_empty(hemisphere):
        return angle
    if not (side := hemisphere_of(hemisphere)) or angle.hemisphere not in ("", side):
        raise ValueError(f"{quote(spelt(hemisphere))} is not its hemisphere: N, S, E or W")
    return angle._replace(hemisphere=side)


def is_other_shape(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_OTHER_SHAPES.match(cell))


def is_empty_shape(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_EMPTY_SHAPE.fullmatch(cell))


def srid_of(cell: Cell) -> str:
    """Empty if it states none. PostGIS writes 0 for that."""
    found = _SRID.match(cell) if isinstance(cell, str) else None
    return found[1] if found else ""


def point_of(cell: Cell, first_axis: Axis | None) -> WrittenPlace:
    """Both coordinates in one cell. `first_axis` is the order that its heading gives."""
    text = " ".join(tidied(spelt(cell)).split())
    if (wkt := _WKT.fullmatch(text)) and wkt["shape"].lower() in ("point", "multipoint"):
        text, first_axis = ", ".join(wkt["numbers"].rstrip(") ").split()[:2]), "lon"
    usual_axis: Axis = "lon" if text.startswith("[") else "lat"  # A list is as GeoJSON has it.
    text = text.removeprefix("geo:").strip("()[] ")
    if height := _MAY_HAVE_A_HEIGHT.fullmatch(text):
        text = text[: height.start(1)]
    for between in _BETWEEN:
        if len(halves := between.split(text)) == 2:
            with suppress(ValueError):
                return _point(list(map(angle_of, halves)), first_axis, usual_axis)
    raise ValueError(f"{quote(spelt(cell))} is not a place, such as 46.51, 7.2 or POINT (7.2 46.51)")


def _point(angles: list[Angle], first_axis: Axis | None, usual_axis: Axis) -> WrittenPlace:
    if angles[0].hemisphere:
        first_axis = "lat" if angles[0].hemisphere in HEMISPHERES["lat"] else "lon"
    lat, lon = angles if (first_axis or usual_axis) == "lat" else reversed(angles)
    return WrittenPlace(lat.degrees("lat"), lon.degrees("lon"), is_order_assumed=first_axis is None)


def _part(cell: Cell) -> float:
    if not re.fullmatch(NUMBER, digits := spelt(cell).rstrip(_PRIME + _DOUBLE_PRIME)):
        raise ValueError(f"{quote(spelt(cell))} is not a number of minutes or seconds")
    return float(digits.replace(",", "."))


def _sexagesimal(parts: Sequence[float]) -> float:
    minutes, seconds = [*parts[1:], 0.0, 0.0][:2]
    if any(part % 1 for part in parts[:-1]) or max(minutes + seconds / 60, seconds) > 60:  # Rounding may leave a 60.
        shown = ", ".join(f"{part:g}" for part in parts)
        raise ValueError(
            f"{shown} are not degrees, minutes and seconds: only the last has decimals, and they end at 60"
        )
    return sum(part / 60.0**place for place, part in enumerate(parts))
