"""What POST /traces and its preview take and answer."""

import csv
import re
from collections import Counter
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field

from backhaul.errors import InvalidInputError
from backhaul.readers.tables.table import Unit
from backhaul.readers.traces.preview import preview_file
from backhaul.readers.traces.reader import read_trace
from backhaul.schemas.base import Output, Triple, optional
from backhaul.schemas.csi import Trace, digest
from backhaul.schemas.spans import MessageSpan, warning_fields

_ALWAYS_MISSING = {"", "-", "n/a", "nan"}


class TraceOptions(BaseModel):
    """How to read a trace file. All are text, as in a query string or on a command line."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    unit: Unit
    """What the numbers are."""
    columns: str = Field("", max_length=1000, examples=["a,b,c"])
    """Names or 0-based numbers in link order, as a CSV row: quote one with a comma. Three alone need none."""
    missing: str = Field("", max_length=64, examples=["-101"])
    """A number that marks a missing value. Empty cells, -, n/a and NaN always do."""
    offset_db: str = Field("0,0,0", max_length=200)
    """Added to each link: three numbers between commas."""
    link: str = Field("", max_length=200)
    """For a file with a row for each link: the column that names the link. `columns` are then three of its values."""
    value: str = Field("", max_length=400)
    """With `link`: the column of measurements. For h, it may be a real and an imaginary part, between commas."""
    subcarrier: str = Field("", max_length=200)
    """For a table with a row for each subcarrier or subband: the column that numbers them. Its name may tell."""
    antenna: str = Field("", max_length=200)
    """The same for the macro's antennas."""
    axes: str = Field("", max_length=200, examples=["time,subcarrier,link,antenna"])
    """An array's, in the file's order: time, subcarrier, link, antenna, and part for a real and an imaginary one."""
    between_db: str = Field("", max_length=64, examples=["-84"])
    """Where the file has only the two links to the macro: the steady link between the cells, in dB of its unit."""
    bandwidth_mhz: str = Field("", max_length=64)
    """What the file's subcarriers span, for the summary's delay spread. By default 20."""
    interval_ms: str = Field("", max_length=64)
    """From one time to the next, for the summary. By default the file's clock tells, or else it is 1."""


class PreviewArray(Output):
    names: list[str]
    """Of the variables. Empty for a file that is one array."""
    shape: list[int]
    axes: list[str | None]
    """As they are read if `axes` is left out. null for one that is in doubt, or has a length of 1."""


class PreviewColumn(Output):
    number: int
    """Its position, from 0."""
    name: str
    """Empty where the file gives none."""
    option: str
    """What stands for it in `columns`, `link` and `value`."""
    numeric: bool


class TracePreview(Output):
    columns: list[PreviewColumn]
    rows: list[list[str]]
    """The first rows, with a cell for each column."""
    links: Triple[int] | None
    """The numbers of the columns that are read if `columns` is left out. null where they must be chosen."""
    link: int | None
    """If the file seems to have a row for each link, the number of the column that names it."""
    link_values: list[str]
    """The values of that column, up to 1,000."""
    subcarrier: int | None = optional()
    """This and the next are the columns that are taken for those, if there are any."""
    antenna: int | None = optional()
    array: PreviewArray | None = optional()
    """Only if the measurements have more than two axes. There are then no columns."""
    warnings: list[str]

    @classmethod
    def read(cls, data: bytes, link: str = "") -> Self:
        preview = preview_file(data, link)
        uses = Counter(column.name for column in preview.columns)
        columns = []
        for column in preview.columns:
            goes_by_name = column.name and uses[column.name] == 1 and "," not in column.name
            option = column.name if goes_by_name else str(column.number)
            columns.append(
                PreviewColumn(number=column.number, name=column.name, option=option, numeric=column.values is not None)
            )
        links = None
        if preview.links:
            between_cells, cell1, cell2 = (column.number for column in preview.links)
            links = (between_cells, cell1, cell2)
        return cls(
            columns=columns,
            rows=preview.rows,
            links=links,
            link=preview.link.number if preview.link else None,
            link_values=list(preview.link_values),
            subcarrier=preview.subcarrier.number if preview.subcarrier else None,
            antenna=preview.antenna.number if preview.antenna else None,
            array=PreviewArray(**preview.array._asdict()) if preview.array else None,
            warnings=preview.warnings,
        )


class TraceSummary(Output):
    id: str
    unit: Unit
    columns: Triple[str]
    """The columns that were read. The first is empty if the file has no link between the cells."""
    rows: int
    """The times that were kept."""
    rows_dropped: int
    """For a missing value."""
    mean_db: Triple[float]
    """Each link's mean power, at one antenna."""
    subcarriers: int = 1
    antennas: int = 1
    k_db: Triple[float | None] | None = optional()
    """Rician K. This and the next three are each link's, and null where the trace cannot tell."""
    delay_spread_ns: Triple[float | None] | None = optional()
    coherence_ms: Triple[float | None] | None = optional()
    """After which the power's correlation has fallen to a half."""
    doppler_hz: Triple[float | None] | None = optional()
    """The shift that gives that coherence time."""
    interval_ms: float | None = optional()
    """From row to row, as those two assume."""
    correlation: float | None = optional()
    """The mean of the cells' correlation across the antennas, if there are several."""
    warnings: list[str]
    warning_spans: list[list[MessageSpan]] | None = optional()
    """Each warning in parts. Only if one of them names an input."""

    @classmethod
    def read(cls, data: bytes, options: TraceOptions) -> tuple[Self, bytes]:
        """The summary of a file, and its trace in the stored form."""
        if (
            b"\n" not in data
            and b"\r" not in data
            and data.isascii()
            and not data.lstrip().startswith((b"{", b"["))
            and len(re.split(rb"[,;\s]+", data, maxsplit=6)) > 6
        ):
            reason = "It is all one line, and each sample needs its own. With curl, use --data-binary in place of -d."
            raise InvalidInputError(("file", reason))
        missing = None
        if options.missing.strip().lower() not in _ALWAYS_MISSING:
            (missing,) = _numbers(options.missing, 1, "missing", "Give a number, such as -101.")
        first, second, third = _numbers(options.offset_db, 3, "offset_db", "Give three numbers, such as 0,-20,-20.")
        file = read_trace(
            data,
            unit=options.unit,
            columns=_names(options.columns),
            missing=missing,
            offset_db=(first, second, third),
            link=options.link,
            value=_names(options.value),
            subcarrier=options.subcarrier,
            antenna=options.antenna,
            axes=options.axes.split(",") if options.axes else None,
            **{name: _number(getattr(options, name), name) for name in ("between_db", "bandwidth_mhz", "interval_ms")},
        )
        trace = Trace(file.power, options.unit == "snr_db", file.recording).to_bytes()
        summary = cls(
            id="",
            unit=options.unit,
            columns=file.columns,
            rows=len(file.power),
            rows_dropped=file.rows_dropped,
            mean_db=file.mean_db,
            warnings=list(file.warnings),
        )
        # Of the warnings' text alone, and of the options that only the findings show.
        plain = summary.model_dump_json(exclude={"subcarriers", "antennas"})
        id = digest((plain + options.bandwidth_mhz + options.interval_ms).encode(), trace)
        found: dict[str, Any] = {"id": id, "interval_ms": file.interval_ms, **file.findings._asdict()}
        if file.recording:
            found |= {"subcarriers": file.recording.source.in_use, "antennas": file.recording.antennas}
        return cls(**dict(summary) | warning_fields(file.warnings) | found), trace


def _names(text: str) -> list[str] | None:
    """As in a row of a CSV file."""
    if '"' in text:
        return next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))
    return text.split(",") if text else None


def _number(text: str, param: str) -> float | None:
    return _numbers(text, 1, param, "Give a number.")[0] if text.strip() else None


def _numbers(text: str, count: int, param: str, reason: str) -> list[float]:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != count:
        raise InvalidInputError((param, reason))
    return numbers
