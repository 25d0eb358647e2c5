"""What a format's reader hands its content to. Sites and links come in the same formats."""

from collections.abc import Iterable, Sequence
from typing import Any, Protocol
from xml.etree.ElementTree import Element

from backhaul.readers.sites.quantities import Cell
from backhaul.readers.sites.records import Place, Reading

TOP_ROWS = 60  # Among which the headings are sought.

Line = tuple[Place, Sequence[Cell]]
"""A row that holds something."""


class ListReader(Protocol):
    def rows_among(self, top: Sequence[Line]) -> int | None:
        """How well the top of a table reads: the rows that do, or None if it has no headings."""

    def read_table(self, lines: Iterable[Line], reading: Reading) -> None: ...

    def read_objects(self, document: Any, reading: Reading) -> None:
        """Of JSON, with its numbers as text."""

    def read_xml(self, root: Element, reading: Reading) -> None: ...
