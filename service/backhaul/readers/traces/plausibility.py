"""Warnings about a trace that can be read, but may not mean what it was read as."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from backhaul.readers.refusals import counted, listing, quote
from backhaul.readers.tables.column_names import names_power
from backhaul.readers.tables.table import DB_UNITS, Unit
from backhaul.readers.traces.link_powers import LinkSamples
from backhaul.readers.traces.options import MISSING, OFFSET, set_unit_to, unit_named

FLOOR_DB = -300.0
MIN_DISTINCT_SAMPLES = 100
MIN_ROWS_TO_JUDGE = 10
# How far the lowest and the highest value may lie from the next. Fades make the lower tail long.
LOW_GAP_DB, HIGH_GAP_DB = 60, 20
# A marker occurs this many times more often than any of its nearest values.
MARKER_EXCESS, MARKER_NEIGHBOURS = 5, 4
# Inside the range it must also be this common, and stand out from levels that are otherwise evenly used.
MARKER_SHARE, MARKER_COUNT = 0.02, 8
ZERO_EXCESS = 3  # less is needed to suspect the most usual marker
IMPOSSIBLE_DB = {"snr_db": 150, "gain_db": 30, "gain": 30, "h": 30}


def dbm_warnings(names: Sequence[str], unit: Unit, offset_db: Sequence[float]) -> Iterator[str]:
    """`names` are those of the columns that the three links' values come from."""
    bare = dict.fromkeys(
        name for name, offset in zip(names, offset_db, strict=True) if names_power(name) and not offset
    )
    if bare:
        to_remove = "noise floor" if unit == "snr_db" else "transmit power"
        yield (
            f"{_columns(list(map(quote, bare)))}: named like a power in dBm, but read as "
            f"{'an SNR' if unit == 'snr_db' else 'a gain'} with no offset; set " + OFFSET + " to minus the "
            f"{to_remove} in dBm"
        )


def _columns(names: Sequence[str]) -> str:
    return f"{'column' if len(names) == 1 else 'columns'} {listing(names)}"


def value_warnings(links: Sequence[LinkSamples], unit: Unit, mean_db: Sequence[float]) -> Iterator[str]:
    reasons: dict[str, list[str]] = {}
    for link, mean in zip(links, mean_db, strict=True):
        if reason := _unit_warning(link, unit, mean):
            reasons.setdefault(reason, []).append(quote(link.name))
    for reason, names in reasons.items():
        yield f"{_columns(names)}: " + reason
    for link in links:
        yield from list(_odd_extremes(link, unit)) or _wild_values(link, unit)
        yield from _inner_marker(link)


def length_warnings(power: NDArray[np.float64], dropped: int) -> Iterator[str]:
    if dropped > len(power):
        yield f"most rows ({dropped:,}) lack a value; if a link was down in them, the result is optimistic"
    if (distinct := _distinct_samples(power)) < MIN_DISTINCT_SAMPLES:
        yield (
            f"the trace has only {counted(distinct, 'distinct sample')}; a calibration on fewer than "
            f"{MIN_DISTINCT_SAMPLES} is unreliable"
        )


def _unit_warning(link: LinkSamples, unit: Unit, mean_db: float) -> str | None:
    if mean_db <= FLOOR_DB:
        return f"no power in any row, so the link counts as down and its mean is given as {FLOOR_DB:g} dB"
    if len(link.values) >= MIN_ROWS_TO_JUDGE and (link.values == link.values[0]).all():
        return "the value never changes, so it may be a placeholder or a setting and not a measurement"
    if unit == "h" and not np.iscomplexobj(link.values):
        for_powers = "for powers " + set_unit_to("gain") + " or " + unit_named("gain_db")
        for_parts = "for real and imaginary parts give six columns"
        return "real values were squared as amplitudes; " + for_powers + f", and {for_parts}"
    if unit in DB_UNITS and _looks_linear(link.values):
        return "the values look linear, not like dB; for gains " + set_unit_to("gain") + ", and convert SNRs to dB"
    if unit == "gain" and _looks_like_db(link.values):
        return (
            "the values look like dB, not linear gains; if so, "
            + set_unit_to("gain_db")
            + " or "
            + unit_named("snr_db")
        )
    if unit != "snr_db" and mean_db > -1:
        return (
            "the mean gain is near or above 0 dB, as if there were no path loss; give SNRs as "
            + unit_named("snr_db")
            + ", a loss "
            "in dB with a minus sign, and the path loss of normalised fading as an offset in dB"
        )
    return None


def _looks_linear(values: NDArray[np.float64]) -> bool:
    """Linear powers are never negative. They are tiny, or crowd towards zero below a long tail."""
    if values.min() < 0 or values.max() == 0:
        return False
    median = np.median(values)
    skewed = len(values) >= MIN_ROWS_TO_JUDGE and values.min() < median / 10 and values.mean() > 1.15 * median
    return bool(values.max() < 1 or skewed)


def _looks_like_db(values: NDArray[np.float64]) -> bool:
    return bool(np.median(values) > 2 and values.max() < 200 and not _looks_linear(values))


def _odd_extremes(link: LinkSamples, unit: Unit) -> Iterator[str]:
    """Markers for a missing value sit at an end of the range. So do a total and a number cut short."""
    if len(link.values) < MIN_ROWS_TO_JUDGE:
        return
    key = link.values if unit in DB_UNITS else link.power
    levels, counts = np.unique(key[np.isfinite(key)], return_counts=True)
    if len(levels) < 2:
        return
    levels_db = levels if unit in DB_UNITS else 10 * np.log10(levels)
    for edge, inward, widest_gap_db in ((0, 1, LOW_GAP_DB), (-1, -1, HIGH_GAP_DB)):
        gap_db = abs(levels_db[edge] - levels_db[edge + inward])
        apart = widest_gap_db < gap_db < np.inf  # a gain of 0 is infinitely far, yet ordinary
        count, *neighbours = counts[::inward][: 1 + MARKER_NEIGHBOURS]
        repeats = len(neighbours) == MARKER_NEIGHBOURS and count >= MARKER_EXCESS * max(neighbours)
        if apart or repeats:
            value = link.describe(int(np.argmax(key == levels[edge])))
            oddity = f"lies {gap_db:.0f} dB from every other value" if apart else "is at the edge of the range"
            yield (
                f"{value} {oddity} and occurs {counted(count, 'time')}; if it is a marker or a mistake, "
                "set " + MISSING + " to it or remove it"
            )


def _wild_values(link: LinkSamples, unit: Unit) -> Iterator[str]:
    """Several wild values hide each other from the test of the extremes."""
    wild = link.power > 10 ** (IMPOSSIBLE_DB[unit] / 10)
    if wild.any() and np.median(link.power) < link.power.max() / 10 ** (LOW_GAP_DB / 10):
        yield (
            f"{link.describe(int(link.power.argmax()))} is more than any link can have, as {wild.sum():,} of its "
            "values are; if they are markers or mistakes, set " + MISSING + " to them or remove them"
        )


def _inner_marker(link: LinkSamples) -> Iterator[str]:
    """A marker such as 0 may lie among the real values, where it shows as a spike in their histogram."""
    levels, counts = np.unique(link.values, return_counts=True)
    if len(levels) <= 2 * MARKER_NEIGHBOURS:
        return
    at = 1 + int(counts[1:-1].argmax())
    around = np.r_[counts[max(at - MARKER_NEIGHBOURS, 0) : at], counts[at + 1 : at + 1 + MARKER_NEIGHBOURS]]
    is_common = counts[at] >= max(MARKER_COUNT, MARKER_SHARE * len(link.values))
    # A steady link in whole dB has a sharp peak too, but its shoulders hold most of the other values.
    has_shoulders = around.sum() > 0.5 * (len(link.values) - counts[at])
    if levels[at] == 0:
        is_spike = counts[at] >= ZERO_EXCESS * around.max()
    else:  # a value that is held while a vehicle stands is counted once
        runs = np.count_nonzero(np.diff(link.values == levels[at], prepend=False)) / 2
        is_spike = runs >= MARKER_EXCESS * around.max() and not has_shoulders
    if is_common and is_spike:
        yield (
            f"{link.describe(int(np.argmax(link.values == levels[at])))} occurs {counted(counts[at], 'time')}, far "
            "more often than the values around it; if it marks a missing value, set " + MISSING + " to it"
        )


def _distinct_samples(power: NDArray[np.float64]) -> int:
    """Exact below MIN_DISTINCT_SAMPLES, where counting stops."""
    seen = set()
    for sample in zip(*power.T, strict=True):
        seen.add(sample)
        if len(seen) == MIN_DISTINCT_SAMPLES:
            break
    return len(seen)
