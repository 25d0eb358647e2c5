"""Sites from CSV and other separated text."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from itertools import islice

from backhaul.readers.refusals import fault
from backhaul.readers.sites.records import Place, Reading
from backhaul.readers.sites.tables import TOP_ROWS, Line, read_table, sites_among
from backhaul.readers.tables.text.layout import SEPARATORS

_PADDING = str.maketrans("\0\x1a", "  ", "\ufeff")  # Loggers and DOS pad files, and joined files keep their marks.
_SEPARATOR_LINE = re.compile(r'\A"?sep=."?(?=[\r\n])')  # Excel's.
_LIKE_A_SITE = re.compile(r"\d[.,]\d+\D{0,3}[\t;|, ]\D{0,3}\d+[.,]\d")


def read_text(text: str, wanted: Mapping[str, str], reading: Reading, line_word: str = "line") -> None:
    text = _SEPARATOR_LINE.sub("", text.translate(_PADDING))
    tops = {separator: list(islice(_lines(text, separator, line_word), TOP_ROWS)) for separator in SEPARATORS}

    def merit(separator: str) -> tuple[int, bool]:
        sites = sites_among(tops[separator], wanted)
        return -1 if sites is None else sites, any(len(cells) > 1 for _, cells in tops[separator][:2])

    separator = max(SEPARATORS, key=merit)
    lines = _lines(text, separator, line_word, reading)
    read_table(_with_row_names(lines, tops[separator]) if separator.isspace() else lines, wanted, reading)


def _lines(text: str, separator: str, line_word: str, reading: Reading | None = None) -> Iterator[Line]:
    """Only with a reading are faults told. A space as the separator stands for any run of white space."""
    lines = (" ".join(line.split()) if separator == " " else line for line in io.StringIO(text, newline=None))
    rows = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=reading is not None)
    place = Place(line_word, 1)
    try:
        for cells in rows:
            if reading and rows.line_num > place.number and any(map(_LIKE_A_SITE.search, cells)):
                reading.doubts.append(f"a quotation mark makes one row of {place} to {rows.line_num}; is it a stray?")
            if any(map(str.strip, cells)):
                yield place, cells
            place = Place(line_word, rows.line_num + 1)
    except csv.Error:
        if reading:
            raise fault("file", f"{place} has a stray quotation mark or an overlong cell") from None


def _with_row_names(lines: Iterator[Line], top: list[Line]) -> Iterator[Line]:
    """R numbers its rows, and gives that column no heading."""
    if len(top) > 1 and all(len(cells) == len(top[0][1]) + 1 and str(cells[0]).isdecimal() for _, cells in top[1:]):
        place, headings = next(lines)
        yield place, ["", *headings]
    yield from lines
