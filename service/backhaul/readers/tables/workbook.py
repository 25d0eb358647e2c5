"""Opens .xlsx and .ods workbooks. Formulas give the values that were saved with them."""

import io
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from backhaul.readers.archives import check_unpacked_size
from backhaul.readers.limits import ByteBudget, check_parts, out_of_memory
from backhaul.readers.refusals import listing, quote
from backhaul.readers.tables.sheet_marks import Marks, Merge, marks_of

_CELL_BYTES = 8


class PickedSheet(NamedTuple):
    sheet: Any
    others: list[str]  # the names of the other sheets that could have been read
    rivals: list[str]  # those of them that fit as well


class Workbook:
    def __init__(self, data: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        check_unpacked_size(data)
        self._data, self._book, self._budget = data, CalamineWorkbook.from_filelike(io.BytesIO(data)), ByteBudget()
        check_parts(len(self._book.sheet_names))
        sheets = [about for about in self._book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
        self.names = [about.name for about in sheets]
        self._visible_names = [about.name for about in sheets if about.visible == SheetVisibleEnum.Visible]

    def sheet(self, name: str) -> Any:
        """The library holds a sheet as one rectangle, so a stray cell in a far corner makes it huge."""
        from python_calamine import CalamineError

        try:
            sheet = self._book.get_sheet_by_name(name)
        except CalamineError as error:
            if "limit exceeded" in str(error):
                raise out_of_memory("spreadsheet") from error
            raise
        self._budget.spend(_CELL_BYTES * sheet.height * sheet.width)
        return sheet

    def pick(self, fit_of: Callable[[Any], int | None]) -> PickedSheet | None:
        """The visible sheet that fits best, or among equals the longest. One whose fit is None is never picked."""
        sheets = (sheet for sheet in map(self.sheet, self._visible_names) if sheet.height)
        fits = {sheet: fit for sheet in sheets if (fit := fit_of(sheet)) is not None}
        if not fits:
            return None
        best = max(fits, key=lambda sheet: (fits[sheet], sheet.height))
        others = {sheet.name: fit for sheet, fit in fits.items() if sheet is not best}
        return PickedSheet(best, list(others), [name for name, fit in others.items() if fit == fits[best]])

    def rows(self, sheet: Any, warnings: list[str], spreads_text: bool) -> Iterator[list[Any]]:
        """As the sheet shows them, from its first row, but from the first column that is in use.

        Each of some merged cells gives their value. Text goes to other columns only if `spreads_text`.
        """
        if (marks := marks_of(self._data, sheet.name)) is None:
            warnings.append("in an .xlsb file, merged cells and errors are read as empty; save it as .xlsx")
        return _as_shown(sheet, marks or Marks(), spreads_text) if sheet.height else iter(())


def read_instead_of(sheet: Any, others: Iterable[str]) -> str:
    return f"sheet {quote(sheet.name)} was read, and not {listing(map(quote, others))}"


def unsplit_lines(rows: Iterable[list[Any]]) -> Iterator[str]:
    """A sheet of one column is separated text that was opened without being split."""
    return (" ".join(str(cell).splitlines()) for cell, *_ in rows)


def _as_shown(sheet: Any, marks: Marks, spreads_text: bool) -> Iterator[list[Any]]:
    first_column = sheet.start[1]
    merges_from: dict[int, list[Merge]] = {}
    for merge in marks.merges:
        merges_from.setdefault(merge.rows.start, []).append(merge)
    errors_in: dict[int, dict[int, str]] = {}
    for (number, column), error in marks.errors.items():
        errors_in.setdefault(number, {})[column - first_column] = error

    spreading: list[tuple[range, range, Any]] = []
    for number, cells in enumerate(sheet.iter_rows()):
        for at, error in errors_in.get(number, {}).items():
            if at >= 0:
                cells += [""] * (at + 1 - len(cells))
                cells[at] = error
        spreading = [(rows, places, value) for rows, places, value in spreading if number in rows]
        for rows, columns in merges_from.get(number, ()):
            if 0 <= (at := columns.start - first_column) < len(cells):
                width = len(columns) if spreads_text or not isinstance(cells[at], str) else 1
                spreading.append((rows, range(at, min(at + width, len(cells))), cells[at]))
        for _, places, value in spreading:
            cells[places.start : places.stop] = [value] * len(places)
        yield cells
