"""What a column's name says about what it holds."""

import re
import unicodedata

INDEX_NAME = re.compile(r"t|(index|idx|row|sample|slot|seq|time|timestamp|date)(_?m?s| ?[(\[].*)?|unnamed: 0")
WORD = re.compile(r"[^\W\d_]+|\d+")
CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
PARENTS = re.compile(r".*[./]")

CLOCK_WORDS = {"t", "ts", "time", "timestamp", "datetime", "date", "epoch", "utc"}
COUNTER_WORDS = {"slot", "frame", "subframe", "sfn", "tti", "sample", "seq", "sequence", "step", "index", "idx"}
# What may stand beside those words, as in unix_time_ms. Any other word, as in ping_time, makes it something else.
TIME_QUALIFIERS = {"s", "ms", "us", "ns", "sec", "seconds", "stamp", "unix", "local", "gps", "no", "number", "id"}
QUANTITIES = {
    **dict.fromkeys(("snr", "sinr", "cinr", "cnr"), "an SNR"),
    **dict.fromkeys(("rsrp", "rssi", "rss", "rsl", "rscp", "rxlev", "dbm", "dbw"), "a received power"),
    "rsrq": "a signal quality",
    "noise": "a noise level",
}
LEVEL_WORDS = {*QUANTITIES, "gain", "db", "h", "loss"}
OTHER_KINDS = {
    "a position": {"lat", "latitude", "lon", "lng", "longitude", "alt", "altitude", "easting", "northing"},
    "an id": {"id", "cellid", "linkid", "nodeid", "cid", "pci", "eci", "nci", "arfcn", "earfcn"},
    "another quantity": {
        *("speed", "heading", "bearing", "azimuth", "elevation", "distance", "temperature", "humidity"),
        *("freq", "frequency", "cqi", "mcs", "bler", "ber", "bitrate", "throughput", "mbps", "latency"),
    },
}


def fold(name: str) -> str:
    """A name without its case, its spacing and the way its accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def leaf(name: str) -> str:
    """A field's name without the struct or group that holds it."""
    return PARENTS.sub("", name)


def words(name: str) -> set[str]:
    return set(WORD.findall(fold(CAMEL_HUMP.sub(" ", name))))


def names_index(name: str) -> bool:
    return bool(INDEX_NAME.fullmatch(fold(name)))


def names_clock(name: str) -> bool:
    return _is_made_of(name, CLOCK_WORDS)


def names_time(name: str) -> bool:
    """A clock, or a count of slots or samples."""
    return _is_made_of(name, CLOCK_WORDS | COUNTER_WORDS)


def _is_made_of(name: str, vocabulary: set[str]) -> bool:
    telling = words(leaf(name)) - TIME_QUALIFIERS
    return bool(telling) and telling <= vocabulary


def quantity(name: str) -> str | None:
    found = words(name)
    return next((meaning for word, meaning in QUANTITIES.items() if word in found), None)


def names_power(name: str) -> bool:
    """An absolute power, such as dBm, where a link is a ratio."""
    return quantity(name) == "a received power" or "dbm" in words(name) or "rsrp" in fold(name)


def other_kind(name: str) -> str | None:
    """What the column holds if it is no link. With a level or a number, as in snr_pci or pci_7, it may be one."""
    found = words(leaf(name))
    if found & LEVEL_WORDS or any(map(str.isdigit, found)):
        return None
    return next((kind for kind, vocabulary in OTHER_KINDS.items() if found & vocabulary), None)
