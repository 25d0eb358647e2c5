"""Turns a table's numbers into each link's linear power, and refuses those that cannot be in their unit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backhaul.readers.refusals import counted, fault, listing, quote
from backhaul.readers.tables.column_names import PART_WORDS, complex_pairs, words
from backhaul.readers.tables.table import DB_UNITS, LINKS, FileTable, Unit
from backhaul.readers.traces.options import MISSING, set_unit_to

MAX_POWER = 1e300  # leaves room to add up every row


@dataclass(frozen=True)
class LinkSamples:
    """One link's complete rows: the values as written, their powers before any offset, and where each is."""

    name: str
    values: NDArray[Any]
    power: NDArray[np.float64]
    place: Callable[[int], str]

    def describe(self, row: int) -> str:
        value = str(self.values[row]).removesuffix(".0")
        return f"{value} ({self.place(row)}, column {quote(self.name)})"


def read_links(table: FileTable, unit: Unit, missing: float | None) -> list[LinkSamples]:
    """The three links, without the rows in which any of them is missing."""
    names, columns, firsts = table.names, table.values, list(range(LINKS))
    if len(columns) == 2 * LINKS:
        pairs = parts_in_pairs(names)
        names = [f"{names[real]}+{names[imaginary]}" for real, imaginary in pairs]
        columns = [join_parts(columns[real], columns[imaginary]) for real, imaginary in pairs]
        firsts = [real for real, _ in pairs]
    gaps = [is_missing(column, missing) for column in columns]
    kept = np.flatnonzero(~np.any(gaps, axis=0))
    if not kept.size:
        counts = listing(f"{gap.sum():,} in {quote(name)}" for name, gap in zip(names, gaps, strict=True))
        raise fault("file", f"no row has all three links; of {counted(len(gaps[0]), 'row')}, missing: {counts}")

    def place(link: int, row: int) -> str:
        return table.place(int(kept[row]), firsts[link])

    links = []
    for number, (name, column) in enumerate(zip(names, columns, strict=True)):
        values = column[kept]
        values = values.astype(complex) if np.iscomplex(values).any() else values.real.astype(float)
        link = LinkSamples(name, values, power_in(values, unit), partial(place, number))
        check_unit(link, unit)
        links.append(link)
    return links


def parts_in_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """By their names, or else each real part before its imaginary part."""
    if pairs := complex_pairs(names):
        return pairs
    for first, second in zip(names[::2], names[1::2], strict=True):
        if any(words(first) & words(second) & {real, imaginary} for real, imaginary in PART_WORDS[:3]):
            reason = f"{quote(first)} and {quote(second)} are named like the same part"
            raise fault("columns", f"{reason}; give each link's real part, and then its imaginary part")
    return [(real, real + 1) for real in range(0, len(names), 2)]


def join_parts(real: NDArray[Any], imaginary: NDArray[Any]) -> NDArray[Any]:
    if np.iscomplex(real).any() or np.iscomplex(imaginary).any():
        raise fault("columns", "six columns are real and imaginary parts, but these are complex; choose three")
    return np.asarray(real + 1j * imaginary)


def is_missing(values: NDArray[Any], marker: float | None) -> NDArray[np.bool_]:
    gaps: NDArray[np.bool_] = np.isnan(values)
    if marker is not None:
        # Compared in the file's own precision, since -99.9 as float32 is another number.
        gaps |= (values.real == marker) & ((values.imag == 0) | (values.imag == marker))
    return gaps


def power_in(values: NDArray[Any], unit: Unit) -> NDArray[np.float64]:
    if unit in DB_UNITS:
        return np.asarray(10 ** (values.real / 10))
    return np.asarray(np.abs(values) ** (2 if unit == "h" else 1))


def check_unit(link: LinkSamples, unit: Unit) -> None:
    def refuse(wrong: NDArray[np.bool_], param: str, reason: str) -> None:
        if wrong.any():
            raise fault(param, f"{link.describe(int(wrong.argmax()))} " + reason)

    if_marker = "if it marks a missing value, set " + MISSING + " to it"
    if unit != "h":
        refuse(np.iscomplex(link.values), "unit", "is complex; for channel coefficients, " + set_unit_to("h"))
    if unit == "gain":
        reason = "is negative, which no linear gain is; for dB, " + set_unit_to("gain_db") + ", or " + if_marker
        refuse(link.values < 0, "unit", reason)
    refuse(link.power > MAX_POWER, "file", f"is too large for {unit}; check the unit, or " + if_marker)
