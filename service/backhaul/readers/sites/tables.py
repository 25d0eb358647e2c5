"""Sites from rows of cells beneath their headings, whatever file they came from."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, islice, zip_longest
from typing import NamedTuple

from backhaul.readers.limits import check_parts
from backhaul.readers.refusals import fault, quote
from backhaul.readers.sites.columns import SiteColumns, chosen_numbers, no_place, no_such_column
from backhaul.readers.sites.list_reader import TOP_ROWS, Line, likeliest_headings, top_of
from backhaul.readers.sites.quantities import Cell, is_empty, spelt
from backhaul.readers.sites.records import Place, Reading, Record
from backhaul.readers.sites.row import NO_VALUE, Row
from backhaul.readers.tables.text.lines import without_stray_blanks

_COMMENT = re.compile(r"\s*[#%]+(\s|$)")  # A row such as "#1 Main,48.1,11.2" is a site.
_MOST_TABLES = 100
_WITH_UNITS = ("demand_mbps", "loss_db")


class Header(NamedTuple):
    columns: SiteColumns
    rows: range
    """Of the top ones: none for a bare table, and two if there is a row of units."""


def sites_among(top: Sequence[Line], wanted: Mapping[str, str]) -> int | None:
    """How well the top of a file reads as a list: its sites, or None if it has no headings."""
    if not (header := _header_by_meaning(top, wanted)):
        return None
    return sum(Row(header.columns, cells).record(place).is_located for place, cells in top[header.rows.stop :])


def read_table(lines: Iterable[Line], wanted: Mapping[str, str], reading: Reading) -> None:
    rest = iter(lines)
    top = list(islice(rest, TOP_ROWS))
    if not top:
        raise fault("file", "the file is empty")
    if not (header := _header_by_meaning(top, wanted)):
        headings, below = likeliest_headings(top)
        found = chosen_numbers(headings, wanted)
        reading.top = top_of(headings, below, SiteColumns.of(headings, found).by_option)
        missing = next((field for field in wanted if field not in found), None)
        raise no_such_column(missing, wanted[missing], headings) if missing else no_place(headings)
    reading.top = top_of(header.columns.headings, top[header.rows.stop :], header.columns.by_option)
    for place, _ in top[: header.rows.start]:
        reading.pass_over(Record(place), "for lying above the headings")
    columns, tables = _taken_up(header, top, reading), 1
    for place, cells in chain(top[header.rows.stop :], rest):
        if _is_comment(cells):
            reading.pass_over(Record(place), "as a comment; if that is a site, take the mark off its name")
            continue
        row = Row(columns, fitted(place, cells, len(columns.headings)) if header.rows else cells)
        may_be_headings = tables < _MOST_TABLES and _may_be_headings(row, place)
        if may_be_headings and (again := _header_by_meaning([(place, cells)], wanted)):
            # Lists that were joined keep their own headings, unless those are repeated without their units.
            if _headings(cells) != _headings(top[header.rows.start][1]):
                columns = _taken_up(again, [(place, cells)], reading)
            reading.pass_over(Record(place), "as further headings")
            tables += 1
        else:
            row.add_to(reading, place)


def _taken_up(header: Header, top: Sequence[Line], reading: Reading) -> SiteColumns:
    columns = header.columns
    columns.check(reading)
    if len(header.rows) == 2:
        units_place, units = top[header.rows[1]]
        reading.doubts.append(f"{units_place} was read as a part of the headings")
        _check_units(columns, _headings(top[header.rows[0]][1]), _headings(units), units_place)
    if ("name", "") not in columns.at:
        reading.doubts.append("no column is called name or id, so each site is named after its place in the file")
    return columns


def _check_units(columns: SiteColumns, headings: list[str], units: list[str], place: Place) -> None:
    for (field, _), number in SiteColumns.of(headings, {}).at.items():
        if field in _WITH_UNITS and (field, "") not in columns.at:
            raise fault("file", f"{place}: {quote(units[number])} is not a known unit of {field}")


def _header_by_meaning(top: Sequence[Line], wanted: Mapping[str, str]) -> Header | None:
    """Of the rows above the first site, the one that names most. A title may speak of a location too."""
    found: list[Header] = []
    for at, (place, cells) in enumerate(top):
        check_parts(len(headings := _headings(cells)))
        if any(Row(each.columns, cells).record(place).is_located for each in found):
            break
        chosen = chosen_numbers(headings, wanted)
        columns = SiteColumns.of(headings, chosen)
        is_header = columns.have_a_place and len(chosen) == len(wanted)
        if is_header and Row(columns, cells).record(place).is_located:  # Its columns were given by number.
            return Header(SiteColumns.of([""] * len(headings), chosen), range(at, at))
        if at + 1 < len(top) and (with_units := _with_units(columns, wanted, top[at + 1][1])):
            found.append(Header(with_units, range(at, at + 2)))
        elif is_header:
            found.append(Header(columns, range(at, at + 1)))
    return max(found, key=lambda header: len(header.columns.at), default=None)


def _with_units(columns: SiteColumns, wanted: Mapping[str, str], below: Sequence[Cell]) -> SiteColumns | None:
    """The columns of headings that go on in a second row, with units or with degrees, minutes and seconds."""
    units = ["" if is_empty(text) or text.lower() in NO_VALUE else text for text in _headings(below)]
    if any(text.lstrip("+-")[:1].isdigit() for text in units) or _is_comment(below):
        return None
    if (name_at := columns.at.get(("name", ""), len(units))) < len(units):
        units[name_at] = ""
    # A heading may be merged over both rows.
    parts = [
        (upper, "" if lower == upper else lower) for upper, lower in zip_longest(columns.headings, units, fillvalue="")
    ]
    joined = [" ".join(both).strip() for both in parts]
    chosen = chosen_numbers(joined, wanted) | chosen_numbers(units, wanted) | chosen_numbers(columns.headings, wanted)
    found = SiteColumns.of(joined, chosen)
    is_telling = any(parts[number][1] for number in (*found.at.values(), *columns.at.values()))
    return found if found.have_a_place and len(chosen) == len(wanted) and columns.at and is_telling else None


def _headings(cells: Sequence[Cell]) -> list[str]:
    return list(map(spelt, cells))


def _is_comment(cells: Sequence[Cell]) -> bool:
    return bool(_COMMENT.match(spelt(cells[0])))


def _may_be_headings(row: Row, place: Place) -> bool:
    written = [spelt(row.cell(field)) for field in ("lat", "lon", "point")]
    return any(text[:1].isalpha() for text in written) and not row.record(place).is_located


def fitted(place: Place, cells: Sequence[Cell], width: int) -> Sequence[Cell]:
    if all(map(is_empty, cells[width:])):
        return cells
    if len(filled := without_stray_blanks(list(cells), width)) == width:
        return filled
    raise fault(
        "file",
        f"{place} has {len(cells)} cells under {width} headings; name every column, put quotation marks around a name "
        "that holds the separator, and use semicolons between decimal commas",
    )
