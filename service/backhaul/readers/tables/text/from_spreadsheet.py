"""Turns the sheet of a workbook that holds a trace into text."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

from backhaul.readers.limits import check_rows
from backhaul.readers.refusals import fault
from backhaul.readers.tables.column_names import bare
from backhaul.readers.tables.table import PREVIEW_ROWS
from backhaul.readers.tables.text.converted import Converted, join_lines, spell
from backhaul.readers.tables.text.header_by_shape import DIGIT
from backhaul.readers.tables.text.layout import USUAL_HEADINGS
from backhaul.readers.tables.text.lines import SEPARATORS
from backhaul.readers.tables.workbook import Workbook, read_instead_of, unsplit_lines


def sheet_to_text(data: bytes, wanted: Sequence[str]) -> Converted:
    workbook, warnings = Workbook(data), []
    if not (picked := workbook.pick(lambda sheet: _wanted_names_in(sheet, wanted))):
        raise fault("file", "no visible sheet of the workbook holds numbers")
    if picked.rivals:
        warnings.append(f"{read_instead_of(picked.sheet, picked.rivals)}; to read another, save it alone")
    rows = workbook.rows(picked.sheet, warnings, spreads_text=False)  # A wide title would pass for the names.
    if picked.sheet.width == 1:
        return Converted(join_lines(unsplit_lines(rows)), "row", separators=SEPARATORS, warnings=warnings)
    return Converted(join_lines("\t".join(map(spell, row)) for row in rows), "row", warnings=warnings)


def _wanted_names_in(sheet: Any, wanted: Sequence[str]) -> int | None:
    """How many its first rows have, or None if they hold no numbers."""
    check_rows(sheet.height - USUAL_HEADINGS)
    top = {bare(spell(cell)) for row in islice(sheet.iter_rows(), PREVIEW_ROWS) for cell in row}
    names = {bare(word) for word in wanted if not _is_position(word, sheet)}
    return len(top & names) if any(map(DIGIT.search, top)) else None


def _is_position(word: str, sheet: Any) -> bool:
    return word.isdecimal() and int(word) < sheet.width
