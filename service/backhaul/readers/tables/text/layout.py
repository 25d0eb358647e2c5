"""Works out from the top of a text file how it is laid out: separator, header and first row of data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from statistics import mode

import numpy as np

from backhaul.readers.refusals import fault, quote
from backhaul.readers.tables.column_names import bare, names_time
from backhaul.readers.tables.columns import is_index
from backhaul.readers.tables.table import LINKS, PREVIEW_ROWS, Column
from backhaul.readers.tables.text.cells import is_number, parse_cells
from backhaul.readers.tables.text.header_by_shape import (
    ParsedRow,
    header_rank,
    is_header_of_numbers,
    is_heading,
    parse_rows,
)
from backhaul.readers.tables.text.lines import COMMENT_LINE, without_stray_blanks

PREVIEW_CHARS = 2**18
USUAL_HEADINGS = 20


@dataclass(frozen=True)
class TextLayout:
    separator: str
    first_line: int
    columns: list[Column]  # with the values of the first rows
    header: list[str] = field(default_factory=list)  # as written
    banners: list[list[str]] = field(default_factory=list)  # the other rows of words above the data, which may recur
    omits_last_cells: bool = False

    def fit(self, cells: list[str]) -> list[str]:
        """A row with a cell for each column, if it is clear what it lacks or has too many of."""
        if self.omits_last_cells:
            return cells + [""] * (len(self.columns) - len(cells))
        is_all_named = all(column.name for column in self.columns)
        return without_stray_blanks(cells, len(self.columns)) if is_all_named else cells


def layout_with_names(lines: Iterable[str], names: Sequence[str]) -> TextLayout:
    """For tab-separated text without a header, whose rows end with the last cell that they have."""
    rows = parse_rows(_preview(lines), "\t")
    rows = [_with_cells(row, row.cells + [""] * (len(names) - len(row.cells))) for row in rows]
    return TextLayout("\t", 1, [_column(at, name, rows) for at, name in enumerate(names)], omits_last_cells=True)


def detect_layout(lines: Iterable[str], separators: str, wanted: Sequence[str], warnings: list[str]) -> TextLayout:
    preview = _preview(lines)
    separator, rows, sure = _split(preview, separators, wanted)
    widest = max((row for row in rows if row.line < sure[0].line), key=lambda row: row.width, default=None)
    if widest and len(widest.names) == widest.width >= LINKS:
        rows = [_with_cells(row, without_stray_blanks(row.cells, widest.width)) for row in rows]
        sure_lines = {row.line for row in sure}
        sure = [row for row in rows if row.line in sure_lines]
    length = mode(len(row.cells) for row in reversed(sure))
    sure = [row for row in sure if len(row.cells) == length]
    headings = [row for row in rows if row.line < sure[0].line and is_heading(row, sure[-1])]
    if is_header_of_numbers(sure, headings, wanted, warnings):
        headings.append(sure.pop(0))
    data = [row for row in rows if not headings or row.line > headings[-1].line]
    first_line = data[0].line
    if len(headings) > USUAL_HEADINGS:
        warnings.append(f"everything above line {first_line} was passed over as a title and a header")

    banners = [row.cells for row in headings[-USUAL_HEADINGS:] if not row.numbers]
    samples = [row for row in data if len(row.cells) == length and row.cells not in banners]
    unnamed = [_column(at, "", samples) for at in range(length)]
    width = max(row.width for row in sure)
    # R leaves its row names out of the header, and a date with a time takes two cells.
    may_lack_one = separator.isspace() and (unnamed[0].values is None or is_index(unnamed[0]))

    def fits(row: ParsedRow) -> bool:
        return 1 < row.width <= length and len(row.cells) >= width - may_lack_one

    headers = list(filter(fits, headings))
    if not headers and headings:
        _refuse_misfit(headings[-1], sure[0].line, width, separator, wanted)
    headers = headers or list(filter(fits, _last_comment(preview[: first_line - 1], separator)))
    header = max(headers, key=lambda row: header_rank(row, wanted), default=ParsedRow(0, [""] * width, []))
    names = [cell.strip() for cell in header.cells[: max(width, header.width)]]
    if len(names) < width:
        lacks_last = names_time(names[0]) and not _may_be_time(unnamed[1])
        names.insert(width if lacks_last else 0, "")
        which = "last" if lacks_last else "first"
        warnings.append(f"the header has a name too few; the {which} column was taken to be the unnamed one")
    columns = [replace(column, name=name) for column, name in zip(unnamed, names, strict=False)]
    return TextLayout(separator, first_line, columns, header.cells, banners)


def _preview(lines: Iterable[str]) -> list[str]:
    preview, chars, content = [], 0, 0
    for line in lines:
        preview.append(line)
        chars += len(line)
        content += not (line.isspace() or COMMENT_LINE.match(line))
        if content == PREVIEW_ROWS or chars > PREVIEW_CHARS:
            break
    return preview


def _split(preview: list[str], separators: str, wanted: Sequence[str]) -> tuple[str, list[ParsedRow], list[ParsedRow]]:
    """The separator, the rows it gives, and those among them that have enough numbers to surely be data."""
    splits = {separator: parse_rows(preview, separator) for separator in separators}
    bodies = splits
    for separator, rows in splits.items():
        if body := _below_wanted_header(rows, wanted):
            bodies = {separator: body}
            break
    enough = min(LINKS, max((row.numbers for rows in bodies.values() for row in rows), default=0))
    if not enough:
        first = next((line.strip() for line in preview if line.strip()), None)
        if first is None:
            raise fault("file", "the file is empty")
        raise fault("file", f"no rows of plain numbers, such as -90.5 or 1e-9, follow {quote(first)}")
    sure = {separator: [row for row in rows if row.numbers >= enough] for separator, rows in bodies.items()}
    most = max(map(len, sure.values()))
    separator = next(separator for separator in sure if 2 * len(sure[separator]) > most)
    return separator, splits[separator], sure[separator]


def _below_wanted_header(rows: list[ParsedRow], wanted: Sequence[str]) -> list[ParsedRow]:
    """The rows that follow a header with the wanted names, if they fit it. Then few numbers are enough to go by."""
    names = {bare(word) for word in wanted if not word.isdigit()}
    for at, row in enumerate(rows[:USUAL_HEADINGS]):
        if len(row.names & names) > 1:
            body = rows[at + 1 :]
            fitting = [each for each in body if each.numbers and len(each.cells) == len(row.cells)]
            return body if 2 * len(fitting) > len(body) else []
    return []


def _with_cells(row: ParsedRow, cells: list[str]) -> ParsedRow:
    return row if cells == row.cells else ParsedRow(row.line, cells, parse_cells(cells))


def _refuse_misfit(heading: ParsedRow, line: int, width: int, separator: str, wanted: Sequence[str]) -> None:
    """Between spaces, any title has several words. It is a header only if it has a wanted name."""
    counts = f"line {heading.line} has {heading.width} names, but line {line} has {width} cells; name every column"
    if separator != " " and heading.width >= LINKS:
        raise fault("file", f"{counts}, put # before a title, and use semicolons between decimal commas")
    if any(bare(word) in heading.names for word in wanted if not word.isdigit()):
        raise fault("file", f"{counts}, or choose the columns by their numbers, counting from 0")


def _column(at: int, name: str, rows: Sequence[ParsedRow]) -> Column:
    values = [row.values[at] for row in rows]
    is_text = values.count(None) > sum(map(is_number, values))
    numbers = None if is_text else np.array([value for value in values if value is not None])
    return Column(at, name, numbers, [row.cells[at].strip() for row in rows])


def _may_be_time(column: Column) -> bool:
    return column.values is None or not (np.diff(column.values.real) < 0).any()


def _last_comment(lines: list[str], separator: str) -> list[ParsedRow]:
    """NumPy's savetxt writes its header as a comment."""
    comments = [line[mark.end() :] for line in lines if (mark := COMMENT_LINE.match(line))]
    return parse_rows(comments[-1:], separator)
