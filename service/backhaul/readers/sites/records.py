"""What every format is read into, what the planner may choose about it, and what they are told."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from backhaul.errors import TooLargeError
from backhaul.messages import mention
from backhaul.readers.refusals import listing, quote

MAX_SITES = 50_000
SHOWN_ROWS = 5
COLUMN_OPTIONS = {
    "name": "name_column",
    "lat": "lat_column",
    "lon": "lon_column",
    "demand_mbps": "demand_column",
    "loss_db": "loss_column",
}
"""The option that chooses each field's column."""

_NAMED_IN_FULL = 20
_MOST_LINK_ROWS = 120_000  # A list may have each link both ways.


class Choices(NamedTuple):
    columns: Mapping[str, str]
    """By field: a heading, or a number from 0."""
    sheet: str | None = None
    encoding: str | None = None
    crs: str | None = None


class Unreadable(NamedTuple):
    """In place of a value. It is a fault only if the plan needs that value."""

    reason: str


class Place(NamedTuple):
    """In a file, such as line 7."""

    word: str
    number: int

    def __str__(self) -> str:
        return f"{self.word} {self.number}"


@dataclass(frozen=True)
class Record:
    """One row of a list, in degrees, Mbit/s and dB. An empty cell has no field."""

    place: Place
    given_name: str = ""
    fields: Mapping[str, float | Unreadable] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """A site without one goes by its place."""
        return self.given_name or str(self.place)

    @property
    def is_located(self) -> bool:
        return all(isinstance(self.fields.get(axis), float) for axis in ("lat", "lon"))

    def __str__(self) -> str:
        return f"{quote(self.given_name)} ({self.place})" if self.given_name else str(self.place)


class LinkRecord(NamedTuple):
    ends: tuple[Record, Record]
    loss_db: float


class Top(NamedTuple):
    """The start of a list as a table, for the planner to check how it is read."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    read_as: Mapping[str, int]
    """For each option that chooses a column, the one that is read."""


class Reading:
    """Gathers a list. Each of its rows becomes a site or a link, or is passed over for a reason."""

    def __init__(self) -> None:
        self.sites: list[Record] = []
        self.links: list[LinkRecord] = []
        self.includes_antennas: bool | None = None
        """In the links' losses, if a heading says."""
        self.stated_crs: dict[str, None] = {}
        self.has_bare_axes = False
        """Whether coordinates are headed only x and y, which need not be degrees."""
        self.top = Top((), (), {})
        self.doubts: list[str] = []
        self.unread_headings: dict[str, None] = {}
        self._passed_over: dict[str, list[Record]] = {}

    def add(self, record: Record) -> None:
        if {"lat", "lon"}.isdisjoint(record.fields):
            self.pass_over(record, "for having no coordinates")
        else:
            self.sites.append(record)
            _check_count(len(self.sites))

    def add_link(self, link: LinkRecord) -> None:
        self.links.append(link)
        if len(self.links) > _MOST_LINK_ROWS:
            raise TooLargeError(f"the file has more than {_MOST_LINK_ROWS:,} links; keep each cell's best")

    def pass_over(self, record: Record, why: str) -> None:
        self._passed_over.setdefault(why, []).append(record)
        _check_count(len(self._passed_over[why]))

    def warnings(self) -> list[str]:
        told = [
            f"{named(records)} {'was' if len(records) == 1 else 'were'} passed over {why}"
            for why, records in self._passed_over.items()
        ]
        if self.unread_headings:
            told.append(self.about_unread_headings())
        degrees = (site.fields.get(axis) for site in self.sites for axis in ("lat", "lon"))
        if self.sites and all(isinstance(each, float) and each.is_integer() for each in degrees):
            told.append("all coordinates are whole degrees, which lie 100 km apart; are their minutes elsewhere?")
        return told + list(dict.fromkeys(self.doubts))

    def about_unread_headings(self) -> str:
        verb = "was" if len(self.unread_headings) == 1 else "were"
        option = mention("loss_column" if self.links else "demand_column")
        unread = f"{listing(map(quote, self.unread_headings))} {verb} not read"
        return unread + "; to read another column, set " + option + " or its like"


def _check_count(rows: int) -> None:
    if rows > MAX_SITES:
        raise TooLargeError(f"the file has more than {MAX_SITES:,} sites; keep those around the macro")


def named(records: list[Record]) -> str:
    """Every one: the first few by name, and the rest by runs of their numbers."""
    names = list(map(str, records[:_NAMED_IN_FULL]))
    places = enumerate(record.place for record in records[_NAMED_IN_FULL:])
    for _, run in groupby(places, lambda each: (each[1].word, each[1].number - each[0])):
        first, *others = (place for _, place in run)
        names.append(f"{first} to {others[-1].number}" if others else str(first))
    return ", ".join(names)
