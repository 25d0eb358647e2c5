"""Reads a list's content as sites."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any
from xml.etree.ElementTree import Element

from backhaul.readers.sites import from_xml, json_objects, tables
from backhaul.readers.sites.list_reader import TOP_ROWS, Line, top_of
from backhaul.readers.sites.quantities import spelt
from backhaul.readers.sites.records import Reading, Record
from backhaul.readers.sites.two_ends import TwoEnds, add_both_ends, ends_under


@dataclass(frozen=True)
class SiteReader:
    wanted: Mapping[str, str]
    """The planner's columns, by field."""

    def rows_among(self, top: Sequence[Line]) -> int | None:
        if found := self._two_ends_in(top):
            return len(top) - found[0] - 1
        return tables.sites_among(top, self.wanted)

    def read_table(self, lines: Iterable[Line], reading: Reading) -> None:
        rest = iter(lines)
        top = list(islice(rest, TOP_ROWS))
        if not (found := self._two_ends_in(top)):
            tables.read_table(chain(top, rest), self.wanted, reading)
            return
        at, ends = found
        headings, known = list(map(spelt, top[at][1])), set[object]()
        reading.top = top_of(headings, top[at + 1 :], ends.near.by_option)
        for place, _ in top[:at]:
            reading.pass_over(Record(place), "for lying above the headings")
        for place, cells in chain(top[at + 1 :], rest):
            cells = tables.fitted(place, cells, len(headings))
            add_both_ends(ends.records(place, cells, reading), known, reading)
            ends.note_unread(headings, cells, reading, ())

    def read_objects(self, document: Any, reading: Reading) -> None:
        json_objects.read_objects(document, self.wanted, reading)

    def read_xml(self, root: Element, reading: Reading) -> None:
        from_xml.read_xml(root, self.wanted, reading)

    def _two_ends_in(self, top: Sequence[Line]) -> tuple[int, TwoEnds] | None:
        """With the position of their headings. A planner who chooses columns wants one end."""
        for at, (_, cells) in enumerate(() if self.wanted else top):
            if ends := next((each for each in ends_under(list(map(spelt, cells))) if each.are_placed), None):
                return at, ends
        return None
