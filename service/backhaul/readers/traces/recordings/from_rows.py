"""A capture from a table with a row for each subcarrier or antenna, and perhaps for each link too."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from backhaul.errors import InvalidInputError
from backhaul.readers.limits import ByteBudget
from backhaul.readers.refusals import counted, fault, listing, quote
from backhaul.readers.tables.column_names import axis_named, complex_pairs, other_kind, words
from backhaul.readers.tables.columns import choose_links, describe, is_index, look_up
from backhaul.readers.tables.table import LINKS, Column, FileTable, Source
from backhaul.readers.traces.link_columns import FULL_GRID
from backhaul.readers.traces.link_powers import parts_in_pairs
from backhaul.readers.traces.long_format import look_up_roles, numbered, rows_of
from backhaul.readers.traces.moments import Indices, earlier_equals, encode, moments_of
from backhaul.readers.traces.options import ANTENNA, COLUMNS, LINK, SUBCARRIER, VALUE, Options, in_link_order
from backhaul.readers.traces.recordings.capture import Capture, CapturedLink, Clock
from backhaul.readers.traces.times import ms_per_unit, possible_times, sort_keys, time_columns

_AXES = ("subcarrier", "antenna")
_WHOLE_NUMBER = re.compile(r"([-+]?\d+([.,]0*)?)?")
_PARTS = {"re", "im", "real", "imag", "imaginary"}


class Roles(NamedTuple):
    subcarrier: Column | None
    antenna: Column | None
    link: Column | None
    values: list[Column]
    """With a `link`, the measurement or its two parts. Otherwise the same for each link."""


def guess_link(found: Sequence[Column]) -> Column | None:
    """The one column that is named like it. Its first rows may all be of one link."""
    named = [column for column in found if axis_named(column.name) == "link"]
    varied = named if len(named) == 1 else [column for column in named if len(set(column.cells)) > 1]
    return varied[0] if len(varied) == 1 else None


def guess_axes(source: Source, free: Sequence[Column]) -> dict[str, Column]:
    """The columns of the subcarrier and the antenna, by their names, if all rows bear that out.

    A column such as `prb` may just as well say how many blocks a grant had.
    """
    named = [
        column
        for column in free
        if axis_named(column.name) in _AXES and all(map(_WHOLE_NUMBER.fullmatch, column.cells))
    ]
    if not named:
        return {}
    links = [column for column in source.columns if axis_named(column.name) == "link"]
    times = possible_times(source.columns)
    try:
        whole = _in_full(source.read([], keys := [*named, *links, *times]), keys)
    except InvalidInputError:  # Variables of unlike lengths are no table. Any other fault comes up again.
        return {}
    clocks = time_columns([whole[column.number] for column in times])
    rest = [whole[column.number].cells for column in (*links, *clocks)] if clocks else []
    counting = [column for column in named if _counts_along_an_axis(whole[column.number].cells, rest)]
    axes = [axis_named(column.name) or "" for column in counting]
    return {axis: column for axis, column in zip(axes, counting, strict=True) if axes.count(axis) == 1}


def _counts_along_an_axis(cells: Sequence[str], rest: Sequence[Sequence[str]]) -> bool:
    """Its values are about equally frequent, and several come with each time and link of the `rest`."""
    counts = Counter(filter(None, cells)).values()
    if not 1 < len(counts) < len(cells) or len(cells) < FULL_GRID * len(counts) * max(counts):
        return False
    return not rest or FULL_GRID * len(set(zip(cells, *rest, strict=True))) > len(set(zip(*rest, strict=True)))


def guess_values(found: Sequence[Column]) -> list[Column]:
    """The columns of numbers that play no other part."""
    numeric = [column for column in found if column.values is not None and any(column.cells) and not is_index(column)]
    return [column for column in numeric if not (axis_named(column.name) or other_kind(column.name))]


def find_roles(source: Source, options: Options, warnings: list[str]) -> Roles | None:
    """None for a table that has neither subcarriers nor antennas, and all three links."""
    found, picked = source.columns, {word.casefold() for word in (options.link, *options.value, *options.columns)}
    free = [column for column in found if column.label.casefold() not in picked]
    guessed = {} if options.subcarrier and options.antenna else guess_axes(source, free)
    subcarrier, antenna = (
        look_up(found, [given], axis, warnings)[0] if given else guessed.get(axis)
        for axis, given in (("subcarrier", options.subcarrier), ("antenna", options.antenna))
    )
    if not (subcarrier or antenna) and options.between_db is None:
        return None
    if options.link:
        return Roles(subcarrier, antenna, *look_up_roles(source, options.link, options.value, warnings))
    if len(options.columns) > 1:
        return Roles(subcarrier, antenna, None, choose_links(found, options.columns, warnings))
    values = guess_values([column for column in found if column is not subcarrier and column is not antenna])
    is_paired = options.unit == "h" and complex_pairs([column.name for column in values])
    count, link = len(values) // (2 if is_paired else 1), guess_link(found)
    lacks_a_part = not is_paired and any(words(column.name) & _PARTS for column in values)
    if not lacks_a_part and (count == options.links or (count == 1 and link)):
        return Roles(subcarrier, antenna, link if count == 1 else None, values)
    reason = "set " + COLUMNS + f" to the links ({in_link_order(options.links)}), or with a row for each link, set "
    raise fault("columns", reason + LINK + " and " + VALUE + f". {describe(found)}")


def capture_of(source: Source, roles: Roles, options: Options, warnings: list[str]) -> Capture:
    keys = [column for column in (roles.link, roles.subcarrier, roles.antenna) if column]
    used = {column.number for column in (*keys, *roles.values)}
    times = possible_times([column for column in source.columns if column.number not in used])
    log = source.read(roles.values, [*keys, *times])
    whole, rows = _in_full(log, keys + times), len(log.values[0])

    names, rows_of_links = [""], [np.arange(rows)]
    if roles.link:
        counts = (LINKS - 1,) if options.between_db is not None else (LINKS, LINKS - 1)
        names, rows_of_links = rows_of(whole[roles.link.number].cells, roles.link, options.columns, counts, warnings)
    links = numbered(rows_of_links, rows)
    tones, antennas = (_ranks(log, role and whole[role.number], links) for role in (roles.subcarrier, roles.antenna))
    series = np.where(links >= 0, (links * (tones.max() + 1) + tones) * (antennas.max() + 1) + antennas, -1)
    clocks = time_columns([whole[column.number] for column in times]) if keys else []
    samples = _samples(log, clocks, series, warnings if keys else [])

    shape = int(samples.max() + 1), int(tones.max() + 1), int(antennas.max() + 1)
    columns_of_links = _columns_of_links(log, options, has_one_link=roles.link is not None)
    ByteBudget().spend(int(np.prod(shape)) * len(names) * (4 + 8 * len(log.values)))
    captured, measured = [], []
    for name, its_rows in zip(names, rows_of_links, strict=True):
        row_at = np.full(shape, -1, np.int32)
        row_at[samples[its_rows], tones[its_rows], antennas[its_rows]] = its_rows
        for columns in columns_of_links:
            parts = tuple(np.where(row_at >= 0, log.values[column][row_at], np.nan) for column in columns)
            measured.append("+".join(log.names[column] for column in columns))
            captured.append(CapturedLink(name or measured[-1], parts, partial(_place, log, row_at)))
    return Capture(captured, measured, _clock(clocks or list(whole.values())[len(keys) :], samples))


def _in_full(log: FileTable, texts: Sequence[Column]) -> dict[int, Column]:
    """The columns that were read as text, with all their rows, by their numbers."""
    return {column.number: replace(column, cells=cells) for column, cells in zip(texts, log.texts, strict=True)}


def _columns_of_links(log: FileTable, options: Options, has_one_link: bool) -> Sequence[tuple[int, ...]]:
    count = len(log.names)
    if count == (2 if has_one_link else 2 * options.links) and options.unit == "h":
        return parts_in_pairs(log.names)
    if not has_one_link and count != options.links:
        raise fault("columns", f"give a column for each link ({in_link_order(options.links)})")
    return [(column,) for column in range(count)]


def _ranks(log: FileTable, column: Column | None, links: Indices) -> Indices:
    """Of each row's subcarrier or antenna, among those of the links that are read."""
    if column is None:
        return np.zeros(len(links), np.intp)
    distinct, codes = encode(column.cells)
    if "" in distinct and (lacking := (codes == distinct.index("")) & (links >= 0)).any():
        place = log.place(int(lacking.argmax()))
        raise fault("file", f"{place} has nothing in column {quote(column.label)}; give every row its number")
    present = [distinct[code] for code in np.unique(codes[links >= 0])]
    try:
        keys: list[Any] = [float(cell.replace(",", ".")) for cell in present]
    except ValueError:
        keys = [(len(cell), cell) for cell in present]
    rank_of_key = {key: rank for rank, key in enumerate(sorted(set(keys)))}
    rank_of = {cell: rank_of_key[key] for cell, key in zip(present, keys, strict=True)}
    return np.array([rank_of.get(cell, 0) for cell in distinct])[codes]


def _samples(log: FileTable, clocks: Sequence[Column], series: Indices, warnings: list[str]) -> Indices:
    """Each row's place in time, or -1. With no clock, each series' first row makes the first sample, and so on."""
    moments = moments_of(log, clocks, series, warnings) if clocks else np.zeros(len(series), np.intp)
    needed = np.flatnonzero(series >= 0)
    turns = earlier_equals(moments[needed] * (series.max() + 1) + series[needed])
    if clocks and turns.any():
        warnings.append(
            f"{log.place(int(needed[np.argmax(turns > 0)]))} repeats another row's link, subcarrier, antenna and time "
            f"in {listing(quote(clock.label) for clock in clocks)}, as "
            f"{counted(int(np.count_nonzero(turns)), 'row')} in all do; they were taken as further times, "
            "so check " + SUBCARRIER + " and " + ANTENNA
        )
    elif not clocks and len(set(np.unique(series[needed], return_counts=True)[1])) > 1:
        warnings.append("the file has no time column, and some rows are lacking, so the rest may be out of step")
    samples = np.full(len(series), -1)
    samples[needed] = np.unique(moments[needed] * (turns.max() + 1) + turns, return_inverse=True)[1]
    return samples


def _clock(clocks: Sequence[Column], samples: Indices) -> Clock | None:
    """If one column tells the time."""
    if len(clocks) != 1:
        return None
    numbers, firsts = np.unique(samples, return_index=True)
    cells, label = [clocks[0].cells[row] for row in firsts[numbers >= 0].tolist()], clocks[0].label
    with suppress(TypeError, ValueError):
        start, *_ = keys = sort_keys(cells) or []
        if isinstance(start, datetime):
            return Clock(label, np.array([(key - start).total_seconds() for key in keys]), 1e3)
        return Clock(label, np.array([float(key - start) for key in keys]), ms_per_unit(label))
    return None


def _place(log: FileTable, row_at: NDArray[np.int32], *position: int) -> str:
    return log.place(int(row_at[position]))
