"""Guesses which columns are the links where that is safe, and otherwise says what there is to choose from."""

from collections.abc import Sequence

import numpy as np

from backhaul.readers.refusals import counted, fault, listing, quote
from backhaul.readers.tables.column_names import fold, names_time, other_kind, quantity, words
from backhaul.readers.tables.columns import describe, is_index
from backhaul.readers.tables.table import LINKS, PREVIEW_ROWS, Column
from backhaul.readers.traces.options import BETWEEN, COLUMNS, LINK, VALUE
from backhaul.readers.traces.times import time_columns

MIN_ROWS_TO_JUDGE = 9
LINK_NAMES = {"link", "cell", "node", "sector", "beam"}
# Columns that differ by these words are of one link: its antennas, its estimators, its channels or its statistics.
ANTENNA_WORDS = {"ant", "antenna", "port", "chain", "branch", "layer", "subband", "subcarrier", "tone", "prb"}
ASPECT_WORDS = {"est", "eq", "evm", "pusch", "pucch", "srs", "dmrs", "ssb", "min", "max", "avg", "mean", "median"}
MAX_STEP_DEGREES = 1e-3  # about 100 m from row to row, and far less than any link's step in dB
FULL_GRID = 0.67  # the share of all pairs of a time and a link that a log with a row for each link holds


def guess_links(found: Sequence[Column], warnings: list[str]) -> list[Column]:
    """The three links, if just three columns hold numbers and nothing suggests that one of them is no link."""
    numeric = [column for column in found if column.values is not None and not is_index(column)]
    filled = [column for column in numeric if not _starts_empty(column)]
    candidates = numeric if len(numeric) == LINKS else filled
    if link := guess_link_column(found):
        ids = listing(map(quote, dict.fromkeys(link.cells)), 200)
        reason = "the file seems to have a row for each link; set " + LINK + f" to {quote(link.label)}, "
        reason += VALUE + " to the column of measurements, and " + COLUMNS + f" to three of {ids}; "
        reason += "if each row does hold three links, set " + COLUMNS + f" to those. {describe(found)}"
        raise fault("columns", reason)

    unlikely = _coordinates(numeric) | {column.number for column in numeric if _is_named_otherwise(column)}
    likely = [column for column in numeric if column.number not in unlikely]
    if len(candidates) != LINKS or any(column.number in unlikely for column in candidates):
        count = len(likely) if len(likely) < LINKS else len(numeric)
        raise fault(
            "columns",
            f"the file has {counted(count, 'column')} that could be a link; set " + COLUMNS + " to the three to "
            "read (cell to cell, cell 1 to macro, cell 2 to macro), or for h to six, each real part before its "
            "imaginary part. For only the two to the macro, set " + BETWEEN + f". {describe(found)}",
        )
    if _are_of_one_link([column.name for column in candidates]):
        raise fault(
            "columns",
            f"{listing(quote(column.label) for column in candidates)} are named like different measurements of "
            f"one link; if they are three links, set " + COLUMNS + f" to them. {describe(found)}",
        )
    empty = [quote(column.name) for column in numeric if column.name and _starts_empty(column)]
    if empty and len(numeric) > LINKS:
        warnings.append(f"passed over as empty at the top of the file: {listing(empty)}")
    return candidates


def _are_of_one_link(names: Sequence[str]) -> bool:
    first, *others = map(words, names)
    shared = first.intersection(*others)
    differing = first.union(*others) - shared
    only_numbers_differ = all(word.isdigit() or len(word) == 1 for word in differing)
    has_quantities = len(set(map(quantity, names)) - {None}) > 1
    return has_quantities or bool(differing & ASPECT_WORDS) or (only_numbers_differ and bool(shared & ANTENNA_WORDS))


def guess_link_column(found: Sequence[Column]) -> Column | None:
    """The column that says which link a row is of, if the first rows show one."""
    times = time_columns(found)
    moments = list(zip(*(column.cells for column in times), strict=False))
    for column in found:
        ids = column.cells
        is_label = column.values is None or all(map(str.isdigit, ids))
        if not is_label or len(ids) < MIN_ROWS_TO_JUDGE or any(column is time for time in times):
            continue
        links = len(set(ids))
        if LINKS <= links <= len(ids) / LINKS and (_fills_grid(ids, moments) or _takes_turns(column, links, found)):
            return column
    return None


def _fills_grid(ids: Sequence[str], moments: Sequence[tuple[str, ...]]) -> bool:
    """Whether nearly every time has one row, and no more, for each id."""
    once_each = len(set(zip(ids, moments, strict=False))) == len(ids)
    return once_each and len(ids) >= FULL_GRID * len(set(ids)) * len(set(moments))


def _takes_turns(column: Column, links: int, found: Sequence[Column]) -> bool:
    """Whether its numbers come round in a fixed order, while a measurement beside them never does."""

    def has_period(cells: Sequence[str], period: int) -> bool:
        return cells[period:] == cells[:-period]

    if column.values is None or not has_period(column.cells, links):
        return False
    measurements = (list(other.cells) for other in found if other.values is not None and not is_index(other))
    return any(not any(has_period(cells, period) for period in range(1, len(cells) // 2)) for cells in measurements)


def _is_named_otherwise(column: Column) -> bool:
    if fold(column.name) in LINK_NAMES:
        return all(map(str.isdigit, column.cells))
    return bool(other_kind(column.name)) or names_time(column.name)


def _coordinates(numeric: Sequence[Column]) -> set[int]:
    """Two columns that creep like a latitude and a longitude, whatever they are called. Three are slow links."""
    creeping = {}
    for column in numeric:
        values = np.asarray(column.values)[:PREVIEW_ROWS].real.astype(float)
        values = values[np.abs(values) <= 180]
        steps = np.abs(np.diff(values))
        if len(values) >= MIN_ROWS_TO_JUDGE and steps.any() and np.median(steps[steps > 0]) < MAX_STEP_DEGREES:
            creeping[column.number] = np.abs(values).min()
    # Linear gains take small steps too, but stay below 1.
    return set(creeping) if len(creeping) == 2 and max(creeping.values()) > 1 else set()


def _starts_empty(column: Column) -> bool:
    return column.values is None or bool(np.isnan(column.values[:PREVIEW_ROWS]).all())
