"""Reads a cell as a number, a demand or a loss. What cannot be read raises ValueError, with the cause."""

import re
from math import isfinite

from backhaul.readers.refusals import quote
from backhaul.readers.tables.column_names import words
from backhaul.readers.tables.sheet_marks import NEVER_CALCULATED

Cell = str | float
"""Only a typed format, such as a spreadsheet, gives numbers."""

NUMBER = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)"

_EMPTY = {"", "na", "<na>", "nan", "null", "<null>"}  # As programs write it. A person's dash could mean anything.
_DASHES = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}", "---")
_REMARK = re.compile(r"\s# .*", re.DOTALL)
_WITH_UNIT = re.compile(rf"([+-]?{NUMBER}(?:[eE][+-]?\d+)?)\s*(.*)", re.DOTALL)
_MAY_GROUP_DIGITS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_PER_SECOND = r"[ _/]?(?:per[ _]?|p)?s(?:ec(?:ond)?)?"
_RATE_UNIT = rf"([kmgt]|kilo|mega|giga|tera)?(?:(bits?|bytes?)(?:{_PER_SECOND})?|(b){_PER_SECOND})"
_WHOLE_UNIT = re.compile(rf"[(\[]?{_RATE_UNIT}[)\]]?", re.IGNORECASE)
_UNIT_AS_A_WORD = re.compile(rf"(?<![a-z]){_RATE_UNIT}(?![a-z])", re.IGNORECASE)
_UNIT_AT_THE_END = re.compile(rf"{_RATE_UNIT}[\W_]*$", re.IGNORECASE)
_NO_RATE = re.compile(
    r"(?<![a-z])([kmgt]i?b|erl(angs?)?|(/|per) ?(month|week|day|h(our)?))(?![a-z]|[ _/]s)|%", re.IGNORECASE
)
_BITS = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_LONGEST_CELL = 200
_QUANTITY = re.compile(rf"\s*[-+\N{{MINUS SIGN}}]?{NUMBER}(?:[eE][+-]?\d+)?\s*(?:dB[mi]?|[kMG]?Hz|k?m|W|%)?\s*")
_FEET, _METRES_PER_FOOT = {"ft", "feet"}, 0.3048
_SIGHTS = dict.fromkeys(("yes", "y", "true", "1", "los"), True) | dict.fromkeys(
    ("no", "n", "false", "0", "nlos"), False
)


def is_empty(cell: Cell) -> bool:
    return cell.strip().casefold() in _EMPTY if isinstance(cell, str) else cell != cell


def spelt(cell: Cell) -> str:
    return " ".join(cell.split()) if isinstance(cell, str) else repr(cell).removesuffix(".0")


def tidied(text: str) -> str:
    """With plain minus signs, and without a remark at its end."""
    if text == NEVER_CALCULATED:
        raise ValueError("its formula has no value yet; open the workbook in a spreadsheet program, and save it")
    if len(text := _REMARK.sub("", text).strip()) > _LONGEST_CELL:
        raise ValueError(f"{quote(text)} is too long")
    return text.translate(_DASHES)


def bits_per_second(unit: str) -> float | None:
    """Of a unit such as kbit/s."""
    return _bps(found) if (found := _WHOLE_UNIT.fullmatch(unit.strip())) else None


def heading_bps(heading: str) -> float:
    """Of the unit that a heading names, or else of Mbit/s."""
    return _bps(found) if (found := _UNIT_AS_A_WORD.search(heading) or _UNIT_AT_THE_END.search(heading)) else 1e6


def is_no_rate(text: str) -> bool:
    """Whether it names a volume or a load, such as GB/month."""
    return bool(_NO_RATE.search(text))


def _bps(found: re.Match[str]) -> float:
    """MB/s is bytes, but MBPS only shouts."""
    prefix, word, letter = (part or "" for part in found.groups())
    is_bytes = word.lower().startswith("byte") or (letter == "B" and not found.group().isupper())
    return _BITS[prefix[:1].lower()] * (8 if is_bytes else 1)


def demand_mbps(cell: Cell, column_bps: float, decimal_mark: str) -> float:
    """`column_bps` is the unit of a cell that names none."""
    number, unit = _number_and_unit(cell, decimal_mark)
    if (bps := bits_per_second(unit) if unit else column_bps) is None:
        raise ValueError(f"{quote(spelt(cell))} is not a rate, such as 5 or 500 kbit/s")
    return number if bps == 1e6 else number * bps / 1e6


def number_in(wanted_unit: str, cell: Cell, decimal_mark: str) -> float:
    number, unit = _number_and_unit(cell, decimal_mark)
    if unit.lower() not in ("", wanted_unit.lower()):
        raise ValueError(f"{quote(spelt(cell))} is not in {wanted_unit}")
    return number


def height_m(cell: Cell, heading: str, decimal_mark: str) -> float:
    number, unit = _number_and_unit(cell, decimal_mark)
    if unit.lower() not in ("", "m", *_FEET):
        raise ValueError(f"{quote(spelt(cell))} is not in m or ft")
    return number * _METRES_PER_FOOT if words(unit or heading) & _FEET else number


def is_in_sight(cell: Cell) -> bool:
    if (answer := _SIGHTS.get(spelt(cell).lower())) is None:
        raise ValueError(f"{quote(spelt(cell))} is neither yes nor no")
    return answer


def is_number(cell: Cell) -> bool:
    """Perhaps with a unit."""
    return cell == cell if not isinstance(cell, str) else bool(_QUANTITY.fullmatch(cell))


def _number_and_unit(cell: Cell, decimal_mark: str) -> tuple[float, str]:
    if not isinstance(cell, str):
        return cell, ""
    if not (found := _WITH_UNIT.fullmatch(tidied(cell))) or not isfinite(number := float(found[1].replace(",", "."))):
        raise ValueError(f"{quote(cell)} is not a number; mend the cell, or empty it")
    if (grouped := _MAY_GROUP_DIGITS.fullmatch(found[1])) and grouped[1] != decimal_mark:
        raise ValueError(f"{quote(cell)} could be {number:g} or {1000 * number:g}; write it as the coordinates are")
    return number, found[2]
