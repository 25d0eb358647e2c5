"""Reads the links from CSV and other separated text, a block of rows at a time."""

import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import chain, islice, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backhaul.tracefile.cells import parse_cells
from backhaul.tracefile.columns import choose_links, fold, label
from backhaul.tracefile.layout import Layout, detect_layout
from backhaul.tracefile.limits import check_rows
from backhaul.tracefile.lines import Row, detect_encoding, read_lines, read_rows
from backhaul.tracefile.messages import counted, fault, quote
from backhaul.tracefile.table import DB_UNITS, LINKS, Table, Unit

BLOCK_ROWS = 2**13
SIDEWAYS_COLUMNS = 30
SUMMARY_LABEL = re.compile(r"(grand )?(totals?|sum|mean|average):?")
DECIMAL_MARKS = {"point": re.compile(r"\.\d"), "comma": re.compile(r",\d")}
GROUPED_DIGITS = re.compile(r"\s*[+-]?[1-9]\d{0,2}[.,]\d{3}\s*")


def read_text(data: bytes, wanted: Sequence[str], unit: Unit, warnings: list[str]) -> Table:
    if data.startswith(b"# Created by Octave") and data.count(b"\n# name: ") > 1:
        raise fault("file", "this is Octave's text format with several variables; save it with -v7")
    encoding = detect_encoding(data, wanted)
    layout = detect_layout(read_lines(data, encoding), wanted, warnings)
    chosen = choose_links(layout.columns, wanted, warnings)
    positions = [column.number for column in chosen]
    numbers = _Numbers([label(column) for column in chosen])

    body = islice(read_lines(data, encoding), layout.first_line - 1, None)
    rows = read_rows(body, layout.separator, first_line=layout.first_line, strict=True)
    cells: list[str] = []
    for line, row in _samples(rows, layout, warnings):
        numbers.lines.append(line)
        for position in positions:
            cells.append(row[position])
        if len(numbers.lines) % BLOCK_ROWS == 0:
            numbers.add(cells)
            cells = []
    numbers.add(cells)
    if len(numbers.lines) == LINKS and len(layout.columns) > SIDEWAYS_COLUMNS:
        raise fault(
            "file",
            f"there are 3 rows of {len(layout.columns):,} columns, so the links seem to be rows; "
            "transpose it, or save it as .npy or .mat",
        )

    # Thousands of dB cannot be meant, and a point groups digits only where commas are decimal.
    if unit not in DB_UNITS and numbers.may_be_grouped:
        warnings += [
            f"{example} was read with a decimal {mark}; if that separates thousands, save the file without it"
            for mark, example in numbers.marks.items()
            if mark == "comma" or layout.separator == ";"
        ]
    return Table(numbers.names, list(np.concatenate(numbers.blocks).T), numbers.lines)


def _samples(rows: Iterator[Row], layout: Layout, warnings: list[str]) -> Iterator[Row]:
    """The rows, each with a cell in every column. A last row that is no sample comes out empty."""
    width = len(layout.columns)
    for (line, cells), (next_line, _) in pairwise(chain(rows, [(0, [])])):
        if cells == layout.header:  # a log that was restarted, or files that were joined
            continue
        ragged = len(cells) != width and (len(cells) < width or any(map(str.strip, cells[width:])))
        if not next_line and (ragged or SUMMARY_LABEL.fullmatch(fold(cells[0]))):
            shown = quote(layout.separator.join(cells))
            warnings.append(f"line {line}, {shown}, is cut short or is a footer, and was dropped")
            yield line, [""] * width
        elif ragged:
            raise fault(
                "file",
                f"line {line} has {counted(len(cells), 'cell')} where the others have {width}, so its "
                "columns are unknown; write NaN for a missing value, and put # before a remark",
            )
        else:
            yield line, cells


class _Numbers:
    """Gathers the chosen cells as numbers, and sees that they all have the same decimal mark."""

    def __init__(self, names: list[str]) -> None:
        self.names = names
        self.lines = array("I")
        self.blocks: list[NDArray[Any]] = []
        self.marks: dict[str, str] = {}  # each decimal mark seen, with its first example
        self.may_be_grouped = True

    def add(self, cells: list[str]) -> None:
        """Takes the cells of the latest lines, row after row."""
        check_rows(len(self.lines))
        values = parse_cells(cells)
        if None in values:
            raise fault(
                "file",
                f"{self._describe(cells, values.index(None))} is not a number; write it like -90.5 or "
                "1e-9, leave it empty if it is missing, or choose other columns",
            )
        self.blocks.append(np.array(values).reshape(-1, len(self.names)))

        text = " ".join(cells)
        for mark, pattern in DECIMAL_MARKS.items():
            if mark not in self.marks and pattern.search(text):
                first = next(at for at, cell in enumerate(cells) if pattern.search(cell))
                self.marks[mark] = self._describe(cells, first)
        if len(self.marks) > 1:
            raise fault(
                "file",
                f"{self.marks['point']} has a point, but {self.marks['comma']} has a comma; save the file "
                "with one decimal mark and no thousands separators",
            )
        self.may_be_grouped = self.may_be_grouped and all(
            GROUPED_DIGITS.fullmatch(cell) for cell in cells if "." in cell or "," in cell
        )

    def _describe(self, cells: list[str], at: int) -> str:
        row_from_end, column = divmod(at - len(cells), len(self.names))
        return f"{quote(cells[at])} (line {self.lines[row_from_end]}, column {quote(self.names[column])})"
