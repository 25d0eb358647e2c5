"""Tells a trace's header, titles and units from its data by where the numbers begin (a link may have any name)."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from backhaul.readers.tables.column_names import bare, names_time
from backhaul.readers.tables.table import LINKS
from backhaul.readers.tables.text.cells import is_number, parse_cells
from backhaul.readers.tables.text.lines import read_rows, without_comments

# Such as 1,234.5 and 1 234,5, (90.5) and 90.5-, or -90.5 dBm.
MISSPELT_NUMBER = re.compile(r"-?\d{1,3}([.,'\s]\d{3})+[.,]\d+|\([\d.,]+\)|[\d.,]+-|-?[\d.,]+ ?dBm?")
DIGIT = re.compile(r"\d")
MIN_ROWS_TO_JUDGE = 10
RARE = 0.25


@dataclass(frozen=True)
class ParsedRow:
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

    @property
    def names(self) -> set[str]:
        return set(map(bare, self.cells)) - {""}

    @property
    def numerals(self) -> dict[int, str]:
        """The cells that are numbers, by their positions."""
        return {at: cell.strip() for at, cell in enumerate(self.cells) if is_number(self.values[at])}


def parse_rows(lines: list[str], separator: str) -> list[ParsedRow]:
    """A misspelt number counts as a number here, to be refused later and not taken for a name or for text."""
    rows = []
    for line, _, cells in read_rows(without_comments(lines), separator, strict=False):
        pairs = zip(cells, parse_cells(cells), strict=True)
        values = [0 if value is None and MISSPELT_NUMBER.fullmatch(cell) else value for cell, value in pairs]
        rows.append(ParsedRow(line, cells, values))
    return rows


def is_heading(row: ParsedRow, sample: ParsedRow) -> bool:
    """Tells a title, a header or units from a row of data that has gaps or a mistyped cell."""
    if len(row.cells) != len(sample.cells):
        return None in row.values and row.numbers < LINKS
    in_numeric = [value for value, below in zip(row.values, sample.values, strict=True) if below is not None]
    return in_numeric.count(None) >= max(1, sum(map(is_number, in_numeric)))


def header_rank(row: ParsedRow, wanted: Sequence[str]) -> tuple[int, int, int]:
    """Titles, units and group names repeat themselves or leave gaps, where a header does not."""
    return len(row.names.intersection(map(bare, wanted))), len(row.names), row.line


def is_header_of_numbers(
    sure: Sequence[ParsedRow], above: Sequence[ParsedRow], wanted: Sequence[str], warnings: list[str]
) -> bool:
    """Whether the first row that has numbers names its columns: by cell ids, or 0, 1, 2 as pandas does."""
    first, *rest = sure
    top = list(first.numerals.values())
    if not rest or len(set(top)) < len(top):
        return False
    is_unnamed = all(len(row.names) < first.width for row in above)
    if is_unnamed and (_has_title_cell(first, rest) or _is_asked_for(first, wanted)):
        return True
    if len(top) < LINKS or not all(map(str.isdigit, top)):
        return False
    if top in ([str(start + at) for at in range(len(top))] for start in (0, 1)):
        is_header = not first.cells[0] or not all(cell.isdigit() for row in rest for cell in row.numerals.values())
    elif is_unnamed and len(rest) >= MIN_ROWS_TO_JUDGE and _stands_apart(first, rest):
        is_header = True
    else:
        return False
    if not (is_header and top[0] == "0"):
        reading = "the header" if is_header else "a sample"
        warnings.append(f"line {first.line} could be a sample or a header of numbers, and was read as {reading}")
    return is_header


def _has_title_cell(first: ParsedRow, rest: Sequence[ParsedRow]) -> bool:
    """A word such as "time" over a column of times or numbers, beside what can be ids."""
    are_ids = all(map(str.isdigit, first.numerals.values()))
    return any(
        value is None
        and (names_time(cell) or (are_ids and not DIGIT.search(cell)))
        and all(DIGIT.search(row.cells[at]) for row in rest[:MIN_ROWS_TO_JUDGE])
        for at, (cell, value) in enumerate(zip(first.cells, first.values, strict=True))
    )


def _is_asked_for(first: ParsedRow, wanted: Sequence[str]) -> bool:
    """Whether it has all the wanted names, and they cannot be positions."""
    positions = {str(at) for at in range(len(first.cells))}
    return first.names.issuperset(map(bare, wanted)) and not positions.issuperset(wanted)


def _stands_apart(first: ParsedRow, rest: Sequence[ParsedRow]) -> bool:
    """Whether several of its whole numbers lie outside columns that hardly have whole numbers."""
    apart = 0
    for at, numeral in first.numerals.items():
        below = [value.real for row in rest if (value := row.values[at]) is not None and is_number(value)]
        whole = sum(row.cells[at].strip().isdigit() for row in rest)
        apart += whole < RARE * len(below) and not min(below) <= float(numeral) <= max(below)
    return apart > 1
