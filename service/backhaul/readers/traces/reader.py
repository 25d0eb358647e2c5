"""From a file's bytes and the caller's options to a trace."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from backhaul.readers.refusals import fault, listing, quote
from backhaul.readers.tables.arrays.source import ArraySource
from backhaul.readers.tables.columns import choose_links
from backhaul.readers.tables.formats import open_table
from backhaul.readers.tables.table import DB_UNITS, LINKS, FileTable, Unit
from backhaul.readers.traces.link_columns import guess_links
from backhaul.readers.traces.link_powers import MAX_POWER, read_links
from backhaul.readers.traces.long_format import join_links, look_up_roles
from backhaul.readers.traces.options import COLUMNS, LINK, VALUE
from backhaul.readers.traces.plausibility import FLOOR_DB, dbm_warnings, value_warnings

MAX_OFFSET_DB = 1000


@dataclass(frozen=True)
class TraceFile:
    """`power` is (rows, 3): linear power gains, or linear SNRs for snr_db, with the offset applied."""

    power: NDArray[np.float64]
    columns: tuple[str, str, str]
    rows_dropped: int
    mean_db: tuple[float, float, float]
    warnings: tuple[str, ...]


# Any float may turn up in a file. What overflows is refused by its value, not by NumPy's warnings.
@np.errstate(all="ignore")
def read_trace(
    data: bytes,
    *,
    unit: Unit,
    columns: Sequence[str] | None = None,
    missing: float | None = None,
    offset_db: tuple[float, float, float] = (0.0, 0.0, 0.0),
    link: str | None = None,
    value: Sequence[str] | None = None,
) -> TraceFile:
    """Reads three links from a file of any format that `open_table` knows.

    `columns` are names or 0-based numbers, in link order. In a file with a row for each link they are values
    of the column `link`, and `value` is the column of measurements, or for h its two parts. Rows in which a
    link is missing, or equals `missing`, are dropped. Raises InvalidInputError or TooLargeError, and nothing else.
    """
    wanted = [word.strip() for word in columns or ()]
    link, value = (link or "").strip(), [word.strip() for word in value or ()]
    _check_options(unit, wanted, offset_db)
    warnings: list[str] = []
    if link or value:
        _check_roles(unit, wanted, link, value)
        source = open_table(data, [link, *value], warnings)
        link_column, value_columns = look_up_roles(source, link, value, warnings)
        table = join_links(source, link_column, value_columns, wanted, warnings)
        measured = [value_columns[0].name] * LINKS
    else:
        table = _read_columns(data, wanted, warnings)
        measured = list(table.names[:: len(table.names) // LINKS])
    if unit not in DB_UNITS:  # thousands of dB cannot be meant
        warnings += table.grouping_warnings
    links = read_links(table, unit, missing)

    power = np.column_stack([each.power for each in links])
    power *= 10 ** (np.array(offset_db) / 10)
    if power.max() > MAX_POWER:
        raise fault("offset_db", "the offset makes the powers too large to hold; check it and the unit")
    mean_db = tuple(np.maximum(10 * np.log10(power.mean(axis=0)), FLOOR_DB).tolist())
    dropped = len(table.values[0]) - len(power)
    warnings += dbm_warnings(measured, unit, offset_db)
    warnings += value_warnings(links, unit, mean_db, dropped)
    between_cells, cell1, cell2 = (each.name for each in links)
    return TraceFile(power, (between_cells, cell1, cell2), dropped, mean_db, tuple(warnings))


def _read_columns(data: bytes, wanted: Sequence[str], warnings: list[str]) -> FileTable:
    """The table of a file with a column for each link."""
    source = open_table(data, wanted, warnings)
    arrays = source if isinstance(source, ArraySource) else None
    if wanted and not (arrays and arrays.is_wanted_variable):
        table = source.read(choose_links(source.columns, wanted, warnings))
    else:
        table = source.read(guess_links(source.columns, warnings))
        if arrays and not arrays.is_ordered:
            shown = listing(map(quote, table.names))
            warnings.append(f"the links were taken to be {shown}, in that order; set " + COLUMNS + " to be sure")
    if len(table.names) == 1:
        raise fault("columns", f"{quote(wanted[0])} is a single link; give three columns")
    return table


def _check_options(unit: Unit, wanted: Sequence[str], offset_db: Sequence[float]) -> None:
    if unit not in get_args(Unit):
        raise fault("unit", f"{quote(unit)} is not one of {', '.join(get_args(Unit))}")
    if not all(wanted) or len(wanted) not in (0, 1, LINKS, 2 * LINKS if unit == "h" else LINKS):
        raise fault(
            "columns",
            "give three names or numbers, or one variable that holds a matrix; for h, six may give each "
            "link's real and imaginary part",
        )
    if len(offset_db) != LINKS or not all(abs(offset) <= MAX_OFFSET_DB for offset in offset_db):
        raise fault("offset_db", f"give three numbers between -{MAX_OFFSET_DB} and {MAX_OFFSET_DB}")


def _check_roles(unit: Unit, wanted: Sequence[str], link: str, value: Sequence[str]) -> None:
    if not link:
        raise fault("link", "with " + VALUE + ", give the column that says which link each row is of")
    if not all(value) or len(value) not in (1, 2 if unit == "h" else 1):
        raise fault(
            "value",
            "with " + LINK + ", give the column of measurements; for h, two may give the real and imaginary part",
        )
    if len(wanted) not in (0, LINKS):
        raise fault("columns", "with " + LINK + ", give three of the values in that column")
