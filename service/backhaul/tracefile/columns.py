"""Decides which of a file's columns are the links."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from backhaul.tracefile.messages import counted, fault, listing, quote
from backhaul.tracefile.table import LINKS, PREVIEW_ROWS, Column

INDEX_NAME = re.compile(r"t|(index|idx|row|sample|slot|seq|time|timestamp|date)(_?m?s| ?[(\[].*)?|unnamed: 0")
RISING_ROWS = 20  # a fading link does not rise so many times in a row


def fold(name: str) -> str:
    """A name without its case, its spacing and the way its accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def label(column: Column) -> str:
    return column.name or str(column.number)


def choose_links(found: Sequence[Column], wanted: Sequence[str], warnings: list[str]) -> list[Column]:
    """The wanted columns, or with none wanted, the only three that can be links."""
    if not wanted:
        return _only_links(found, warnings)
    chosen = _look_up(found, wanted, warnings)
    warnings += [
        f"column {quote(label(column))} looks like an index or a time, not a link; columns count from 0"
        for column in chosen
        if is_index(column)
    ]
    if len({column.number for column in chosen}) < len(chosen):
        warnings.append("the same column is read more than once, so those links fade together")
    return chosen


def is_index(column: Column) -> bool:
    if INDEX_NAME.fullmatch(fold(column.name)):
        return True
    if column.values is None or column.values.size < 3 or np.iscomplex(column.values[:PREVIEW_ROWS]).any():
        return False
    values = column.values[:PREVIEW_ROWS].real.astype(float)
    steps = np.diff(values)
    counts = values[0] in (0, 1) and (steps == 1).all()
    rises = values[0] >= 0 and len(values) >= RISING_ROWS and (steps > 0).all()
    return bool(counts or rises)


def _only_links(found: Sequence[Column], warnings: list[str]) -> list[Column]:
    numeric = [column for column in found if column.values is not None and not is_index(column)]
    filled = [column for column in numeric if not _starts_empty(column)]
    if len(numeric) == LINKS:
        return numeric
    if len(filled) == LINKS:
        if empty := [quote(column.name) for column in numeric if column.name and _starts_empty(column)]:
            warnings.append(f"passed over as empty at the top of the file: {listing(empty)}")
        return filled
    raise fault(
        "columns",
        f"the file has {counted(len(numeric), 'column')} that could be a link; set columns to the three to "
        f"read (cell to cell, cell 1 to macro, cell 2 to macro), or for h to six, each real part before its "
        f"imaginary part. {_describe(found)}",
    )


def _starts_empty(column: Column) -> bool:
    return column.values is None or bool(np.isnan(column.values[:PREVIEW_ROWS]).all())


def _look_up(found: Sequence[Column], wanted: Sequence[str], warnings: list[str]) -> list[Column]:
    by_number = {str(column.number): column for column in found}
    by_name: dict[str, list[Column]] = {}
    for column in found:
        by_name.setdefault(fold(column.name), []).append(column)
    # Under a header of numbers, one list must not be read half as names and half as positions.
    all_named = all(fold(word) in by_name for word in wanted)

    def find(word: str) -> Column:
        if word in by_number and not all_named:
            return by_number[word]
        matches = by_name.get(fold(word), [])
        matches = [column for column in matches if column.name == word] or matches
        if len(matches) == 1:
            return matches[0]
        problem = "names several columns, so give a number" if matches else "is not a column"
        raise fault("columns", f"{quote(word)} {problem}. {_describe(found)}")

    chosen = [find(word) for word in wanted]
    if all(word in by_number for word in wanted) and [str(column.number) for column in chosen] != list(wanted):
        warnings.append("the header's names are numbers, and columns was read as those names, not as positions")
    return chosen


def _describe(found: Sequence[Column]) -> str:
    def entry(column: Column) -> str:
        name = f" {quote(column.name)}" if column.name else ""
        kind = " (text)" if column.values is None else " (index)" if is_index(column) else ""
        return f"{column.number}{name}{kind}"

    return f"Columns found: {listing(map(entry, found))}"
