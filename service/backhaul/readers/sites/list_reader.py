"""What a format's reader hands its content to. Sites and links come in the same formats."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol
from xml.etree.ElementTree import Element

from backhaul.readers.sites.quantities import Cell, spelt
from backhaul.readers.sites.records import SHOWN_ROWS, Place, Reading, Top

TOP_ROWS = 60  # Among which the headings are sought.

Line = tuple[Place, Sequence[Cell]]
"""A row that holds something."""


def top_of(headings: Sequence[str], below: Sequence[Line], read_as: Mapping[str, int]) -> Top:
    return Top(headings, [list(map(spelt, cells)) for _, cells in below[:SHOWN_ROWS]], read_as)


def likeliest_headings(top: Sequence[Line]) -> tuple[list[str], Sequence[Line]]:
    """Where none are known: the first of the rows with the most different cells, and the rows below it."""
    rows = [list(map(spelt, cells)) for _, cells in top] or [[]]
    at = max(range(len(rows)), key=lambda number: len(set(rows[number]) - {""}))
    return rows[at], top[at + 1 :]


class ListReader(Protocol):
    def rows_among(self, top: Sequence[Line]) -> int | None:
        """How well the top of a table reads: the rows that do, or None if it has no headings."""

    def read_table(self, lines: Iterable[Line], reading: Reading) -> None: ...

    def read_objects(self, document: Any, reading: Reading) -> None:
        """Of JSON, with its numbers as text."""

    def read_xml(self, root: Element, reading: Reading) -> None: ...
