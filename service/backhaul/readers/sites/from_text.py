"""A list from CSV and other separated text."""

import io
import re
from collections.abc import Iterator
from itertools import islice

from backhaul.errors import TooLargeError
from backhaul.readers.sites.list_reader import TOP_ROWS, Line, ListReader
from backhaul.readers.sites.records import Place, Reading
from backhaul.readers.tables.text.lines import SEPARATORS, read_rows, without_padding

_SEPARATOR_LINE = re.compile(r'\A"?sep=."?(?=[\r\n])')  # Excel's.
_BLANKS, _BLANK_LINES = " \t\r\n,;|", re.compile(r"[\r\n][ \t\r\n,;|]*[\r\n]")
_MOST_LINES = 1_100_000  # A spreadsheet may export all its rows.
_LIKE_A_SITE = re.compile(r"\d[.,]\d+\D{0,3}[\t;|, ]\D{0,3}\d+[.,]\d")


def read_text(text: str, reader: ListReader, reading: Reading, line_word: str = "line") -> None:
    text = _SEPARATOR_LINE.sub("", without_padding(text)).rstrip(_BLANKS)
    if max(text.count("\n"), text.count("\r")) > _MOST_LINES:
        raise TooLargeError(f"the file has more than {_MOST_LINES:,} lines; take out the empty ones")
    filled = _BLANK_LINES.sub("\n", text)  # Or each separator's trial would go through them.
    tops = {separator: list(islice(_lines(filled, separator, line_word), TOP_ROWS)) for separator in SEPARATORS}

    def merit(separator: str) -> tuple[int, bool, int]:
        """With no headings that are known, the rows of one width count."""
        sites, widths = reader.rows_among(tops[separator]), [len(cells) for _, cells in tops[separator]]
        is_split = any(width > 1 for width in widths[:2])
        return (-1, is_split, max(map(widths.count, widths), default=0)) if sites is None else (sites, is_split, 0)

    separator = max(SEPARATORS, key=merit)
    lines = _lines(text, separator, line_word, reading)
    reader.read_table(_with_row_names(lines, tops[separator]) if separator.isspace() else lines, reading)


def _lines(text: str, separator: str, line_word: str, reading: Reading | None = None) -> Iterator[Line]:
    """Only with a reading are faults told."""
    rows = read_rows(io.StringIO(text, newline=None), separator, strict=reading is not None, line_word=line_word)
    for first_line, last_line, cells in rows:
        place = Place(line_word, first_line)
        if reading and last_line > first_line and any(map(_LIKE_A_SITE.search, cells)):
            reading.doubts.append(f"a quotation mark makes one row of {place} to {last_line}; is it a stray?")
        yield place, cells


def _with_row_names(lines: Iterator[Line], top: list[Line]) -> Iterator[Line]:
    """R numbers its rows, and gives that column no heading."""
    if len(top) > 1 and all(len(cells) == len(top[0][1]) + 1 and str(cells[0]).isdecimal() for _, cells in top[1:]):
        place, headings = next(lines)
        yield place, ["", *headings]
    yield from lines
