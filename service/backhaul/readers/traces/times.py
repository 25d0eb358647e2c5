"""Finds the columns that tell a row's time, and puts times in order."""

import operator
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from typing import Any

from backhaul.readers.tables.column_names import names_clock, names_time, words
from backhaul.readers.tables.table import Column

DATE_OR_TIME = re.compile(r"\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2\d{2,4}\b|\d\d?:\d\d(?!:\w\w:)")
YEAR_LAST = re.compile(r"\d\d?([-/.])\d\d?\1\d{2,4}\b")
FIELD = re.compile(r"(?<=:)\d+\.\d+|\d+")
FRAME_DOT_SLOT = re.compile(r"\d+\.\d+")
MS_PER_UNIT = {"ns": 1e-6, "us": 1e-3, "ms": 1.0, "s": 1e3, "sec": 1e3, "seconds": 1e3}
RADIO_COUNTS = {"sfn": 2, "frame": 2, "subframe": 3, "slot": 4, "tti": 4}
OWN_COUNT = 5
NAME_OR_MERIDIEM = re.compile(r"[^\W\dTZ_]")


def possible_times(found: Sequence[Column]) -> list[Column]:
    return [column for column in found if (names_time(column.name) or _holds_times(column)) and any(column.cells)]


def time_columns(found: Sequence[Column]) -> list[Column]:
    """Those that together tell the time, such as a date and a time of day, from the coarsest on."""
    times = possible_times(found)
    # A number that each row has to itself joins nothing, and is of use only if there is nothing else.
    times = [column for column in times if len(set(column.cells)) < len(column.cells)] or times
    # Each link may count its own samples, but all share the clock and the radio's frames.
    shared = [column for column in times if _fineness(column) < OWN_COUNT]
    return sorted(shared or times, key=_fineness)


def _fineness(column: Column) -> int:
    if "date" in words(column.name) or (_holds_times(column) and ":" not in column.cells[0]):
        return 0
    if names_clock(column.name) or _holds_times(column):
        return 1
    return next((rank for word, rank in RADIO_COUNTS.items() if word in words(column.name)), OWN_COUNT)


def _holds_times(column: Column) -> bool:
    return column.values is None and bool(column.cells) and bool(DATE_OR_TIME.match(column.cells[0]))


def sort_keys(times: Sequence[str]) -> list[Any] | None:
    """A key for each, equal for two spellings of one time. None if their order is open to doubt.

    `times` are in the file's order, which tells whether 200.14 is a decimal, or a frame and a slot.
    """
    if all(map(FRAME_DOT_SLOT.fullmatch, times)):
        readings = list(map(_number, times)), [tuple(map(Decimal, time.split("."))) for time in times]
        as_decimals, as_slots = (sum(map(operator.gt, keys, keys[1:])) for keys in readings)
        return readings[as_slots < as_decimals / 2]
    parsers: tuple[Callable[[str], Any], ...] = (_number, datetime.fromisoformat)
    for parse in parsers:
        with suppress(ValueError, ArithmeticError, TypeError):
            keys = list(map(parse, times))
            min(keys)  # fails where only some have a time zone
            return keys
    # 01/02/2026 is in January or in February.
    dates = {date.group() for time in times if (date := YEAR_LAST.match(time))}
    if len(times) > 1 and (len(dates) > 1 or any(map(NAME_OR_MERIDIEM.search, times))):
        return None
    return [tuple(map(Decimal, FIELD.findall(time.replace(",", ".")))) for time in times]


def ms_per_unit(name: str) -> float | None:
    """Of a clock whose name has its unit."""
    return next((ms for unit, ms in MS_PER_UNIT.items() if unit in words(name)), None) if names_clock(name) else None


def _number(text: str) -> Decimal:
    """Nanoseconds since 1970 have more digits than a float."""
    number = Decimal(text.replace(",", "."))
    if not number.is_finite():
        raise ValueError(text)
    return number
