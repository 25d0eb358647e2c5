"""Finds the columns that the user names, and tells links from a file's other columns."""

from collections.abc import Sequence

import numpy as np

from backhaul.readers.refusals import fault, listing, quote, quote_apart
from backhaul.readers.tables.column_names import bare, fold, leaf, names_index, other_kind
from backhaul.readers.tables.table import PREVIEW_ROWS, Column

RISING_ROWS = 20  # a fading link does not rise so many times in a row


def look_up(found: Sequence[Column], wanted: Sequence[str], param: str, warnings: list[str]) -> list[Column]:
    """The columns with these names or 0-based numbers. `param` is the option that a refusal blames."""
    by_number = {str(column.number): column for column in found}
    by_name: dict[str, list[Column]] = {}
    for column in found:
        by_name.setdefault(bare(column.name), []).append(column)
    # Under a header of numbers, one list must not be read half as names and half as positions.
    all_named = all(bare(word) in by_name for word in wanted)

    def find(word: str) -> Column:
        if word in by_number and not all_named:
            return by_number[word]
        matches = by_name.get(bare(word)) or [column for column in found if bare(leaf(column.name)) == bare(word)]
        matches = [column for column in matches if fold(column.name) == fold(word)] or matches
        matches = [column for column in matches if column.name == word] or matches
        if len(matches) == 1:
            return matches[0]
        problem = "names several columns, so give a number" if matches else "is not a column"
        raise fault(param, f"{quote(word)} {problem}. {describe(found)}")

    chosen = [find(word) for word in wanted]
    if all(word in by_number for word in wanted) and [str(column.number) for column in chosen] != list(wanted):
        warnings.append(f"the header's names are numbers, and {param} was read as those names, not as positions")
    return chosen


def choose_links(found: Sequence[Column], wanted: Sequence[str], warnings: list[str]) -> list[Column]:
    chosen = look_up(found, wanted, "columns", warnings)
    for column in chosen:
        if is_index(column):
            warnings.append(
                f"column {quote(column.label)} looks like an index or a time, not a link; columns count from 0"
            )
        elif kind := other_kind(column.name):
            warnings.append(f"column {quote(column.label)} is named like {kind}, not a link")
    if len({column.number for column in chosen}) < len(chosen):
        warnings.append("the same column is read more than once, so those links fade together")
    return chosen


def is_index(column: Column) -> bool:
    if names_index(column.name):
        return True
    if column.values is None or column.values.size < 3 or np.iscomplex(column.values[:PREVIEW_ROWS]).any():
        return False
    values = column.values[:PREVIEW_ROWS].real.astype(float)
    steps = np.diff(values)
    counts = values[0] in (0, 1) and (steps == 1).all()
    rises = values[0] >= 0 and len(values) >= RISING_ROWS and (steps > 0).all()
    return bool(counts or rises)


def describe(found: Sequence[Column]) -> str:
    def entry(column: Column, quoted: str) -> str:
        name = f" {quoted}" if column.name else ""
        kind = "text" if column.values is None else "index" if is_index(column) else other_kind(column.name)
        return f"{column.number}{name} ({kind})" if kind else f"{column.number}{name}"

    return f"Columns found: {listing(map(entry, found, quote_apart([column.name for column in found])))}"
