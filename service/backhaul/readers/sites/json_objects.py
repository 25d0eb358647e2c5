"""Finds the sites among a JSON document's objects, wherever their lists lie.

What shares a list with a site is a row of that list, and is accounted for. A list is an array, or an object with a
member for each site.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from backhaul.readers.json_values import DECODER, leaves
from backhaul.readers.refusals import fault
from backhaul.readers.sites.columns import SiteColumns, no_place
from backhaul.readers.sites.headings import may_matter, meaning_of
from backhaul.readers.sites.properties import PropertyReader
from backhaul.readers.sites.records import Place, Reading
from backhaul.readers.tables.column_names import fold, leaf

_LONGEST_PATH = 200
_DIGIT = re.compile(r"\d")
_DEEPEST = 5  # How far within a row its coordinates may lie.
_KEY = "its.own.key.id"  # So deep that any other name comes first.
_SHAPE = "LINESTRING"  # Stands for a place that is a list of places.


class _Entry(NamedTuple):
    key: str
    value: Any
    is_listed: bool
    inherited: Mapping[str, str]
    """A unit that is given once, around the list."""


def read_objects(document: Any, wanted: Mapping[str, str], reading: Reading) -> None:
    finder, reader = _Finder(wanted, reading), PropertyReader(wanted, reading)
    entries = list(finder.entries("", document, {}))
    if not entries and not (isinstance(document, dict) and document.get("type") == "FeatureCollection"):
        raise no_place(list(_flattened(_first_row(document))))
    has_a_list = any(entry.is_listed for entry in entries)
    for number, (key, value, is_listed, inherited) in enumerate(entries, 1):
        members = value if isinstance(value, dict) else {}
        if _is_feature(members):
            _add_feature(reader, Place("feature", number), members, {**inherited, _KEY: key})
            continue
        own = {name: member for name, member in members.items() if not finder.is_list_of_sites(name, member)}
        properties = {**inherited, **_flattened(own), _KEY: key}
        if has_a_list and not is_listed and fold(key) != "macro" and "name" not in members:
            reader.pass_over(Place("record", number), properties, "for lying outside the list")  # As a map's centre.
        else:
            reader.add(Place("record", number), properties)
    if entries:
        reader.check_choices()


def has_objects(values: list[Any]) -> bool:
    return any(isinstance(each, dict) for each in values)


def text_of(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(text_of, value))}]"
    return "" if value is None else str(value).encode(errors="replace").decode()  # JSON may hold half a character.


class _Finder:
    def __init__(self, wanted: Mapping[str, str], reading: Reading) -> None:
        self._reading = reading
        self._chosen = frozenset(fold(leaf(wanted[axis])) for axis in ("lat", "lon") if axis in wanted)

    def entries(self, key: str, value: Any, inherited: Mapping[str, str]) -> Iterator[_Entry]:
        if isinstance(value, list):
            yield from self._rows([("", each) for each in value], inherited, is_listed=True)
        elif isinstance(value, dict) and self._place_path(value, most_depth=0) is not None:
            yield from self._rows([(key, value)], inherited, is_listed=False)
        elif isinstance(value, dict):
            members = [(name, member) for name, member in value.items() if isinstance(member, dict | list)]
            inherited = {**inherited, **self._settings(value)}
            yield from self._rows(members, inherited, is_listed=self._has_a_member_for_each_site(value))

    def is_list_of_sites(self, name: str, value: Any) -> bool:
        if isinstance(value, dict):
            return self._has_a_member_for_each_site(value)
        is_array = isinstance(value, list) and not _names_a_place(name)
        return is_array and any(self._place_path(each) is not None for each in value)

    def _has_a_member_for_each_site(self, value: dict[str, Any]) -> bool:
        """Sites of one list have their coordinates in the same spot."""
        paths = [path for member in value.values() if (path := self._place_path(member)) is not None]
        return len(set(paths)) < len(paths)

    def _rows(self, members: list[tuple[str, Any]], inherited: Mapping[str, str], is_listed: bool) -> Iterator[_Entry]:
        most_depth = _DEEPEST if is_listed else 0
        has_sites = any(self._place_path(value, most_depth) is not None for _, value in members)
        for key, value in members:
            if self._place_path(value, most_depth) is not None:
                yield _Entry(key, value, is_listed, inherited)
                for name, member in () if _is_feature(value) else value.items():
                    if self.is_list_of_sites(name, member):
                        yield from self.entries(name, member, inherited)
            elif within := list(self.entries(key, value, inherited)):
                yield from within
            elif has_sites and (not key or isinstance(value, dict)):
                yield _Entry(key, value, is_listed, inherited)

    def _place_path(self, value: Any, most_depth: int = _DEEPEST) -> tuple[str, ...] | None:
        """The names that lead to an object's coordinates, if it has any. One such as `location` adds no depth."""
        if not isinstance(value, dict):
            return None
        plain = tuple(name for name, member in value.items() if not _is_no_place(name, member))
        if _is_feature(value) or _have_a_place(plain, self._chosen):
            return ()
        for name, member in value.items():
            depth = most_depth - (not _names_a_place(name)) if isinstance(member, dict) else -1
            if depth >= 0 and (path := self._place_path(member, depth)) is not None:
                return (name, *path)
        names = tuple(_flattened(value)) if any(_names_an_axis(name) for name in value) else ()
        return () if _have_a_place(names, self._chosen) else None

    def _settings(self, container: dict[str, Any]) -> dict[str, str]:
        settings = {}
        for name, value in container.items():
            if isinstance(value, str) and (meaning := meaning_of(name)) and meaning.field == "unit":
                settings[f"list.{name}"] = value
            elif isinstance(value, str) and may_matter(name, counts_places=False):
                self._reading.unread_headings[name] = None
        return settings


@lru_cache(maxsize=1024)
def _have_a_place(names: tuple[str, ...], chosen: frozenset[str]) -> bool:
    if chosen:
        return chosen <= {fold(leaf(name)) for name in names}
    return SiteColumns.of([name for name in names if meaning_of(name)], {}).have_a_place


def _is_no_place(name: str, value: Any) -> bool:
    """By itself, that is. A document's `location` may also be the name of its town."""
    return isinstance(value, dict) or (_names_a_place(name) and isinstance(value, str) and not _DIGIT.search(value))


def _names_an_axis(name: str) -> bool:
    return (meaning := meaning_of(name)) is not None and meaning.field in ("lat", "lon")


def _first_row(document: Any) -> Any:
    """For a refusal to show its fields."""
    members = document.values() if isinstance(document, dict) else [document]
    return next((each[0] for each in members if isinstance(each, list) and has_objects(each[:1])), document)


def _add_feature(reader: PropertyReader, place: Place, feature: dict[str, Any], defaults: dict[str, str]) -> None:
    foreign = {name: member for name, member in feature.items() if name not in ("id", "type", "geometry", "properties")}
    properties = defaults | {"feature.id": text_of(feature.get("id"))} | _flattened(foreign)
    properties |= _flattened(feature["properties"]) if isinstance(feature.get("properties"), dict) else {}
    if (point := _single_point(feature.get("geometry"))) is None:
        reader.pass_over(place, properties)
    elif len(point) < 2:
        raise fault("file", f"{place} has no coordinates")
    else:
        reader.add(place, properties, (text_of(point[0]), text_of(point[1])))


def _is_feature(value: dict[str, Any]) -> bool:
    geometry = value.get("geometry")
    return value.get("type") == "Feature" or (isinstance(geometry, dict) and "type" in geometry)


def _names_a_place(name: str) -> bool:
    return (meaning := meaning_of(name)) is not None and meaning.field == "point"


def _single_point(geometry: Any) -> list[Any] | None:
    match geometry:
        case {"type": "Point", "coordinates": list(point)} | {"type": "MultiPoint", "coordinates": [list(point)]}:
            return point
        case {"type": "Point"}:
            return []
        case {"type": "GeometryCollection", "geometries": [only]}:
            return _single_point(only)
    return None


def _flattened(value: Any) -> dict[str, str]:
    """What is nested goes by its path, such as plan.demand_mbps."""
    return dict(leaves(value, interpret=_as_property))


def _as_property(path: str, value: Any) -> tuple[str, dict[str, Any] | str]:
    """An object to go into, or text. A list of plain values is one property, since it may be a point."""
    path = path[-_LONGEST_PATH:]
    if isinstance(value, str) and value.startswith('{"'):  # Some programs nest JSON as text.
        with suppress(ValueError):
            value = DECODER.decode(value)
    if isinstance(value, list) and has_objects(value):
        is_shape = len(value) > 1 and _names_a_place(path)
        value = _SHAPE if is_shape else {str(at): each for at, each in enumerate(value)}
    is_ready = isinstance(value, dict) or (isinstance(value, str) and value.isascii())
    return path, value if is_ready else text_of(value)
