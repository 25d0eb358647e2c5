"""What a heading says that its column holds. Case, spaces and punctuation do not count."""

import re
from functools import lru_cache
from typing import NamedTuple

from backhaul.readers.sites.quantities import bits_per_second
from backhaul.readers.tables.column_names import fold, words

# The likeliest first.
_NAMES = ("name", "sitename", "cellname", "nodename", "site", "siteid", "cell", "cellid", "node", "nodeid", "id",
          "label", "title", "hostname")  # fmt: skip
_LAT, _LON = "lat(?:itude?)?", "lon(?:g(?:itude?)?)?|lng"
_AXES = [("lat", _LAT), ("lon", _LON), ("lat", "y|northing"), ("lon", "x|easting")]
_FILLER = (
    "(?:site|cell|node|gps|geo|wgs(?:19)?84|epsg4326|dec(?:imal)?|dd|dms|coord(?:inate)?s?|location|position|point|in)*"
)
_PARTS = {
    "degrees": "deg(?:rees?)?|d",
    "minutes": "min(?:s|utes?)?|mm?",
    "seconds": "sec(?:s|onds?)?|ss",
    "hemisphere": "dir(?:ection)?|hemi?(?:sphere)?|ref|ns|ew|we|northsouth|eastwest",
}
_PART = "|".join(f"(?P<{part}>{pattern})" for part, pattern in _PARTS.items())
_SIDE = "(?P<side>n(?:orth)?|s(?:outh)?|e(?:ast)?|w(?:est)?)"
_COORDINATES = [
    (axis, re.compile(f"{_FILLER}(?:{word}){_FILLER}(?:{_PART})?{_FILLER}{_SIDE}?{_FILLER}")) for axis, word in _AXES
]
# By itself, a direction or a reference is more likely an antenna's.
_BARE_PART = re.compile(
    f"(?P<minutes>{_PARTS['minutes']})|(?P<seconds>{_PARTS['seconds']}|s)|(?P<hemisphere>hemi?(?:sphere)?)"
)
_MINUTE_MARK, _SECOND_MARK = re.compile(r"['\N{PRIME}][)\]]?$"), re.compile(r"""("|['\N{PRIME}]{2})[)\]]?$""")
_BARE_HEMISPHERES = {"ns": "lat", "northsouth": "lat", "ew": "lon", "we": "lon", "eastwest": "lon"}
_POINTS = [
    ("lat", re.compile(f"{_FILLER}(?:{_LAT})(?:{_LON}){_FILLER}|geo")),
    ("lon", re.compile(f"{_FILLER}(?:(?:{_LON})(?:{_LAT})|xy){_FILLER}")),
    ("", re.compile("wkt|(?:the|wkt)?geom(?:etry)?(?:wkt)?|shape|(?:geo)?point(?:2d)?")),
    ("", re.compile(f"{_FILLER}(?:coord(?:inate)?s?|gps|location|position){_FILLER}")),
]
_DEMAND = re.compile(r"(?:site|cell)?(demand|traffic|)(?:in|value)?(.*)")
_UNIT = re.compile(r"(demand|traffic)units?|\w*units?|uom")
_LOSS = re.compile("(?:extra|additional)?loss(?:in)?(?:db)?")
_OWN_FIELDS = {
    "path_loss_db": re.compile("(?:measured)?pathloss(?:in)?(?:db)?"),
    "height_m": re.compile(
        "(?:(?:antenna|mast|tower)?height(?:agl|aboveground)?|agl)(?:in)?(?:m|met(?:re|er)s|ft|feet)?"
    ),
    "tx_power_dbm": re.compile("(?:tx|transmit)power(?:in)?(?:dbm)?|power(?:in)?dbm"),
    "antenna_gain_dbi": re.compile("ant(?:enna)?gain(?:in)?(?:dbi?)?|gain(?:in)?dbi"),
    "line_of_sight": re.compile("los|lineofsight"),
    "azimuth_deg": re.compile("(?:antenna)?(?:azimuth|bearing)(?:in)?(?:deg(?:rees)?)?"),
    "crs": re.compile("crs|srs|srid|epsg"),
}
_WORTH_A_WARNING = re.compile("demand|traffic|loss|[kmg]bps|[kmg]bit")
_COORDINATE_WORDS = {"lat", "latitude", "lon", "lng", "longitude"}
_NOT_LETTERS = re.compile(r"[^\w%]+|_")
_LONGEST_HEADING, _DEEPEST = 60, 20
NESTED = 100  # Added to the rank of what lies within something else.


class Meaning(NamedTuple):
    field: str
    """Of a site, or `point` for both coordinates, or `unit` for that of the demand. Empty for a part of any angle."""
    rank: int = 0
    """Of several columns for one field, the lowest is read."""
    part: str = ""
    """Of an angle, or for a point the axis that comes first."""
    side: str = ""
    """The hemisphere, as in "Longitude (W)"."""


@lru_cache(maxsize=4096)
def meaning_of(heading: str) -> Meaning | None:
    """What is nested goes by its path, such as plan.demand_mbps."""
    if meaning := _meaning(heading):
        return meaning
    inner = meaning_of(heading.partition(".")[2]) if 0 < heading.count(".") <= _DEEPEST else None
    return inner._replace(rank=inner.rank + NESTED) if inner else None


@lru_cache(maxsize=4096)
def may_matter(heading: str, counts_places: bool = True) -> bool:
    """Whether a planner would expect the column to be read."""
    return bool(_WORTH_A_WARNING.search(letters_of(heading)) or (counts_places and words(heading) & _COORDINATE_WORDS))


def _meaning(heading: str) -> Meaning | None:
    if not (letters := letters_of(heading)) or len(letters) > _LONGEST_HEADING:
        return None
    if letters in _NAMES:
        return Meaning("name", _NAMES.index(letters))
    if letters in _BARE_HEMISPHERES:
        return Meaning(_BARE_HEMISPHERES[letters], part="hemisphere")
    if bare := _BARE_PART.fullmatch(letters):
        return Meaning("", part=bare.lastgroup or "")
    for rank, (axis, pattern) in enumerate(_COORDINATES):
        if found := pattern.fullmatch(letters):
            part = next((part for part in _PARTS if found[part]), "")
            return Meaning(axis, rank // 2, part, (found["side"] or "")[:1])
    for rank, (first_axis, pattern) in enumerate(_POINTS):
        if pattern.fullmatch(letters):
            return Meaning("point", rank, first_axis)
    if _LOSS.fullmatch(letters):
        return Meaning("loss_db", 0 if letters == "lossdb" else 1 if letters.endswith("db") else 2)
    if own := next((field for field, pattern in _OWN_FIELDS.items() if pattern.fullmatch(letters)), None):
        return Meaning(own)
    if unit := _UNIT.fullmatch(letters):
        return Meaning("unit", 0 if unit[1] else 1)
    return _demand(letters)


def _demand(letters: str) -> Meaning | None:
    found = _DEMAND.fullmatch(letters)
    word, unit = found.groups() if found else ("", "")
    if word == "demand" and not unit:
        return Meaning("demand_mbps", 2)
    if (bps := bits_per_second(unit)) is None or (not word and not unit.endswith(("ps", "its"))) or unit == "bits":
        return None
    return Meaning("demand_mbps", {"demand": 0, "traffic": 3, "": 5}[word] + (bps != 1e6))


def letters_of(heading: str) -> str:
    folded = fold(heading).lstrip("%")
    if not folded.startswith(("'", '"')) or len(folded) <= 2:  # Otherwise it is quoted.
        folded = _MINUTE_MARK.sub("min", _SECOND_MARK.sub("sec", folded))
    return _NOT_LETTERS.sub("", folded)
