"""Reads columns from CSV and other separated text, a block of rows at a time."""

import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backhaul.readers.limits import check_rows
from backhaul.readers.refusals import counted, fault, quote
from backhaul.readers.tables.column_names import fold
from backhaul.readers.tables.table import LINKS, Column, FileTable
from backhaul.readers.tables.text.cells import parse_cells
from backhaul.readers.tables.text.converted import Converted
from backhaul.readers.tables.text.layout import TextLayout, detect_layout, layout_with_names
from backhaul.readers.tables.text.lines import SEPARATORS, detect_encoding, read_lines, read_rows, without_comments

BLOCK_ROWS = 2**13
SIDEWAYS_COLUMNS = 30
SUMMARY_LABEL = re.compile(r"(grand )?(totals?|sum|mean|average):?")
DECIMAL_MARKS = {"point": re.compile(r"\.\d"), "comma": re.compile(r",\d")}
GROUPED_DIGITS = re.compile(r"\s*[+-]?[1-9]\d{0,2}[.,]\d{3}\s*")


@dataclass(frozen=True)
class TextSource:
    data: bytes
    encoding: str
    layout: TextLayout
    line_word: str
    warnings: list[str]

    @property
    def columns(self) -> Sequence[Column]:
        return self.layout.columns

    def read(self, numbers: Sequence[Column], texts: Sequence[Column] = ()) -> FileTable:
        gathered = _Numbers([column.label for column in numbers], self.line_word)
        positions = [column.number for column in numbers]
        labels: list[tuple[int, list[str]]] = [(column.number, []) for column in texts]
        held: dict[str, str] = {}  # ids and times recur, and are kept once
        cells: list[str] = []
        for line, row in self._samples(max(column.number for column in (*numbers, *texts))):
            gathered.lines.append(line)
            for position in positions:
                cells.append(row[position])
            for position, words in labels:
                word = row[position].strip()
                words.append(held.setdefault(word, word))
            if len(gathered.lines) % BLOCK_ROWS == 0:
                gathered.add(cells)
                cells = []
        gathered.add(cells)
        if len(gathered.lines) == LINKS and len(self.columns) > SIDEWAYS_COLUMNS and not texts:
            raise fault(
                "file",
                f"there are 3 rows of {len(self.columns):,} columns, so the links seem to be rows; "
                "transpose it, or save it as .npy or .mat",
            )
        # A point groups digits only where commas are decimal.
        grouping = [
            f"{example} was read with a decimal {mark}; if that separates thousands, save the file without it"
            for mark, example in gathered.marks.items()
            if gathered.may_be_grouped and (mark == "comma" or self.layout.separator == ";")
        ]
        values = list(np.concatenate(gathered.blocks).T)
        lines = [gathered.lines] * len(values)
        return FileTable(gathered.names, values, [words for _, words in labels], lines, self.line_word, grouping)

    def _samples(self, last_read: int) -> Iterator[tuple[int, list[str]]]:
        """Each row's line, and a cell for every column. A last row that is no sample comes out empty."""
        layout, width = self.layout, len(self.columns)
        body = islice(read_lines(self.data, self.encoding), layout.first_line - 1, None)
        rows = read_rows(without_comments(body), layout.separator, first_line=layout.first_line, strict=True)
        has_shifted = False
        for (line, _, cells), (next_line, _, _) in pairwise(chain(rows, [(0, 0, [])])):
            if cells == layout.header:  # a log that was restarted, or files that were joined
                continue
            if len(cells) != width:
                written, cells = cells, layout.fit(cells)
                if not has_shifted and any(map(str.__ne__, written, cells[: last_read + 1])):
                    has_shifted = True
                    self.warnings.append(
                        f"{self.line_word} {line} has more cells than the header has names; in such rows the "
                        "empty cells were passed over"
                    )
            ragged = len(cells) != width and (len(cells) < width or any(map(str.strip, cells[width:])))
            if not next_line and (ragged or SUMMARY_LABEL.fullmatch(fold(cells[0]))):
                shown = quote(layout.separator.join(cells))
                self.warnings.append(f"{self.line_word} {line}, {shown}, is cut short or is a footer, and was dropped")
                yield line, [""] * width
            elif cells in layout.banners:
                continue
            elif ragged:
                raise fault(
                    "file",
                    f"{self.line_word} {line} has {counted(len(cells), 'cell')} where the others have {width}, so "
                    "its columns are unknown; write NaN for a missing value, and put # before a remark",
                )
            else:
                yield line, cells


def open_text(data: bytes, wanted: Sequence[str], warnings: list[str]) -> TextSource:
    if data.startswith(b"# Created by Octave") and data.count(b"\n# name: ") > 1:
        raise fault("file", "this is Octave's text format with several variables; save it with -v7")
    encoding = detect_encoding(data, wanted)
    layout = detect_layout(read_lines(data, encoding), SEPARATORS, wanted, warnings)
    return TextSource(data, encoding, layout, "line", warnings)


def open_converted(file: Converted, wanted: Sequence[str], warnings: list[str]) -> TextSource:
    warnings += file.warnings
    lines = read_lines(file.text, "utf-8")
    if file.names is None:
        layout = detect_layout(lines, file.separators, wanted, warnings)
    else:
        layout = layout_with_names(lines, file.names)
    return TextSource(file.text, "utf-8", layout, file.line_word, warnings)


class _Numbers:
    """Gathers the chosen cells as numbers, and sees that they all have the same decimal mark."""

    def __init__(self, names: list[str], line_word: str) -> None:
        self.names = names
        self.line_word = line_word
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
        self.blocks.append(np.array(values).reshape(-1, len(self.names) or 1))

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
        return f"{quote(cells[at])} ({self.line_word} {self.lines[row_from_end]}, column {quote(self.names[column])})"
