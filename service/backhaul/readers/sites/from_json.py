"""A list from GeoJSON, and from any other JSON or JSON lines."""

import json
from collections.abc import Iterator
from typing import Any

from backhaul.readers.json_values import DECODER, SPACE, is_pandas_column, without_remarks
from backhaul.readers.refusals import fault, quote
from backhaul.readers.sites.json_objects import has_objects, text_of
from backhaul.readers.sites.list_reader import ListReader
from backhaul.readers.sites.records import Place, Reading


def read_json(text: str, reader: ListReader, reading: Reading) -> None:
    try:
        values = list(_values(without_remarks(text).replace("\x1e", " ")))
        document = values[0] if len(values) == 1 else values
        if isinstance(document, dict) and (crs := _crs_in(document)):
            reading.stated_crs[crs] = None
        if table := _as_table(document):
            reader.read_table(((Place("record", number), cells) for number, cells in enumerate(table)), reading)
        else:
            reader.read_objects(document, reading)
    except json.JSONDecodeError as error:
        kind = "GeoJSON" if '"Feature' in text else "JSON"
        reason = f"it is cut short or mistyped at line {error.lineno}, character {error.colno}"
        raise fault("file", f"the {kind} file cannot be read: {reason}") from None
    except RecursionError:
        raise fault("file", "the JSON is nested too deeply") from None


def _crs_in(document: dict[str, Any]) -> str | None:
    """It is taken out, since it is no row."""
    match document.get("crs"):
        case {"properties": {"name": str(crs)}} | {"properties": {"code": str(crs)}} | str(crs):
            del document["crs"]
            return crs
    return None


def _values(text: str) -> Iterator[Any]:
    at = 0
    while (space := SPACE.match(text, at)) and space.end() < len(text):
        value, at = DECODER.raw_decode(text, space.end())
        yield value


def _as_table(document: Any) -> list[list[str]] | None:
    """The headings and rows of a list for each row or for each column, as pandas writes them."""
    if isinstance(document, dict) and all(isinstance(document.get(name), list) for name in ("columns", "data")):
        document = [document["columns"], *document["data"]]
    if isinstance(document, list):
        is_rows = document and all(isinstance(row, list) for row in document) and not any(map(has_objects, document))
        return [list(map(text_of, row)) for row in document] if is_rows else None
    columns = {
        name: dict(enumerate(column)) if isinstance(column, list) else column
        for name, column in (document.items() if isinstance(document, dict) else ())
        if (isinstance(column, list) and not has_objects(column))
        or (isinstance(column, dict) and is_pandas_column(column))
    }
    if len(columns) < 2 or (len(columns) < len(document) and _holds_objects(document)):
        return None
    labels = dict.fromkeys(label for column in columns.values() for label in column)
    if uneven := [name for name, column in columns.items() if len(column) != len(labels)]:
        raise fault("file", f"the JSON's lists differ in length: {quote(uneven[0])} has fewer than {len(labels):,}")
    return [list(columns), *([text_of(column[label]) for column in columns.values()] for label in labels)]


def _holds_objects(document: dict[str, Any]) -> bool:
    return any(isinstance(each, dict) or (isinstance(each, list) and has_objects(each)) for each in document.values())
