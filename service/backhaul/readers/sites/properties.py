"""Sites that each have their own properties, as in JSON and on maps."""

import re
from collections.abc import Mapping
from html import unescape
from itertools import islice

from backhaul.readers.limits import check_parts
from backhaul.readers.sites.columns import SiteColumns, chosen_numbers, no_such_column
from backhaul.readers.sites.headings import may_matter, meaning_of
from backhaul.readers.sites.quantities import is_empty, is_number
from backhaul.readers.sites.records import SHOWN_ROWS, Place, Reading, Top
from backhaul.readers.sites.row import NO_SINGLE_POINT, Row
from backhaul.readers.tables.column_names import fold

_DESCRIPTIONS = ("description", "desc", "cmt")
_OF_THE_FORMAT = ("geometry.", "bbox")
_LONGEST_DESCRIPTION, _MOST_SHOWN = 100_000, 200
_CELL_END = re.compile(r"</t[dh]\s*>", re.IGNORECASE)
_LINE_END = re.compile(r"<(?:/tr|br|/p|/li|/div|table)\b[^<>]*>", re.IGNORECASE)
_TAG = re.compile(r"<[^<>]*>")
_LABELLED = re.compile(r"([^:=]{1,60})[:=](.*)")
_GEOMETRY = {"lon": "geometry longitude", "lat": "geometry latitude"}


class PropertyReader:
    def __init__(self, wanted: Mapping[str, str], reading: Reading) -> None:
        self._wanted, self._reading = wanted, reading
        self._chosen = set(map(fold, wanted.values()))
        self._columns: dict[tuple[str, ...], SiteColumns] = {}
        self._matters: dict[str, bool] = {}
        """For every name that has been met."""
        self._first: list[dict[str, str]] = []

    def add(self, place: Place, properties: Mapping[str, str], lon_lat: tuple[str, str] | None = None) -> None:
        """A map's point counts for more than any property."""
        if len(self._first) < SHOWN_ROWS:
            self._show(with_descriptions(properties), lon_lat)
        self._row(properties, lon_lat).add_to(self._reading, place)

    def pass_over(self, place: Place, properties: Mapping[str, str], why: str = NO_SINGLE_POINT) -> None:
        self._reading.pass_over(self._row(properties, None).record(place), why)

    def check_choices(self) -> None:
        """A column that the planner chose may be missing from some sites, but not from all."""
        headings = [*self._matters]
        for field, word in self._wanted.items():
            if fold(word) not in map(fold, headings):  # Properties have no order, and so no numbers.
                raise no_such_column(field, word, headings)

    def _show(self, properties: Mapping[str, str], lon_lat: tuple[str, str] | None) -> None:
        shown = {name: value for name, value in properties.items() if not name.startswith(_OF_THE_FORMAT)}
        self._first.append(
            dict(islice(shown.items(), _MOST_SHOWN)) | dict(zip(_GEOMETRY.values(), lon_lat or (), strict=False))
        )
        headings = list(dict.fromkeys(name for each in self._first for name in each))
        columns = SiteColumns.of(headings, chosen_numbers(headings, dict(self._wanted) | _GEOMETRY))
        rows = [[each.get(name, "") for name in headings] for each in self._first]
        self._reading.top = Top(headings, rows, columns.by_option)

    def _row(self, properties: Mapping[str, str], lon_lat: tuple[str, str] | None) -> Row:
        for name in (properties := with_descriptions(properties)):
            if name not in self._matters:
                self._matters[name] = bool(meaning_of(name) or may_matter(name) or fold(name) in self._chosen)
            if not self._matters[name] and is_number(properties[name]) and not name.startswith(_OF_THE_FORMAT):
                self._reading.unread_headings[name] = None
        given = {name: value for name, value in properties.items() if self._matters[name] and not is_empty(value)}
        check_parts(len(given))
        given |= zip(_GEOMETRY.values(), lon_lat or (), strict=False)
        if (headings := tuple(given)) not in self._columns:
            self._columns[headings] = self._columns_of(headings, is_on_a_map=lon_lat is not None)
        return Row(self._columns[headings], list(given.values()))

    def _columns_of(self, headings: tuple[str, ...], is_on_a_map: bool) -> SiteColumns:
        chosen = chosen_numbers(headings, dict(self._wanted) | (_GEOMETRY if is_on_a_map else {}))
        columns = SiteColumns.of(headings, chosen)
        lacking = self._wanted.keys() - chosen.keys()
        at = {
            (field, part): number
            for (field, part), number in columns.at.items()
            if field not in lacking and not (is_on_a_map and part)
        }
        rivals = {field: numbers for field, numbers in columns.rivals.items() if field not in lacking}
        columns = SiteColumns(headings, at, rivals)
        columns.check(self._reading, has_own_place=is_on_a_map)
        return columns


def with_descriptions(properties: Mapping[str, str]) -> dict[str, str]:
    """GIS programs export a site's data as a table, or as lines, in its description."""
    found = dict(properties)
    for name, text in properties.items():
        if name.lower() in _DESCRIPTIONS:
            labelled = _labelled_values(text[:_LONGEST_DESCRIPTION])
            found |= {f"{name}.{label}": value for label, value in labelled.items()}
            if may_matter(text, counts_places=False) and not any(map(may_matter, labelled)):
                found[f"{name}, which speaks of a demand or a loss,"] = "?"
    return found


def _labelled_values(html: str) -> dict[str, str]:
    text = " ".join(html.split()) if _CELL_END.search(html) else html.replace("\t", " ")
    lines = unescape(_TAG.sub("", _CELL_END.sub("\t", _LINE_END.sub("\n", text)))).splitlines()
    rows = [[cell.strip() for cell in line.split("\t")[:-1]] for line in lines if "\t" in line]
    if len(rows) == 2 and len(rows[0]) == len(rows[1]) and _are_headings_above_values(*rows):
        return dict(zip(*rows, strict=True))
    pairs = [(row[0].rstrip(":"), row[1]) for row in rows if len(row) == 2]
    pieces = (piece for line in lines if "\t" not in line for piece in re.split(r"[;,] ", line))
    return dict(pairs) | {found[1].strip(): found[2].strip() for found in map(_LABELLED.fullmatch, pieces) if found}


def _are_headings_above_values(upper: list[str], lower: list[str]) -> bool:
    """Mostly they stand beside them."""
    has_numbers = any(cell[:1].isdigit() for cell in upper)
    return not has_numbers and (len(upper) != 2 or all(cell[:1].isdigit() for cell in lower))
