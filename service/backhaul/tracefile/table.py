"""What every format is read into, before its numbers are given a unit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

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


@dataclass(frozen=True)
class Table:
    """The chosen columns, in the file's own number type, and for text the line that each row is on."""

    names: Sequence[str]
    values: Sequence[NDArray[Any]]
    lines: Sequence[int] | None = None

    def place(self, row: int) -> str:
        return f"sample {row + 1}" if self.lines is None else f"line {self.lines[row]}"
