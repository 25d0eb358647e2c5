"""What the spreadsheet library leaves out of a sheet: which cells are merged, and which hold an error.

It gives both as empty cells. Rows and columns count from 0.
"""

import io
import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from typing import NamedTuple

from backhaul.readers.xml_tree import local, parse_xml, safe_parser

NEVER_CALCULATED = "#UNCALCULATED!"
"""Stands for a formula that was saved without its value, as by a script."""

_PREFIX, _CELL = rb"(?:\w+:)?", rb"([A-Z]{1,3})(\d{1,7})"
_XLSX_MERGE = re.compile(rb"<%smergeCell\s+ref=[\"']%s:%s" % (_PREFIX, _CELL, _CELL))
_XLSX_ERROR = re.compile(
    rb"<%sc\s([^<>]*\bt=[\"']e[\"'][^<>]*)>(?:<%sf\b[^<>]*>(?:[^<]*</[^<>]*>)?)?(?:<%sv>([^<]*))?" % ((_PREFIX,) * 3)
)
_XLSX_BARE_FORMULA = re.compile(
    rb"<%sc\s(?![^<>]*\bt=[\"']str)([^<>]*)><%sf\b[^<>]*>(?:[^<]*</%sf>)?(?:<%sv\s*/>|<%sv></%sv>)?</%sc>"
    % ((_PREFIX,) * 7)
)
_XLSX_PLACE = re.compile(rb"\br=[\"']%s" % _CELL)
_FORMAT_TEXT = re.compile(rb"(?:&quot;|<number:text>)([^<&]{1,20})")
_ODS_MARKED = re.compile(rb'spanned="(?!1")|value-type="error"')


class Merge(NamedTuple):
    """The first cell of these holds the value of all."""

    rows: range
    columns: range


@dataclass(frozen=True)
class Marks:
    merges: list[Merge] = field(default_factory=list)
    errors: dict[tuple[int, int], str] = field(default_factory=dict)


def marks_of(workbook: bytes, sheet: str) -> Marks | None:
    """None for a binary workbook, in which they cannot be found."""
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        if "content.xml" in archive.namelist():
            return _ods_marks(archive.read("content.xml"), sheet)
        if "xl/workbook.xml" in archive.namelist():
            return _xlsx_marks(archive.read(_xlsx_member(archive, sheet)))
    return None


def number_format_texts(workbook: bytes) -> list[str]:
    """The words that formats show beside numbers, such as a unit."""
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        members = [name for name in archive.namelist() if name in ("xl/styles.xml", "styles.xml", "content.xml")]
        found = (text for name in members for text in _FORMAT_TEXT.findall(archive.read(name)))
        return [text.decode(errors="replace") for text in found]


def _xlsx_member(archive: zipfile.ZipFile, sheet: str) -> str:
    sheets, relations = (parse_xml(archive.read(f"xl/{name}")) for name in ("workbook.xml", "_rels/workbook.xml.rels"))
    relation = next(each.get("id") for each in sheets.iter("sheet") if each.get("name") == sheet)
    target = next(each.get("Target", "") for each in relations if each.get("Id") == relation)
    path = posixpath.join("/xl", target).removeprefix("/").casefold()
    return next(name for name in archive.namelist() if name.casefold() in (path, target.casefold()))


def _xlsx_marks(xml: bytes) -> Marks:
    """By patterns, since a parser would take many times as long as the library does."""
    marks = Marks()
    for corners in _XLSX_MERGE.findall(xml) if b"mergeCell" in xml else ():
        (top, left), (bottom, right) = _xlsx_cell(*corners[:2]), _xlsx_cell(*corners[2:])
        marks.merges.append(Merge(range(top, bottom + 1), range(left, right + 1)))
    found = _XLSX_ERROR.findall(xml) if b't="e"' in xml or b"t='e'" in xml else []
    if b"f>" in xml:
        found += [(attributes, NEVER_CALCULATED.encode()) for attributes in _XLSX_BARE_FORMULA.findall(xml)]
    for attributes, error in found:
        if place := _XLSX_PLACE.search(attributes):
            marks.errors[_xlsx_cell(*place.groups())] = error.decode(errors="replace") or "#VALUE!"
    return marks


def _xlsx_cell(letters: bytes, digits: bytes) -> tuple[int, int]:
    column = 0
    for letter in letters:
        column = 26 * column + letter - ord("A") + 1
    return int(digits) - 1, column - 1


def _ods_marks(xml: bytes, sheet: str) -> Marks:
    walk = _OdsWalk(sheet)
    if _ODS_MARKED.search(xml):
        parser = safe_parser()
        parser.StartElementHandler = walk.start
        parser.Parse(xml, True)
    return walk.marks


@dataclass
class _OdsWalk:
    """A cell's place is known only by counting those before it."""

    sheet: str
    marks: Marks = field(default_factory=Marks)
    is_within: bool = False
    rows: range = range(0)
    columns: range = range(0)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        def number(name: str) -> int:
            return int(attributes.get(f"table:number-{name}", 1))

        if local(tag) == "table":
            self.is_within, self.rows = attributes.get("table:name") == self.sheet, range(0)
        elif local(tag) == "table-row":
            self.rows, self.columns = range(self.rows.stop, self.rows.stop + number("rows-repeated")), range(0)
        elif local(tag) in ("table-cell", "covered-table-cell") and self.is_within:
            self.columns = range(self.columns.stop, self.columns.stop + number("columns-repeated"))
            top = self.rows.start
            left = self.columns.start
            height = number("rows-spanned")
            width = number("columns-spanned")
            if height * width > 1:
                self.marks.merges.append(Merge(range(top, top + height), range(left, left + width)))
            if attributes.get("calcext:value-type") == "error":
                self.marks.errors.update(((row, column), "#VALUE!") for row in self.rows for column in self.columns)
