"""What a column's name says about what it holds."""

import re
import unicodedata
from collections.abc import Sequence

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
PART_WORDS = (("re", "im"), ("real", "imag"), ("real", "imaginary"), ("r", "i"), ("i", "q"))
AXIS_WORDS = {
    "time": {*CLOCK_WORDS, *COUNTER_WORDS, "packet", "pkt", "snapshot", "capture"} - {"index", "idx"},
    "subcarrier": {"subcarrier", "subband", "tone", "sc", "prb", "rb"},
    "link": {"link", "rnti", "ue", "user", "cell", "sender", "stream", "tx"},
    "antenna": {"antenna", "ant", "port", "rx", "element"},
    "part": {"part", "complex", "iq", "ri"},
}
AXIS_QUALIFIERS = {*TIME_QUALIFIERS, "index", "idx", "n", "num"}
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


def bare(name: str) -> str:
    """The same without its spaces and underscores: SNR 1, snr_1 and snr1 are one."""
    return fold(name).replace(" ", "").replace("_", "")


def leaf(name: str) -> str:
    """A field's name without the struct or group that holds it."""
    return PARENTS.sub("", name)


def words(name: str) -> set[str]:
    return set(words_in_turn(name))


def words_in_turn(name: str) -> list[str]:
    return WORD.findall(fold(CAMEL_HUMP.sub(" ", name)))


def axis_named(name: str) -> str | None:
    """The axis of a recording that something of this name counts along."""
    telling = {word.removesuffix("s") or word for word in words(leaf(name)) - AXIS_QUALIFIERS}
    if names_time(name) and telling:
        return "time"
    return next((axis for axis, vocabulary in AXIS_WORDS.items() if telling and telling <= vocabulary), None)


def complex_pairs(names: Sequence[str]) -> list[tuple[int, int]] | None:
    """The position of each real part and of its imaginary part, if the names pair them all."""
    for part_words in PART_WORDS:
        reals, imaginaries = ({_without(word, name): at for at, name in enumerate(names)} for word in part_words)
        stems = [stem for stem in reals if stem is not None and stem in imaginaries]
        if 2 * len(stems) == len(names) and not any(reals[stem] in map(imaginaries.get, stems) for stem in stems):
            return [(reals[stem], imaginaries[stem]) for stem in stems]
    return None


def _without(word: str, name: str) -> tuple[str, ...] | None:
    found = words_in_turn(name)
    return tuple(each for each in found if each != word) if word in found else None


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
