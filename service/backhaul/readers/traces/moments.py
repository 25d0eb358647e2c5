"""Puts the rows of a log in order of time, where several rows make up one sample."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backhaul.readers.refusals import fault, quote
from backhaul.readers.tables.table import Column, FileTable
from backhaul.readers.traces.times import sort_keys

Indices = NDArray[np.intp]


def encode(cells: Sequence[str]) -> tuple[list[str], Indices]:
    """The distinct cells in the order that they come in, and each row's place among them."""
    codes: dict[str, int] = {}
    rows = np.fromiter((codes.setdefault(cell, len(codes)) for cell in cells), np.intp, len(cells))
    return list(codes), rows


def moments_of(log: FileTable, clocks: Sequence[Column], series: Indices, warnings: list[str]) -> Indices:
    """Each row's rank in time, or -1 for a row without one.

    Rows with the same number in `series` are of one link, tone and antenna. Those with -1 are not needed.
    """
    moments, timeless, counts = np.zeros(len(series), np.intp), np.zeros(len(series), bool), None
    for clock in clocks:
        distinct, codes = encode(clock.cells)
        if "" in distinct:
            timeless |= codes == distinct.index("")
            if (needed := timeless & (series >= 0)).any():
                place = log.place(int(needed.argmax()))
                raise fault("file", f"{place} has no time in column {quote(clock.label)}; give every row its time")
        key_of = _keys(distinct, warnings)
        rank_of_key = {key: rank for rank, key in enumerate(sorted(set(key_of.values())))}
        ranks = np.array([rank_of_key[key_of[time]] if time else 0 for time in distinct])
        _, moments = np.unique(moments * len(distinct) + ranks[codes], return_inverse=True)
        if counts is None and len(rank_of_key) > 1:
            counts = np.array([_count_in(key_of.get(time)) for time in distinct])[codes]
    if counts is not None and (wraps := _wraps(moments, counts, series)).any():
        moments, timeless = moments + wraps * (moments.max() + 1), series < 0
    return np.where(timeless, -1, moments)


def _keys(times: Sequence[str], warnings: list[str]) -> dict[str, Any]:
    stated = [time for time in times if time]
    keys = sort_keys(stated)
    if keys is None:
        keys = list(range(len(stated)))
        warnings.append(
            f"times like {quote(stated[0])} were kept in the file's order; to have them sorted, write them "
            "like 2026-01-31 14:00:00"
        )
    return dict(zip(stated, keys, strict=True))


def _count_in(key: Any) -> float:
    """The number that may wrap: a count, a frame, or the hour of a time of day. NaN for a date."""
    first = key[0] if isinstance(key, tuple) and key else key
    return float(first) if isinstance(first, Decimal) else np.nan


def _wraps(moments: Indices, counts: NDArray[np.float64], series: Indices) -> Indices:
    """For each row, how often the count has begun again. It has if time only ever goes back to near the start."""
    order = np.flatnonzero(series >= 0)
    order = order[np.argsort(series[order], kind="stable")]
    is_same = np.diff(series[order]) == 0
    goes_back = is_same & (np.diff(moments[order]) < 0)
    wraps = np.zeros(len(series), np.intp)
    if goes_back.any() and (counts[order][1:] < counts[order][:-1] / 2)[goes_back].all():
        so_far = np.cumsum(np.r_[False, goes_back])
        wraps[order] = so_far - np.maximum.accumulate(np.where(np.r_[False, is_same], 0, so_far))
    return wraps


def earlier_equals(values: Indices) -> Indices:
    """For each value, how often it has occurred before."""
    order = np.argsort(values, kind="stable")
    ordered = values[order]
    counts = np.empty_like(values)
    counts[order] = np.arange(len(values)) - np.searchsorted(ordered, ordered)
    return counts
