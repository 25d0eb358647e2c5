"""Tables with a row for each link, which name or place both its ends."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from backhaul.readers.sites.columns import SiteColumns
from backhaul.readers.sites.quantities import Cell
from backhaul.readers.sites.records import Place, Reading, Record
from backhaul.readers.sites.row import Row
from backhaul.readers.tables.column_names import words_in_turn

# The near end's word and the far end's. Where the first is empty, the near end has the plain headings.
_MARKS = [
    *(("from", "to"), ("1", "2"), ("0", "1"), ("a", "b"), ("tx", "rx"), ("near", "far"), ("local", "remote")),
    *(("src", "dst"), ("source", "target"), ("start", "end"), ("transmitter", "receiver")),
    *(("", mark) for mark in ("remote", "far", "r", "2")),
]
NOT_ITS_OWN = "-"  # Under no heading at all, a number after a coordinate would be its minutes.
_JOINED_R = re.compile(r"^r(?=lat|lon|name)", re.IGNORECASE)
_SITE_NUMBER = re.compile(r"(?<![a-z])s(?=[012]$)", re.IGNORECASE)  # In "Latitude S1", S is no hemisphere.


class TwoEnds(NamedTuple):
    near: SiteColumns
    far: SiteColumns

    @property
    def are_placed(self) -> bool:
        return self.near.have_a_place and self.far.have_a_place

    @property
    def are_named(self) -> bool:
        return "name" in self.near.fields & self.far.fields

    def records(self, place: Place, cells: Sequence[Cell], reading: Reading) -> tuple[Record, Record]:
        return Row(self.near, cells).record(place, reading), Row(self.far, cells).record(place, reading)

    def note_unread(
        self, headings: Sequence[str], cells: Sequence[Cell], reading: Reading, read: Iterable[int]
    ) -> None:
        Row(SiteColumns(headings, {}, {}), cells).note_unread(
            reading, {*read, *self.near.at.values(), *self.far.at.values()}
        )


def ends_under(headings: Sequence[str]) -> list[TwoEnds]:
    """Each way to read them as two ends, the likeliest first."""
    split = [words_in_turn(_SITE_NUMBER.sub("", _JOINED_R.sub("r ", heading))) for heading in headings]
    marks = [(near, far) for near, far in _MARKS if any(far in words for words in split)]
    return [TwoEnds(_end(headings, split, near, far), _end(headings, split, far, near)) for near, far in marks]


def _end(headings: Sequence[str], split: list[list[str]], own: str, other: str) -> SiteColumns:
    """Its columns, by their headings without its mark. A mark alone heads the names."""

    def unmarked(heading: str, words: list[str]) -> str:
        if own not in words:
            return NOT_ITS_OWN if own or other in words else heading
        return " ".join(word for word in words if word not in (own, "end")) or "name"

    return SiteColumns.of(list(map(unmarked, headings, split)), {})


def add_both_ends(ends: tuple[Record, Record], known: set[object], reading: Reading) -> None:
    """A site that has several links is in several rows."""
    for record, word in zip(ends, ("", "far end of "), strict=True):
        spot = record.fields.get("lat"), record.fields.get("lon")
        if (record.given_name, spot) in known or (spot in known and not record.given_name):
            continue
        known |= {(record.given_name, spot), spot}
        reading.add(Record(Place(word + record.place.word, record.place.number), record.given_name, record.fields))
