"""Reads the text of a cell as a number."""

import math
from collections.abc import Sequence

from backhaul.readers.tables.sheet_marks import NEVER_CALCULATED

SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#NUM!", "#VALUE!", "#REF!", "#NAME?", "#NULL!", "#SPILL!", NEVER_CALCULATED)
MISSING_WORDS = ("", "-", "--", "n/a", "na", "<na>", "null", "none", "-nan(ind)", *SPREADSHEET_ERRORS)

# In order, these lead to Python's spelling of a number.
RESPELLINGS = (
    ("\N{MINUS SIGN}", "-"),
    ("\N{EN DASH}", "-"),
    ("\N{EM DASH}", "-"),
    (",", "."),
    ("_", "?"),  # float() would read the label 1_2 as 12
    (" + ", "+"),
    (" - ", "-"),
    ("+-", "-"),
    ("infinity", "inf"),
    ("\N{INFINITY}", "inf"),
    ("i", "j"),
    ("jnf", "inf"),
)


def _respell(cells: Sequence[str]) -> list[str]:
    # One long string is respelled many times faster than its cells one by one. No cell holds a NUL.
    text = "\0".join(cells).lower()
    for old, new in RESPELLINGS:
        text = text.replace(old, new)
    return text.split("\0") if cells else []


MISSING = frozenset(_respell(MISSING_WORDS))


def _parse(text: str) -> complex | None:
    try:
        # complex() alone would take the letter j, and the accountant's negative (5) for 5.
        return complex(text) if "j" in text and text.strip().strip("+-()") != "j" else float(text)
    except ValueError:
        return math.nan if text.strip() in MISSING else None


def parse_cells(cells: Sequence[str]) -> list[complex | None]:
    """Each cell's number, real or complex: NaN where it is missing, and None where it is other text."""
    return list(map(_parse, _respell(cells)))


def is_number(value: complex | None) -> bool:
    return value is not None and value == value
