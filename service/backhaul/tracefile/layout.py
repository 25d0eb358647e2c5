"""Works out from the top of a text file how it is laid out: separator, header and first row of data."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import mode
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backhaul.tracefile.cells import is_number, parse_cells
from backhaul.tracefile.columns import fold, is_index
from backhaul.tracefile.lines import COMMENT_LINE, read_rows
from backhaul.tracefile.messages import fault, quote
from backhaul.tracefile.table import LINKS, PREVIEW_ROWS, Column

# Commas and spaces come last, because they also occur within numbers and text.
SEPARATORS = "\t;|, "
PREVIEW_CHARS = 2**18
USUAL_HEADINGS = 20
# Such as 1,234.5 and 1 234,5, (90.5) and 90.5-, or -90.5 dBm.
MISSPELT_NUMBER = re.compile(r"-?\d{1,3}([.,'\s]\d{3})+[.,]\d+|\([\d.,]+\)|[\d.,]+-|-?[\d.,]+ ?dBm?")


@dataclass(frozen=True)
class Layout:
    separator: str
    header: list[str]  # as written
    first_line: int
    columns: list[Column]  # with the values of the first rows


@dataclass(frozen=True)
class _Row:
    line: int
    cells: list[str]
    values: list[complex | None]

    @property
    def numbers(self) -> int:
        return sum(map(is_number, self.values))

    @property
    def width(self) -> int:
        """The number of cells, without the empty ones at the end."""
        return max((at for at, cell in enumerate(self.cells, 1) if cell.strip()), default=0)


def detect_layout(lines: Iterable[str], wanted: Sequence[str], warnings: list[str]) -> Layout:
    preview = _preview(lines)
    separator, rows, sure = _split(preview)
    length = mode(len(row.cells) for row in reversed(sure))
    sure = [row for row in sure if len(row.cells) == length]
    headings = [row for row in rows if row.line < sure[0].line and _is_heading(row, sure[-1])]
    if _is_numbered_header(sure, warnings):
        headings.append(sure.pop(0))
    data = [row for row in rows if not headings or row.line > headings[-1].line]
    first_line = data[0].line
    if len(headings) > USUAL_HEADINGS:
        warnings.append(f"everything above line {first_line} was passed over as a title and a header")

    values = [_values(at, [row for row in data if len(row.cells) == length]) for at in range(length)]
    width = max(row.width for row in sure)
    # R leaves its row names out of the header, and a date with a time takes two cells.
    may_lack_first = separator.isspace() and (values[0] is None or is_index(Column(0, "", values[0])))

    def fits(row: _Row) -> bool:
        return 1 < row.width <= length and len(row.cells) >= width - may_lack_first

    headers = list(filter(fits, headings))
    if not headers and headings and headings[-1].width >= LINKS and separator != " ":
        raise fault(
            "file",
            f"line {headings[-1].line} has {headings[-1].width} names, but line {sure[0].line} has {width} "
            "cells; name every column, put # before a title, and use semicolons between decimal commas",
        )
    headers = headers or list(filter(fits, _last_comment(preview[: first_line - 1], separator)))
    header = max(headers, key=lambda row: _header_rank(row, wanted), default=_Row(0, [""] * width, []))
    names = [cell.strip() for cell in header.cells[: max(width, header.width)]]
    if len(names) < width:
        names.insert(0, "")
        warnings.append("the header has a name too few; the first column was taken to be the unnamed one")
    columns = [Column(at, name, values[at]) for at, name in enumerate(names)]
    return Layout(separator, header.cells, first_line, columns)


def _preview(lines: Iterable[str]) -> list[str]:
    preview, chars, content = [], 0, 0
    for line in lines:
        preview.append(line)
        chars += len(line)
        content += not (line.isspace() or COMMENT_LINE.match(line))
        if content == PREVIEW_ROWS or chars > PREVIEW_CHARS:
            break
    return preview


def _parse_rows(lines: list[str], separator: str) -> list[_Row]:
    """A misspelt number counts as a number here, to be refused later and not taken for a name or for text."""
    rows = []
    for line, cells in read_rows(lines, separator, strict=False):
        pairs = zip(cells, parse_cells(cells), strict=True)
        values = [0 if value is None and MISSPELT_NUMBER.fullmatch(cell) else value for cell, value in pairs]
        rows.append(_Row(line, cells, values))
    return rows


def _split(preview: list[str]) -> tuple[str, list[_Row], list[_Row]]:
    """The separator, the rows it gives, and those among them that have enough numbers to surely be data."""
    splits = {separator: _parse_rows(preview, separator) for separator in SEPARATORS}
    enough = min(LINKS, max((row.numbers for rows in splits.values() for row in rows), default=0))
    if not enough:
        first = next((line.strip() for line in preview if line.strip()), None)
        if first is None:
            raise fault("file", "the file is empty")
        raise fault("file", f"no rows of plain numbers, such as -90.5 or 1e-9, follow {quote(first)}")
    sure = {separator: [row for row in rows if row.numbers >= enough] for separator, rows in splits.items()}
    most = max(map(len, sure.values()))
    separator = next(separator for separator in SEPARATORS if 2 * len(sure[separator]) > most)
    return separator, splits[separator], sure[separator]


def _is_heading(row: _Row, sample: _Row) -> bool:
    """Tells a title, a header or units from a row of data that has gaps or a mistyped cell."""
    if len(row.cells) != len(sample.cells):
        return None in row.values and row.numbers < LINKS
    in_numeric = [value for value, below in zip(row.values, sample.values, strict=True) if below is not None]
    return in_numeric.count(None) >= max(1, sum(map(is_number, in_numeric)))


def _header_rank(row: _Row, wanted: Sequence[str]) -> tuple[int, int, int]:
    """Titles, units and group names repeat themselves or leave gaps, where a header does not."""
    names = set(map(fold, row.cells)) - {""}
    return len(names.intersection(map(fold, wanted))), len(names), row.line


def _is_numbered_header(sure: list[_Row], warnings: list[str]) -> bool:
    """Whether the first row only numbers the columns, as pandas does when they have no names."""

    def numerals(row: _Row) -> list[str]:
        return [cell.strip() for cell, value in zip(row.cells, row.values, strict=True) if is_number(value)]

    first, *rest = sure
    top = numerals(first)
    numberings = ([str(start + at) for at in range(len(top))] for start in (0, 1))
    if not rest or len(top) < LINKS or top not in numberings:
        return False
    is_header = not first.cells[0] or not all(cell.isdigit() for row in rest for cell in numerals(row))
    if not (is_header and top[0] == "0"):
        reading = "the header" if is_header else "a sample"
        warnings.append(f"line {first.line} could be a sample or a header of numbers, and was read as {reading}")
    return is_header


def _values(at: int, data: list[_Row]) -> NDArray[Any] | None:
    """None for a column of text."""
    values = [row.values[at] for row in data]
    if values.count(None) > sum(map(is_number, values)):
        return None
    return np.array([value for value in values if value is not None])


def _last_comment(lines: list[str], separator: str) -> list[_Row]:
    """NumPy's savetxt writes its header as a comment."""
    comments = [line[mark.end() :] for line in lines if (mark := COMMENT_LINE.match(line))]
    return _parse_rows(comments[-1:], separator)
