"""Reads a list's content as links. Objects and lines on a map are first laid out as a table."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any
from xml.etree.ElementTree import Element

from backhaul.messages import mention
from backhaul.readers.json_values import leaves
from backhaul.readers.limits import check_parts
from backhaul.readers.links.tables import LinkRows, Matrix, columns_by_option
from backhaul.readers.refusals import fault, listing, quote
from backhaul.readers.sites.from_xml import place_of, properties_of
from backhaul.readers.sites.json_objects import has_objects, text_of
from backhaul.readers.sites.list_reader import TOP_ROWS, Line, likeliest_headings, top_of
from backhaul.readers.sites.properties import with_descriptions
from backhaul.readers.sites.quantities import spelt
from backhaul.readers.sites.records import Place, Reading, Record
from backhaul.readers.sites.two_ends import ends_under

_NO_LINE = "for being no single line"
_ENDS = ("from_lon", "from_lat", "to_lon", "to_lat")

_Object = tuple[Place, dict[str, str], Sequence[Sequence[str]]]
"""With its properties, and the points of its line if it has one."""


@dataclass(frozen=True)
class LinkReader:
    wanted: Mapping[str, str]
    """The planner's columns: from, to, loss, sent and received."""

    def rows_among(self, top: Sequence[Line]) -> int | None:
        found = self._header_in(top)
        return len(top) - found[0] - 1 if found else None

    def read_table(self, lines: Iterable[Line], reading: Reading) -> None:
        rest = iter(lines)
        top = list(islice(rest, TOP_ROWS))
        headings, below = likeliest_headings(top)
        reading.top = top_of(headings, below, {})  # Two columns may have a claim to one role, which is refused.
        if not (found := self._header_in(top)):
            reading.top = top_of(headings, below, columns_by_option(headings, self.wanted))
            raise fault(
                "file",
                "a list of links needs both ends, such as from and to, and a path loss or a sent and a received level; "
                "or choose them with " + mention("from_column") + " and its like. A matrix needs the sites' names "
                f"above and beside it. Columns found: {listing(map(quote, headings))}",
            )
        at, table = found
        if isinstance(table, Matrix):
            reading.top = top_of(table.names, top[at + 1 :], {})
        else:
            reading.top = top_of(table.headings, top[at + 1 :], columns_by_option(table.headings, self.wanted))
        for place, _ in top[:at]:
            reading.pass_over(Record(place), "for lying above the headings")
        table.read(chain(top[at + 1 :], rest), reading)

    def read_objects(self, document: Any, reading: Reading) -> None:
        lists = [document] if isinstance(document, list) else document.values() if isinstance(document, dict) else []
        named = document.get("links") if isinstance(document, dict) else None
        rows = named or max(
            (each for each in lists if isinstance(each, list) and has_objects(each)), key=len, default=[document]
        )
        self._read_each(_objects_in(rows, reading), reading)

    def read_xml(self, root: Element, reading: Reading) -> None:
        self._read_each(_placemarks_in(root, reading), reading)

    def _read_each(self, found: Iterable[_Object], reading: Reading) -> None:
        objects = list(found)
        headings = list(dict.fromkeys(name for _, properties, _ in objects for name in properties))
        check_parts(len(headings))
        is_named = "from" in self.wanted or any(ends.are_named or ends.are_placed for ends in ends_under(headings))
        added = () if is_named else _ENDS
        lines: list[Line] = [(Place("record", 0), [*added, *headings])]
        for place, properties, points in objects:
            ends = [*points[0][:2], *points[-1][:2]] if points else [""] * len(_ENDS)
            lines.append((place, [*ends[: len(added)], *(properties.get(name, "") for name in headings)]))
        self.read_table(lines, reading)

    def _header_in(self, top: Sequence[Line]) -> tuple[int, LinkRows | Matrix] | None:
        for at, (_, cells) in enumerate(top):
            check_parts(len(cells) - 2)  # A matrix has a column for the macro, and one for the names.
            headings = list(map(spelt, cells))
            if table := LinkRows.under(headings, self.wanted) or Matrix.under(headings, top[at + 1 :]):
                return at, table
        return None


def _objects_in(rows: Iterable[Any], reading: Reading) -> Iterator[_Object]:
    for number, row in enumerate(rows, 1):
        match row:
            case {"geometry": {"type": "LineString", "coordinates": [list(), list(), *_] as points}} | {
                "geometry": {"type": "MultiLineString", "coordinates": [[list(), list(), *_] as points]}
            } if min(len(points[0]), len(points[-1])) > 1:
                ends = [list(map(text_of, point)) for point in (points[0], points[-1])]
                yield Place("feature", number), _flattened(row.get("properties") or {}), ends
            case {"geometry": None, "properties": dict(properties)}:
                yield Place("feature", number), _flattened(properties), ()
            case {"geometry": _}:
                reading.pass_over(Record(Place("feature", number)), _NO_LINE)
            case _:
                yield Place("record", number), _flattened(row), ()


def _placemarks_in(root: Element, reading: Reading) -> Iterator[_Object]:
    for placemark in root.iter("Placemark"):
        lines = [line.findtext("coordinates", "") for line in placemark.iter("LineString")]
        points = [point.split(",") for point in lines[0].replace(", ", ",").split()] if len(lines) == 1 else []
        if len(points) < 2 or min(map(len, points)) < 2:
            reading.pass_over(Record(place_of(placemark)), _NO_LINE)
        else:
            properties = with_descriptions(properties_of(placemark))
            yield (
                place_of(placemark),
                {name.removeprefix("description."): text for name, text in properties.items()},
                points,
            )


def _flattened(value: Any) -> dict[str, str]:
    return {path: text_of(leaf) for path, leaf in leaves(value)}
