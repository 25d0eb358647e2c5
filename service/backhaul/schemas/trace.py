"""What POST /traces takes and answers."""

import re
from typing import Self

from pydantic import BaseModel, ConfigDict, Field

from backhaul.errors import InvalidInputError
from backhaul.schemas.base import Output, Triple
from backhaul.schemas.csi import Trace, digest
from backhaul.tracefile import Unit, read_trace

_ALWAYS_MISSING = {"", "-", "n/a", "nan"}


class TraceOptions(BaseModel):
    """How to read a trace file. All are text, as in a query string or on a command line."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    unit: Unit
    """What the numbers are."""
    columns: str = Field("", max_length=1000, examples=["a,b,c"])
    """Names or 0-based numbers in link order, between commas. Not needed where the file has just three."""
    missing: str = Field("", max_length=64, examples=["-101"])
    """A number that marks a missing value. Empty cells, -, n/a and NaN always do."""
    offset_db: str = Field("0,0,0", max_length=200)
    """Added to each link: three numbers between commas."""


class TraceSummary(Output):
    id: str
    unit: Unit
    columns: Triple[str]
    """The columns that were read."""
    rows: int
    """Those kept."""
    rows_dropped: int
    """For a missing value."""
    mean_db: Triple[float]
    """Each link's mean power."""
    warnings: list[str]

    @classmethod
    def read(cls, data: bytes, options: TraceOptions) -> tuple[Self, bytes]:
        """The summary of a file, and its trace in the stored form."""
        if (
            b"\n" not in data
            and b"\r" not in data
            and data.isascii()
            and len(re.split(rb"[,;\s]+", data, maxsplit=6)) > 6
        ):
            reason = "It is all one line, and each sample needs its own. With curl, use --data-binary in place of -d."
            raise InvalidInputError(("file", reason))
        missing = None
        if options.missing.strip().lower() not in _ALWAYS_MISSING:
            (missing,) = _numbers(options.missing, 1, "missing", "Give a number, such as -101.")
        first, second, third = _numbers(options.offset_db, 3, "offset_db", "Give three numbers, such as 0,-20,-20.")
        columns = options.columns.split(",") if options.columns else None
        file = read_trace(data, unit=options.unit, columns=columns, missing=missing, offset_db=(first, second, third))
        trace = Trace(file.power, is_snr=options.unit == "snr_db").to_bytes()
        summary = cls(
            id="",
            unit=options.unit,
            columns=file.columns,
            rows=len(file.power),
            rows_dropped=file.rows_dropped,
            mean_db=file.mean_db,
            warnings=list(file.warnings),
        )
        return summary.model_copy(update={"id": digest(summary.model_dump_json().encode(), trace)}), trace


def _numbers(text: str, count: int, param: str, reason: str) -> list[float]:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != count:
        raise InvalidInputError((param, reason))
    return numbers
