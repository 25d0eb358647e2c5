"""Works out from the top of a text file how it is laid out: separator, header and first row of data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import mode

import numpy as np

from backhaul.tracefile.cells import is_number, parse_cells
from backhaul.tracefile.columns import fold, is_index
from backhaul.tracefile.lines import COMMENT_LINE, read_rows
from backhaul.tracefile.messages import fault, quote
from backhaul.tracefile.table import LINKS, PREVIEW_ROWS, Column

# Commas and spaces come last, because they also occur within numbers and text.
SEPARATORS = "\t;|, "
PREVIEW_CHARS = 2**18


@dataclass(frozen=True)
class Layout:
    separator: str
    header: list[str]  # as written, or empty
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
    numbered = _is_numbered_header(sure, warnings)
    headings = [row for row in rows if row.line < sure[0].line and _is_heading(row, sure)]
    if numbered:
        headings.append(sure.pop(0))
    first_line = next(row.line for row in rows if not headings or row.line > headings[-1].line)

    width = max(row.width for row in sure)
    data = [row for row in rows if row.line >= first_line and len(row.cells) == length]
    columns = [_column(at, data) for at in range(length)]
    # R leaves its column of row names out of the header.
    has_row_names = columns[0].values is None or is_index(columns[0])

    def names_in(row: _Row) -> list[str]:
        names = [cell.strip() for cell in row.cells]
        if has_row_names and len(names) == width - 1:
            return ["", *names]
        return names[: max(width, row.width)] if 1 < row.width <= length and len(names) >= width else []

    def likeness(row: _Row) -> tuple[int, int, int]:
        """Titles, units and group names repeat themselves or leave gaps, where a header does not."""
        names = set(map(fold, names_in(row))) - {""}
        return len(names.intersection(map(fold, wanted))), len(names), row.line

    headers = [row for row in headings if names_in(row)]
    if not headers and headings and headings[-1].width >= LINKS and separator != " ":
        raise fault(
            "file",
            f"line {headings[-1].line} has {headings[-1].width} names, but line {sure[0].line} has {width} "
            "cells; name every column, put # before a title, and use semicolons between decimal commas",
        )
    headers = headers or [row for row in _last_comment(preview[: first_line - 1], separator) if names_in(row)]
    header = max(headers, key=likeness, default=None)
    names = names_in(header) if header else [""] * width
    named = [Column(at, name, columns[at].values) for at, name in enumerate(names)]
    return Layout(separator, header.cells if header else [], first_line, named)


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
    return [
        _Row(line, cells, parse_cells(cells)) for line, cells in read_rows(lines, separator, strict=False)
    ]


def _split(preview: list[str]) -> tuple[str, list[_Row], list[_Row]]:
    """The separator, the rows it gives, and those among them that have enough numbers to surely be data."""
    splits = {separator: _parse_rows(preview, separator) for separator in SEPARATORS}
    enough = min(LINKS, max((row.numbers for rows in splits.values() for row in rows), default=0))
    if not enough:
        first = next((line.strip() for line in preview if line.strip()), None)
        reason = f"the file begins with no rows of numbers: {quote(first)}" if first else "the file is empty"
        raise fault("file", reason)
    sure = {separator: [row for row in rows if row.numbers >= enough] for separator, rows in splits.items()}
    most = max(map(len, sure.values()))
    separator = next(separator for separator in SEPARATORS if 2 * len(sure[separator]) > most)
    return separator, splits[separator], sure[separator]


def _is_heading(row: _Row, sure: list[_Row]) -> bool:
    """Tells a title, a header or units from a row of data that has gaps or a mistyped cell."""
    if len(row.cells) != len(sure[0].cells):
        return None in row.values
    above_numbers = [
        value for value, below in zip(row.values, sure[-1].values, strict=True) if below is not None
    ]
    return above_numbers.count(None) >= max(1, sum(map(is_number, above_numbers)))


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
        warnings.append(
            f"line {first.line} could be a sample or a header of numbers, and was read as {reading}"
        )
    return is_header


def _column(number: int, data: list[_Row]) -> Column:
    values = [row.values[number] for row in data]
    if values.count(None) > sum(map(is_number, values)):
        return Column(number, "", None)
    return Column(number, "", np.array([value for value in values if value is not None]))


def _last_comment(lines: list[str], separator: str) -> list[_Row]:
    """NumPy's savetxt writes its header as a comment."""
    comments = [line[mark.end() :] for line in lines if (mark := COMMENT_LINE.match(line))]
    return _parse_rows(comments[-1:], separator)
