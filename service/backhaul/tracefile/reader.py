"""From a file's bytes and the caller's options to a trace."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from backhaul.tracefile.doubts import FLOOR_DB, find_doubts
from backhaul.tracefile.formats import read_table
from backhaul.tracefile.links import MAX_POWER, read_links
from backhaul.tracefile.messages import fault, quote
from backhaul.tracefile.table import LINKS, Unit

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
) -> TraceFile:
    """Reads three links from text, .npy or .mat, which may be packed with gzip or zip.

    `columns` are names or 0-based numbers, in link order. Rows in which a link is missing, or equals
    `missing`, are dropped. Raises InvalidInputError or TooLargeError, and nothing else.
    """
    wanted = [word.strip() for word in columns or ()]
    _check_options(unit, wanted, offset_db)
    warnings: list[str] = []
    table = read_table(data, wanted, unit, warnings)
    if len(table.names) == 1:
        raise fault("columns", f"{quote(wanted[0])} is a single link; give three columns")
    links = read_links(table, unit, missing)

    power = np.column_stack([link.power for link in links])
    power *= 10 ** (np.array(offset_db) / 10)
    if power.max() > MAX_POWER:
        raise fault("offset_db", "the offset makes the powers too large to hold; check it and the unit")
    mean_db = tuple(np.maximum(10 * np.log10(power.mean(axis=0)), FLOOR_DB).tolist())
    dropped = len(table.values[0]) - len(power)
    warnings += find_doubts(links, unit, mean_db, dropped)
    between_cells, cell1, cell2 = (link.name for link in links)
    return TraceFile(power, (between_cells, cell1, cell2), dropped, mean_db, tuple(warnings))


def _check_options(unit: Unit, wanted: Sequence[str], offset_db: Sequence[float]) -> None:
    if unit not in get_args(Unit):
        raise fault("unit", f"{quote(unit)} is not one of {', '.join(get_args(Unit))}")
    if not all(wanted) or len(wanted) not in (0, 1, LINKS, 2 * LINKS if unit == "h" else LINKS):
        raise fault(
            "columns",
            "give three names or numbers, or one variable of a .mat or .npz file; for h, six may give each "
            "link's real and imaginary part",
        )
    if len(offset_db) != LINKS or not all(abs(offset) <= MAX_OFFSET_DB for offset in offset_db):
        raise fault("offset_db", f"give three numbers between -{MAX_OFFSET_DB} and {MAX_OFFSET_DB}")
