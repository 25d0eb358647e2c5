"""The reader's options, and how its messages name them."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import get_args

from backhaul.messages import Message, mention
from backhaul.readers.refusals import fault, quote
from backhaul.readers.tables.table import LINKS, Unit

MAX_OFFSET_DB = 1000

COLUMNS, LINK, MISSING, UNIT, VALUE = map(mention, ("columns", "link", "missing", "unit", "value"))
OFFSET = mention("offset_db", "the offset in dB")
AXES, ANTENNA, BETWEEN, SUBCARRIER = map(mention, ("axes", "antenna", "between_db", "subcarrier"))


@dataclass(frozen=True)
class Options:
    """Those of POST /traces, as numbers and as lists of words."""

    unit: Unit
    columns: Sequence[str] = ()
    missing: float | None = None
    offset_db: tuple[float, float, float] = (0.0, 0.0, 0.0)
    link: str = ""
    value: Sequence[str] = ()
    axes: Sequence[str] = ()
    subcarrier: str = ""
    antenna: str = ""
    between_db: float | None = None
    bandwidth_mhz: float = 20.0
    interval_ms: float | None = None

    @property
    def links(self) -> int:
        """How many are to be read from the file."""
        return LINKS if self.between_db is None else LINKS - 1

    @property
    def names(self) -> list[str]:
        """Those that the file is expected to have."""
        roles = [name for name in (self.link, *self.value, self.subcarrier, self.antenna) if name]
        return roles if self.link else [*self.columns, *roles]

    def __post_init__(self) -> None:
        if self.unit not in get_args(Unit):
            raise fault("unit", f"{quote(self.unit)} is not one of {', '.join(get_args(Unit))}")
        if len(self.offset_db) != LINKS or not all(abs(offset) <= MAX_OFFSET_DB for offset in self.offset_db):
            raise fault("offset_db", f"give three numbers between -{MAX_OFFSET_DB} and {MAX_OFFSET_DB}")
        if not abs(self.between_db or 0) <= MAX_OFFSET_DB:
            raise fault("between_db", f"give a number between -{MAX_OFFSET_DB} and {MAX_OFFSET_DB}")
        for name in ("bandwidth_mhz", "interval_ms"):
            if (number := getattr(self, name)) is not None and not 0 < number < inf:
                raise fault(name, "give a number above 0")
        self._check_columns()
        if self.link or self.value:
            self._check_roles()
        if self.axes and (self.link or self.subcarrier or self.antenna):
            raise fault(
                "axes", "this is for an array, and " + LINK + ", " + SUBCARRIER + " and " + ANTENNA + " are for a table"
            )

    def _check_columns(self) -> None:
        parts = 2 * self.links if self.unit == "h" else self.links
        if all(self.columns) and len(self.columns) in (0, 1, 2 if self.unit == "h" else 1, self.links, parts):
            return
        if self.between_db is not None:
            raise fault(
                "columns", "with " + BETWEEN + ", give the two links to the macro; for h, four may give their parts"
            )
        raise fault(
            "columns",
            "give three names or numbers, or one variable that holds a matrix; for h, six may give each "
            "link's real and imaginary part. For a file with only the two links to the macro, set " + BETWEEN,
        )

    def _check_roles(self) -> None:
        if not self.link:
            raise fault("link", "with " + VALUE + ", give the column that says which link each row is of")
        if not all(self.value) or len(self.value) not in (1, 2 if self.unit == "h" else 1):
            raise fault(
                "value",
                "with " + LINK + ", give the column of measurements; for h, two may give the real and imaginary part",
            )
        if len(self.columns) not in (0, self.links):
            raise fault("columns", "with " + LINK + f", give {spelt(self.links)} of the values in that column")


def spelt(links: int) -> str:
    return "three" if links == LINKS else "two"


def in_link_order(links: int) -> str:
    return ("cell to cell, " if links == LINKS else "") + "cell 1 to macro, cell 2 to macro"


def unit_named(unit: Unit) -> Message:
    return mention("unit", value=unit)


def set_unit_to(unit: Unit) -> Message:
    return "set " + UNIT + " to " + unit_named(unit)
