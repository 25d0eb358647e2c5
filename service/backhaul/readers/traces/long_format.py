"""Reads a log with a row for each link and time, and joins its rows into samples of three links."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from backhaul.readers.refusals import counted, fault, listing, quote
from backhaul.readers.tables.column_names import fold
from backhaul.readers.tables.columns import look_up
from backhaul.readers.tables.table import LINKS, Column, FileTable, Source
from backhaul.readers.traces.moments import Indices, earlier_equals, encode, moments_of
from backhaul.readers.traces.options import BETWEEN, COLUMNS, in_link_order, spelt
from backhaul.readers.traces.times import possible_times, time_columns

TIME_CANDIDATES = 3  # a time that is not named as one is looked for among the first columns


def join_links(
    source: Source, link: Column, values: Sequence[Column], ids: Sequence[str], warnings: list[str]
) -> FileTable:
    """A column for each of the three `ids`, or two if `values` are a real and an imaginary part.

    There is a row for each time, in order, with NaN where a link is absent.
    """
    used = {column.number for column in (link, *values)}
    others = [column for column in source.columns if column.number not in used]
    named_times = possible_times(others)
    candidates = named_times or [column for column in others[:TIME_CANDIDATES] if any(column.cells)]
    log = source.read(values, [link, *candidates])
    labels = log.texts[0]
    names, rows_of_links = rows_of(labels, link, ids, (LINKS,), warnings)

    # Judged on every row, since the first may all be of one link.
    candidates = [replace(column, cells=cells) for column, cells in zip(candidates, log.texts[1:], strict=True)]
    clocks = time_columns(candidates) if named_times else _unnamed_time(candidates, labels, warnings)
    if clocks:
        moments = moments_of(log, clocks, numbered(rows_of_links, len(labels)), warnings)
    else:
        moments = np.zeros(len(labels), np.intp)
        _warn_if_unequal(names, rows_of_links, warnings)
    # Where a link has several rows at one time, the first of each link are joined, then the second, and so on.
    turns = np.zeros(len(labels), np.intp)
    for rows in rows_of_links:
        turns[rows] = earlier_equals(moments[rows])
    if clocks and turns.any():
        row = int(np.argmax(turns > 0))
        warnings.append(
            f"{log.place(row)} repeats link {quote(labels[row])} at {quote(clocks[-1].cells[row])}, as "
            f"{counted(int(np.count_nonzero(turns)), 'row')} in all do; they were joined in the file's order, so check "
            f"that {quote(link.label)} alone tells the links apart"
        )
    keys = moments * (turns.max() + 1) + turns
    samples = np.unique(keys[moments >= 0])
    places = [np.searchsorted(samples, keys[rows]) for rows in rows_of_links]
    if not np.intersect1d(np.intersect1d(places[0], places[1]), places[2]).size:
        raise fault(
            "file",
            f"the three links never share a time in {listing(quote(clock.label) for clock in clocks)}; round the "
            "times to the interval between samples",
        )
    return _spread(log, names, rows_of_links, places, len(samples))


def look_up_roles(source: Source, link: str, value: Sequence[str], warnings: list[str]) -> tuple[Column, list[Column]]:
    (link_column,) = look_up(source.columns, [link], "link", warnings)
    value_columns = look_up(source.columns, value, "value", warnings)
    if any(column is link_column for column in value_columns):
        raise fault("value", f"{quote(link_column.label)} names the links; give the column of measurements")
    return link_column, value_columns


def _identity(label: str) -> str:
    """An id without its case, and without the .0 that it gains in a column of floats."""
    whole, point, decimals = fold(label).replace(",", ".").partition(".")
    return whole if whole.isdigit() and point and not decimals.strip("0") else fold(label)


def numbered(rows_of_links: Sequence[Indices], rows: int) -> Indices:
    """Each row's link, or -1 for one that is not read."""
    links = np.full(rows, -1)
    for link, its_rows in enumerate(rows_of_links):
        links[its_rows] = link
    return links


def rows_of(
    labels: Sequence[str], link: Column, ids: Sequence[str], counts: Sequence[int], warnings: list[str]
) -> tuple[list[str], list[Indices]]:
    """The links' names, and the rows of each. Without `ids`, the file must have as many as one of `counts`."""
    distinct, codes = encode(labels)
    spellings: dict[str, list[int]] = {}
    for code, label in enumerate(distinct):
        if label:
            spellings.setdefault(_identity(label), []).append(code)
    present = sorted(spellings, key=lambda name: (not name.isdigit(), name.zfill(20) if name.isdigit() else name))
    present = [distinct[spellings[name][0]] for name in present]
    choices = f"Column {quote(link.label)} holds {listing(map(quote, present))}"
    if not ids:
        if len(present) not in counts:
            reason = f"the file has {counted(len(present), 'link')}; set " + COLUMNS
            reason += f" to the {spelt(counts[0])} to read ({in_link_order(counts[0])}). {choices}"
            raise fault("columns", reason + (". For only the two to the macro, set " + BETWEEN) * (counts[0] == LINKS))
        ids = present
        warnings.append(
            f"the links were taken to be {listing(map(quote, ids))}, in that order; set " + COLUMNS + " to be sure"
        )
    for name in ids:
        if _identity(name) not in spellings:
            raise fault("columns", f"{quote(name)} is not a link. {choices}")
    if len(set(map(_identity, ids))) < len(ids):
        warnings.append("the same link is read more than once, so those links fade together")
    chosen = [spellings[_identity(name)] for name in ids]
    return [distinct[each[0]] for each in chosen], [np.flatnonzero(np.isin(codes, each)) for each in chosen]


def _unnamed_time(candidates: Sequence[Column], labels: Sequence[str], warnings: list[str]) -> list[Column]:
    """A column whose values recur from link to link, but never within one."""
    links, link_codes = encode(labels)
    for column in candidates:
        distinct, codes = encode(column.cells)
        if 2 * len(distinct) <= len(codes) == len(np.unique(codes * len(links) + link_codes)):
            warnings.append(f"column {quote(column.label)} was taken to be the time")
            return [column]
    return []


def _warn_if_unequal(names: Sequence[str], rows_of_links: Sequence[Indices], warnings: list[str]) -> None:
    counts = [len(rows) for rows in rows_of_links]
    if len(set(counts)) > 1:
        shown = listing(f"{count:,} of {quote(name)}" for name, count in zip(names, counts, strict=True))
        warnings.append(
            f"the file has no time column, and its rows ({shown}) were joined in their order, so after a gap the "
            "links are out of step; name a column time"
        )


def _spread(
    log: FileTable, names: Sequence[str], rows_of_links: Sequence[Indices], places: Sequence[Indices], samples: int
) -> FileTable:
    """Moves each link's rows to their places in columns of their own."""
    log_lines = np.arange(1, len(log.values[0]) + 1) if log.lines is None else np.asarray(log.lines[0])
    column_names, columns, lines = [], [], []
    for name, rows, place in zip(names, rows_of_links, places, strict=True):
        link_lines = np.zeros(samples, np.intp)
        link_lines[place] = log_lines[rows]
        for part, values in zip(log.names, log.values, strict=True):
            column = np.full(samples, np.nan, values.dtype if values.dtype.kind in "fc" else float)
            column[place] = values[rows]
            column_names.append(name if len(log.values) == 1 else f"{name}:{part}")
            columns.append(column)
            lines.append(link_lines.data)
    return replace(log, names=column_names, values=columns, texts=(), lines=lines)
