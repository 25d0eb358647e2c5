"""Sites from GeoJSON, and from any other JSON or JSON lines."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import count
from typing import Any

from backhaul.readers.refusals import fault, quote
from backhaul.readers.sites.columns import Columns, chosen_numbers, no_place
from backhaul.readers.sites.headings import meaning_of
from backhaul.readers.sites.properties import PropertyReader
from backhaul.readers.sites.records import Place, Reading
from backhaul.readers.sites.tables import read_table
from backhaul.readers.tables.text.from_json import DECODER, SPACE, is_pandas_column, without_remarks

_LONGEST_PATH = 200


def read_json(text: str, wanted: Mapping[str, str], reading: Reading) -> None:
    try:
        values = list(_values(without_remarks(text).replace("\x1e", " ")))
        document = values[0] if len(values) == 1 else values
        if table := _as_table(document):
            read_table(((Place("record", number), cells) for number, cells in enumerate(table)), wanted, reading)
        else:
            _Walk(wanted, reading).read(document)
    except json.JSONDecodeError as error:
        kind = "GeoJSON" if '"Feature' in text else "JSON"
        reason = f"it is cut short or mistyped at line {error.lineno}, character {error.colno}"
        raise fault("file", f"the {kind} file cannot be read: {reason}") from None
    except RecursionError:
        raise fault("file", "the JSON is nested too deeply") from None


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
        is_rows = document and all(isinstance(row, list) for row in document) and not any(map(_has_objects, document))
        return [list(map(_text, row)) for row in document] if is_rows else None
    columns = {
        name: dict(enumerate(column)) if isinstance(column, list) else column
        for name, column in (document.items() if isinstance(document, dict) else ())
        if (isinstance(column, list) and not _has_objects(column))
        or (isinstance(column, dict) and is_pandas_column(column))
    }
    if len(columns) < 2 or (len(columns) < len(document) and _has_objects(list(document.values()), deep=True)):
        return None
    labels = dict.fromkeys(label for column in columns.values() for label in column)
    if uneven := [name for name, column in columns.items() if len(column) != len(labels)]:
        raise fault("file", f"the JSON's lists differ in length: {quote(uneven[0])} has fewer than {len(labels):,}")
    return [list(columns), *([_text(column[label]) for column in columns.values()] for label in labels)]


def _has_objects(values: list[Any], deep: bool = False) -> bool:
    return any(isinstance(each, dict) or (deep and isinstance(each, list) and _has_objects(each)) for each in values)


def _text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    return "" if value is None else str(value).encode(errors="replace").decode()  # JSON may hold half a character.


class _Walk:
    """Finds sites wherever they lie. What shares a list with a site is a row of that list, and is accounted for."""

    def __init__(self, wanted: Mapping[str, str], reading: Reading) -> None:
        self._wanted, self._reader, self._numbers = wanted, PropertyReader(wanted, reading), count(1)
        self._first_headings: list[str] = []

    def read(self, document: Any) -> None:
        self._visit([("", document)], is_a_list=False)
        self._reader.check_choices() if next(self._numbers) > 1 else self._refuse(document)

    def _visit(self, members: list[tuple[str, Any]], is_a_list: bool) -> None:
        are_sites = [self._is_site(value) for _, value in members]
        are_rows = any(are_sites) and (is_a_list or all(isinstance(value, dict) for _, value in members))
        for (key, value), is_site in zip(members, are_sites, strict=True):
            within = list(self._sites_within(value))
            if is_site or (are_rows and not within):
                self._add(key, value, skipped=within)
            if isinstance(value, list):
                self._visit([("", each) for each in value], is_a_list=True)
            elif within:
                self._visit([(name, value[name]) for name in (within if is_site else value)], is_a_list=False)

    def _sites_within(self, value: Any) -> Iterator[str]:
        """The members of an object that hold sites of their own."""
        for name, member in value.items() if isinstance(value, dict) and not _is_feature(value) else ():
            if not _names_a_place(name) and self._holds_sites(member):
                yield name

    def _holds_sites(self, value: Any) -> bool:
        if isinstance(value, list):
            return any(map(self._holds_sites, value))
        return self._is_site(value) or any(True for _ in self._sites_within(value))

    def _is_site(self, value: Any) -> bool:
        if not isinstance(value, dict):
            return False
        if _is_feature(value):
            return True
        own = {
            name: member
            for name, member in value.items()
            if _names_a_place(name) or not isinstance(member, dict | list)
        }
        headings = list(_flattened(value if self._wanted.keys() & {"lat", "lon"} else own))
        if not self._first_headings and len(own) > 1:
            self._first_headings = list(_flattened(value))
        return Columns.of(headings, chosen_numbers(headings, self._wanted)).have_a_place

    def _add(self, key: str, value: Any, skipped: list[str]) -> None:
        number, members = next(self._numbers), value if isinstance(value, dict) else {}
        if not _is_feature(members):
            own = _flattened({name: member for name, member in members.items() if name not in skipped})
            self._reader.add(Place("record", number), {"key.id": key} | own)
            return
        properties = {"feature.id": _text(members.get("id")) or key}
        properties |= _flattened(
            {name: members[name] for name in members.keys() - {"id", "type", "geometry", "properties"}}
        )
        properties |= _flattened(members["properties"]) if isinstance(members.get("properties"), dict) else {}
        if (point := _single_point(members.get("geometry"))) is None:
            self._reader.pass_over(Place("feature", number), properties)
        elif len(point) < 2:
            raise fault("file", f"feature {number} has no coordinates")
        else:
            self._reader.add(Place("feature", number), properties, (_text(point[0]), _text(point[1])))

    def _refuse(self, document: Any) -> None:
        if isinstance(document, dict) and document.get("type") == "FeatureCollection":
            return
        raise no_place(self._first_headings)


def _is_feature(value: dict[str, Any]) -> bool:
    geometry = value.get("geometry")
    return value.get("type") == "Feature" or (isinstance(geometry, dict) and "type" in geometry)


def _names_a_place(name: str) -> bool:
    return name.lower() == "geo" or ((meaning := meaning_of(name)) is not None and meaning.field == "point")


def _single_point(geometry: Any) -> list[Any] | None:
    match geometry:
        case {"type": "Point", "coordinates": list(point)} | {"type": "MultiPoint", "coordinates": [list(point)]}:
            return point
        case {"type": "Point"}:
            return []
        case {"type": "GeometryCollection", "geometries": [only]}:
            return _single_point(only)
    return None


def _flattened(value: Any, path: str = "") -> dict[str, str]:
    """What is nested goes by its path, such as plan.demand_mbps. Some programs nest JSON as text."""
    if isinstance(value, str) and value.startswith('{"'):
        with suppress(ValueError):
            value = DECODER.decode(value)
    if isinstance(value, dict):
        members = list(value.items())
    elif isinstance(value, list) and _has_objects(value):
        members = [(str(number), member) for number, member in enumerate(value)]
    else:
        return {path: _text(value)}
    paths = ((f"{path}.{_text(name)}".removeprefix(".")[-_LONGEST_PATH:], member) for name, member in members)
    return {inner: text for each, member in paths for inner, text in _flattened(member, each).items()}
