"""Turns bytes into lines of text, and lines into rows of cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from backhaul.errors import TooLargeError
from backhaul.readers import limits
from backhaul.readers.refusals import fault
from backhaul.readers.tables.column_names import bare
from backhaul.readers.tables.text.cells import SPREADSHEET_ERRORS

TextRow = tuple[int, int, list[str]]  # its first and last line, which differ only by quoted line ends, and its cells
AnyCell = TypeVar("AnyCell")

# Commas and spaces come last, because they also occur within numbers and text.
SEPARATORS = "\t;|, "
SNIFF_BYTES = 2**16
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",  # begins with UTF-16's mark
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950)]
CONTROL_BYTE = re.compile(rb"[\x01-\x08\x0e-\x19]")
COMMENT_LINE = re.compile(rf"\s*(?!{'|'.join(map(re.escape, SPREADSHEET_ERRORS))})[#%]+")
COMMENT_AFTER_NUMBER = re.compile(r"(?<=\d)\s+# .*")


def detect_encoding(data: bytes, names: Sequence[str]) -> str:
    """Code pages agree on numbers, so the one that spells the wanted column names is as good as known."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:SNIFF_BYTES]
    even_zeros, odd_zeros = head[::2].count(0), head[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(head) / 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    if len(CONTROL_BYTE.findall(head)) > len(head) / 100:
        raise fault("file", "the file is not text, nor any other format that is read; save it as CSV")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        foreign = [bare(name) for name in names if not name.isascii()]
        return max(
            [*CODE_PAGES, "utf-8"], key=lambda page: sum(name in bare(head.decode(page, "replace")) for name in foreign)
        )
    return "utf-8"


def read_lines(data: bytes, encoding: str) -> Iterator[str]:
    stream = io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace")
    for number, line in enumerate(iter(partial(stream.readline, limits.MAX_LINE_CHARS), ""), 1):
        if len(line) == limits.MAX_LINE_CHARS:
            raise fault("file", f"line {number} is too long; write one sample on each line, a link in a column")
        if number > limits.MAX_LINES:
            raise TooLargeError(f"the file has more than {limits.MAX_LINES:,} lines; keep fewer")
        yield without_padding(line)


def without_padding(text: str) -> str:
    """Loggers and DOS pad files with NULs and Ctrl-Z, and joined files keep their byte-order marks."""
    return text.replace("\0", " ").replace("\x1a", " ").replace("\ufeff", "")


def read_rows(
    lines: Iterable[str], separator: str, *, strict: bool, first_line: int = 1, line_word: str = "line"
) -> Iterator[TextRow]:
    """The rows that hold something. A space as the separator stands for any run of white space.

    Unless `strict`, as when a separator is only being tried, a fault ends the rows in silence.
    """
    if separator == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    number = first_line
    try:
        for cells in reader:
            following = first_line + reader.line_num
            if any(map(str.strip, cells)):
                yield number, following - 1, cells
            number = following
    except csv.Error:
        if strict:
            raise fault("file", f"{line_word} {number} has a stray quotation mark or an overlong cell") from None


def without_stray_blanks(cells: list[AnyCell], width: int) -> list[AnyCell]:
    """A row that runs past the header only by its empty cells, as when tabs are doubled to align it."""
    is_too_long = any(str(cell).strip() for cell in cells[width:])
    filled = [cell for cell in cells if str(cell).strip()] if is_too_long else cells
    return filled if len(filled) == width else cells


def without_comments(lines: Iterable[str]) -> Iterator[str]:
    """For tables of numbers. Where rows have names, one may begin with #."""
    return (_without_comment(line) if "#" in line or "%" in line else line for line in lines)


def _without_comment(line: str) -> str:
    if COMMENT_LINE.match(line):
        return ""
    remark = COMMENT_AFTER_NUMBER.search(line)
    is_quoted = remark and line.count('"', 0, remark.start()) % 2
    return line if is_quoted else COMMENT_AFTER_NUMBER.sub("", line)
