"""What every format is read into, before its numbers are given a unit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from numpy.typing import NDArray

Unit = Literal["gain", "gain_db", "h", "snr_db"]
DB_UNITS = ("gain_db", "snr_db")
LINKS = 3
PREVIEW_ROWS = 1000  # the rows from which a file's layout and its links are worked out


@dataclass(frozen=True)
class Column:
    """The name is empty where the file gives none. Values are NaN where missing, and None for text."""

    number: int
    name: str
    values: NDArray[Any] | None
    cells: Sequence[str] = ()  # the first rows as text

    @property
    def label(self) -> str:
        return self.name or str(self.number)


@dataclass(frozen=True)
class FileTable:
    """Every row of the chosen columns. Numbers are in the file's own type, and NaN where missing."""

    names: Sequence[str]  # of the columns of numbers
    values: Sequence[NDArray[Any]]
    texts: Sequence[Sequence[str]] = ()
    lines: Sequence[Sequence[int]] | None = None  # for each column of numbers, where in the file its rows are
    line_word: str = "sample"
    grouping_warnings: Sequence[str] = ()  # warnings that matter only if the numbers can run into thousands

    def line(self, row: int, column: int = 0) -> int:
        return row + 1 if self.lines is None else self.lines[column][row]

    def place(self, row: int, column: int = 0) -> str:
        return f"{self.line_word} {self.line(row, column)}"


class Source(Protocol):
    """An opened file: its columns are known from the first rows, and any of them can be read in full."""

    @property
    def columns(self) -> Sequence[Column]: ...

    def read(self, numbers: Sequence[Column], texts: Sequence[Column] = ()) -> FileTable: ...
