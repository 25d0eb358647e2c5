"""A list from a workbook, or from a table of typed columns such as Parquet."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from functools import partial
from itertools import chain, islice
from statistics import mode
from typing import Any

from backhaul.messages import mention
from backhaul.readers.isolation import isolated
from backhaul.readers.refusals import fault, listing, quote
from backhaul.readers.sites.from_text import read_text
from backhaul.readers.sites.list_reader import TOP_ROWS, Line, ListReader
from backhaul.readers.sites.quantities import Cell, bits_per_second, spelt
from backhaul.readers.sites.records import Choices, Place, Reading
from backhaul.readers.tables.column_names import fold
from backhaul.readers.tables.formats import open_table
from backhaul.readers.tables.sheet_marks import number_format_texts
from backhaul.readers.tables.workbook import Workbook, read_instead_of, unsplit_lines


def read_workbook(data: bytes, choices: Choices, reader: ListReader) -> Reading:
    return isolated(partial(_read_workbook, choices, reader), "spreadsheet", data, ())


def _read_workbook(choices: Choices, reader: ListReader, data: bytes, _: Sequence[str]) -> Reading:
    workbook, reading = Workbook(data), Reading()
    sheet = _chosen_sheet(workbook, choices) if choices.sheet else _likeliest_sheet(workbook, reader, reading)
    rows = workbook.rows(sheet, reading.doubts, spreads_text=True)
    if units := [text for text in number_format_texts(data) if bits_per_second(text) not in (None, 1e6)]:
        reading.doubts.append(f"a number format shows {quote(units[0])}, which is not read; put a unit in the heading")
    if sheet.width == 1:
        read_text("\n".join(unsplit_lines(rows)), reader, reading, "row")
    else:
        reader.read_table(_lines(rows), reading)
    return reading


def _chosen_sheet(workbook: Workbook, choices: Choices) -> Any:
    for name in workbook.names:
        if fold(name) == fold(choices.sheet or ""):
            return workbook.sheet(name)
    raise fault("sheet", f"{quote(choices.sheet or '')} is not one of {listing(map(quote, workbook.names))}")


def _likeliest_sheet(workbook: Workbook, reader: ListReader, reading: Reading) -> Any:
    def reads_as_a_list(sheet: Any) -> bool:
        return bool(reader.rows_among(list(islice(_lines(sheet.iter_rows()), TOP_ROWS))))

    if not (picked := workbook.pick(reads_as_a_list)):
        raise fault("file", "every visible sheet of the workbook is empty")
    if picked.others:
        advice = "; to read another, set " + mention("sheet")
        reading.doubts.append(read_instead_of(picked.sheet, picked.others) + advice)
    return picked.sheet


def _lines(rows: Iterable[Sequence[Any]]) -> Iterator[Line]:
    for number, row in enumerate(rows, 1):
        cells: list[Cell] = list(map(_cell, row))
        if any(map(spelt, cells)):
            yield Place("row", number), cells


def _cell(value: Any) -> Cell:
    if isinstance(value, timedelta):  # An angle, shown as degrees, minutes and seconds by a format for hours.
        return value / timedelta(hours=1)
    return float(value) if type(value) in (int, float) else str(value)


def read_typed_table(data: bytes, reader: ListReader, reading: Reading) -> None:
    source = open_table(data, (), reading.doubts)
    length = mode([len(column.cells) for column in source.columns] or [0])
    columns = [column for column in source.columns if len(column.cells) == length]
    if not columns:
        raise fault("file", "the file has no table")
    table = source.read([], columns)
    rows = ((Place(table.line_word, number), cells) for number, cells in enumerate(zip(*table.texts, strict=True), 1))
    reader.read_table(chain([(Place("row", 0), [column.name for column in columns])], rows), reading)
