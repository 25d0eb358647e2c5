"""Opens .xlsx and .ods workbooks, and picks the sheet to read. Formulas give the values that were saved with them."""

import io
import re
from collections.abc import Sequence
from itertools import islice
from typing import Any

from backhaul.readers.archives import check_unpacked_size
from backhaul.readers.limits import ByteBudget, check_parts, check_rows, out_of_memory
from backhaul.readers.refusals import fault, listing, quote
from backhaul.readers.tables.column_names import fold
from backhaul.readers.tables.table import PREVIEW_ROWS
from backhaul.readers.tables.text.converted import Converted, join_lines, spell
from backhaul.readers.tables.text.layout import SEPARATORS, USUAL_HEADINGS

CELL_BYTES = 8
DIGIT = re.compile(r"\d")


def sheet_to_text(data: bytes, wanted: Sequence[str]) -> Converted:
    """The visible sheet with the most of the wanted names, or among equals the one with the most rows."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    check_unpacked_size(data)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    check_parts(len(workbook.sheet_names))
    budget = ByteBudget()
    sheets, matches = {}, {}
    for about in workbook.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
            sheet = _load(workbook, about.name)
            check_rows(sheet.height - USUAL_HEADINGS)
            budget.spend(CELL_BYTES * sheet.height * sheet.width)
            top = {fold(spell(cell)) for row in _top(sheet) for cell in row}
            if any(map(DIGIT.search, top)):
                sheets[about.name] = sheet
                matches[about.name] = len(
                    top.intersection(fold(word) for word in wanted if not _is_position(word, sheet))
                )
    if not sheets:
        raise fault("file", "no visible sheet of the workbook holds numbers")
    others = [name for name in sheets if matches[name] == max(matches.values())]
    name = max(others, key=lambda name: sheets[name].height)
    others.remove(name)
    warnings = [f"sheet {quote(name)} was read, and not {listing(map(quote, others))}; to read another, save it alone"]
    return _convert(sheets[name], warnings if others else [])


def _load(workbook: Any, name: str) -> Any:
    """The library holds a sheet as one rectangle, so a stray cell in a far corner makes it huge."""
    from python_calamine import CalamineError

    try:
        return workbook.get_sheet_by_name(name)
    except CalamineError as error:
        if "limit exceeded" in str(error):
            raise out_of_memory("spreadsheet") from error
        raise


def _top(sheet: Any) -> list[list[Any]]:
    return list(islice(sheet.iter_rows(), PREVIEW_ROWS)) if sheet.height else []


def _is_position(word: str, sheet: Any) -> bool:
    return word.isdecimal() and int(word) < sheet.width


def _convert(sheet: Any, warnings: list[str]) -> Converted:
    rows = sheet.iter_rows()  # from the sheet's first row, but from the first column that is in use
    if sheet.width == 1:  # separated text that was opened without being split
        lines = (" ".join(str(cell).splitlines()) for (cell, *_) in rows)
        return Converted(join_lines(lines), "row", separators=SEPARATORS, warnings=warnings)
    return Converted(join_lines("\t".join(map(spell, row)) for row in rows), "row", warnings=warnings)
