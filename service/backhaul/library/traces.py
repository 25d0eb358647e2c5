"""Measured channels, from files."""

import csv
import io
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pydantic import PrivateAttr

from backhaul.core import Floats
from backhaul.readers.limits import MAX_FILE_BYTES
from backhaul.readers.tables.table import Unit
from backhaul.schemas import csi
from backhaul.schemas.trace import TraceOptions, TraceSummary


class Trace(TraceSummary):
    """A file's three links, with the fields of POST /traces. Use it as `channel={"trace": trace}`."""

    _measured: csi.Trace = PrivateAttr()

    @property
    def power(self) -> Floats:
        """A row for each time, at one antenna: linear SNRs if the unit is snr_db, and linear power gains otherwise."""
        return self._measured.power


def read_trace(
    file: bytes | str | os.PathLike[str],
    *,
    unit: Unit,
    columns: Sequence[str | int] | str | None = None,
    missing: float | str | None = None,
    offset_db: Sequence[float] | None = None,
    link: str | int | None = None,
    value: Sequence[str | int] | str | int | None = None,
    axes: Sequence[str] | str | None = None,
    subcarrier: str | int | None = None,
    antenna: str | int | None = None,
    between_db: float | None = None,
    bandwidth_mhz: float | None = None,
    interval_ms: float | None = None,
) -> Trace:
    """Read a trace file, given by its path or its content. The options are those of POST /traces."""
    if not isinstance(file, bytes):
        with Path(file).open("rb") as opened:
            file = opened.read(MAX_FILE_BYTES + 1)
    given: dict[str, object] = {
        "unit": unit,
        "columns": columns,
        "missing": missing,
        "offset_db": offset_db,
        "link": link,
        "value": value,
    }
    given |= {"axes": axes, "subcarrier": subcarrier, "antenna": antenna, "between_db": between_db}
    given |= {"bandwidth_mhz": bandwidth_mhz, "interval_ms": interval_ms}
    options: dict[str, Any] = {name: _as_text(option) for name, option in given.items() if option is not None}
    trace, stored = Trace.read(file, TraceOptions.model_construct(None, **options))
    trace._measured = csi.Trace.from_bytes(stored)
    return trace


def _as_text(option: object) -> str:
    if isinstance(option, Iterable) and not isinstance(option, str):
        csv.writer(row := io.StringIO(), lineterminator="").writerow(map(str, option))  # A name may hold a comma.
        return row.getvalue()
    return str(option)
