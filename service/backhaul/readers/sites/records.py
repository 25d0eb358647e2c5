"""What every format is read into, and the names under which planners keep each field."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from backhaul.readers.refusals import fault, quote
from backhaul.readers.tables.column_names import fold

MAX_SITES = 50_000

# The likeliest first. Case, spaces and punctuation do not count.
HEADINGS = {
    "name": ("name", "site name", "cell name", "node name", "site", "site id", "cell", "cell id", "node", "node id",
             "id", "label", "title"),
    "lat": ("lat", "latitude", "lat deg", "latitude deg", "lat dd", "site lat", "site latitude", "y", "northing"),
    "lon": ("lon", "lng", "long", "longitude", "lon deg", "lng deg", "longitude deg", "lon dd", "long dd", "site lon",
            "site longitude", "x", "easting"),
    "demand_mbps": ("demand mbps", "demand mbit s", "demand mb s", "demand", "traffic mbps", "mbps"),
    "loss_db": ("loss db", "extra loss db", "loss"),
}  # fmt: skip
_NOT_LETTERS = re.compile(r"[\W_]+")
_ASKED = re.compile("demand|traffic|loss")


@dataclass(frozen=True)
class Record:
    """One site as its file has it. Nothing in it has been checked."""

    place: str
    """Such as "line 7"."""
    fields: Mapping[str, object]

    @property
    def name(self) -> str:
        """A site without one goes by its place."""
        given = self.fields.get("name")
        return " ".join(str("" if given is None else given).split()) or self.place

    def __str__(self) -> str:
        return self.place if self.name == self.place else f"{quote(self.name)} ({self.place})"


def find_headings(headings: Iterable[str], warnings: list[str]) -> dict[str, str]:
    """The heading under which each field is kept, for those that are there."""
    by_letters = {_letters(heading): heading for heading in headings}
    found = {}
    for field, usual in HEADINGS.items():
        if heading := next((by_letters[name] for name in map(_letters, usual) if name in by_letters), None):
            found[field] = heading
    for letters, heading in by_letters.items():
        if _ASKED.search(letters) and heading not in found.values():
            warnings.append(f"{quote(heading)} was not read; demands go under demand_mbps, and losses under loss_db")
    return found


def record_of(place: str, properties: Mapping[str, object], point: list[object], warnings: list[str]) -> Record:
    """Of a map's point, whose longitude comes first."""
    if len(point) < 2:
        raise fault("file", f"{place} has no coordinates")
    fields = {field: properties[heading] for field, heading in find_headings(properties, warnings).items()}
    return Record(place, fields | {"lon": point[0], "lat": point[1]})


def _letters(heading: str) -> str:
    return _NOT_LETTERS.sub("", fold(heading))
