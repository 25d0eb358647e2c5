"""Picks the sheet of a workbook that holds a trace."""

import re
from collections.abc import Sequence
from itertools import islice
from typing import Any

from backhaul.readers.limits import check_rows
from backhaul.readers.refusals import fault, listing, quote
from backhaul.readers.tables.column_names import fold
from backhaul.readers.tables.table import PREVIEW_ROWS
from backhaul.readers.tables.text.converted import Converted, join_lines, spell
from backhaul.readers.tables.text.layout import USUAL_HEADINGS
from backhaul.readers.tables.text.lines import SEPARATORS
from backhaul.readers.tables.workbook import Workbook

DIGIT = re.compile(r"\d")


def sheet_to_text(data: bytes, wanted: Sequence[str]) -> Converted:
    """The visible sheet with the most of the wanted names, or among equals the one with the most rows."""
    workbook, sheets, matches = Workbook(data), {}, {}
    for name in workbook.visible_names:
        sheet = workbook.sheet(name)
        check_rows(sheet.height - USUAL_HEADINGS)
        top = {fold(spell(cell)) for row in _top(sheet) for cell in row}
        if any(map(DIGIT.search, top)):
            sheets[name] = sheet
            matches[name] = len(top.intersection(fold(word) for word in wanted if not _is_position(word, sheet)))
    if not sheets:
        raise fault("file", "no visible sheet of the workbook holds numbers")
    others = [name for name in sheets if matches[name] == max(matches.values())]
    name = max(others, key=lambda name: sheets[name].height)
    others.remove(name)
    warnings = [f"sheet {quote(name)} was read, and not {listing(map(quote, others))}; to read another, save it alone"]
    return _convert(workbook, sheets[name], warnings if others else [])


def _top(sheet: Any) -> list[list[Any]]:
    return list(islice(sheet.iter_rows(), PREVIEW_ROWS)) if sheet.height else []


def _is_position(word: str, sheet: Any) -> bool:
    return word.isdecimal() and int(word) < sheet.width


def _convert(workbook: Workbook, sheet: Any, warnings: list[str]) -> Converted:
    rows = workbook.rows(sheet, warnings, spreads_text=False)  # A title across the columns would pass for their names.
    if sheet.width == 1:  # separated text that was opened without being split
        lines = (" ".join(str(cell).splitlines()) for (cell, *_) in rows)
        return Converted(join_lines(lines), "row", separators=SEPARATORS, warnings=warnings)
    return Converted(join_lines("\t".join(map(spell, row)) for row in rows), "row", warnings=warnings)
