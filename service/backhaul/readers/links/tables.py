"""Links from a table with a row for each, or from a square matrix."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple, Self

from backhaul.readers.links.values import ValueColumns
from backhaul.readers.refusals import fault, quote
from backhaul.readers.sites.columns import SiteColumns, chosen_numbers
from backhaul.readers.sites.list_reader import Line
from backhaul.readers.sites.quantities import Cell, is_empty, is_number, spelt
from backhaul.readers.sites.records import LinkRecord, Place, Reading, Record, Unreadable
from backhaul.readers.sites.tables import fitted
from backhaul.readers.sites.two_ends import NOT_ITS_OWN, TwoEnds, ends_under
from backhaul.readers.tables.column_names import fold


class LinkRows(NamedTuple):
    headings: list[str]
    ends: TwoEnds
    values: ValueColumns

    @classmethod
    def under(cls, headings: list[str], wanted: Mapping[str, str]) -> Self | None:
        chosen = chosen_numbers(headings, wanted)
        if len(chosen) < len(wanted) or not (values := ValueColumns.under(headings, chosen)):
            return None
        ends = _ends_under(headings, chosen, values.terms)
        return cls(headings, ends, values) if ends else None

    def read(self, lines: Iterable[Line], reading: Reading) -> None:
        reading.includes_antennas = self.values.includes_antennas
        for place, cells in lines:
            cells = fitted(place, cells, len(self.headings))
            if list(map(spelt, cells)) == self.headings:
                reading.pass_over(Record(place), "as further headings")
                continue
            near, far = map(_named_or_placed, self.ends.records(place, cells, reading))
            loss_db = _loss_db(self.values, place, cells)
            if not (near and far):
                reading.pass_over(Record(place), "for lacking an end")
            elif loss_db is None:
                reading.pass_over(Record(place), "for having no value")
            else:
                reading.add_link(LinkRecord((near, far), loss_db))
            self.ends.note_unread(self.headings, cells, reading, self.values.terms)


class Matrix(NamedTuple):
    names: list[str]
    """By column. The first holds the rows' names."""

    @classmethod
    def under(cls, headings: list[str], below: Sequence[Line]) -> Self | None:
        """R writes no heading above the rows' names."""
        names = ["", *headings] if below and all(len(cells) == len(headings) + 1 for _, cells in below) else headings
        known = set(map(fold, names[1:])) - {""}
        is_square = len(known) > 1 and any(fold(spelt(cells[0])) in known for _, cells in below)
        # A row for each link has names in its second column too, and may look square from any of its rows.
        has_values = any(is_number(spelt(cell)) or is_empty(cell) for _, cells in below for cell in cells[1:2])
        return cls(names) if is_square and has_values else None

    def read(self, lines: Iterable[Line], reading: Reading) -> None:
        columns = [(name, ValueColumns({at: 1.0}, "dB")) for at, name in enumerate(self.names) if at and name]
        zeros = 0
        for place, cells in lines:
            if not (own := spelt((cells := fitted(place, cells, len(self.names)))[0])):
                reading.pass_over(Record(place), "for having no name")
                continue
            for name, values in columns:
                if fold(name) != fold(own) and (loss_db := _loss_db(values, place, cells)) is not None:
                    zeros += not loss_db
                    if loss_db:
                        reading.add_link(LinkRecord((Record(place, own), Record(place, name)), loss_db))
        if zeros:
            reading.doubts.append(f"a loss of 0 was taken for no link, {zeros:,} times")


def columns_by_option(headings: list[str], wanted: Mapping[str, str]) -> dict[str, int]:
    """Those that are found, be they enough or not. An end without a name goes by its latitude."""
    found = chosen_numbers(headings, wanted)
    values = ValueColumns.under(headings, found)
    terms = list(values.terms) if values else []
    if ends := _ends_under(headings, found, terms):
        for role, end in zip(("from", "to"), ends, strict=True):
            found[role] = end.by_option.get("name_column", end.by_option.get("lat_column", 0))
    found |= zip(("loss",) if len(terms) == 1 else ("sent", "received"), terms, strict=False)
    return {f"{role}_column": number for role, number in found.items()}


def _ends_under(headings: list[str], chosen: Mapping[str, int], of_values: Collection[int]) -> TwoEnds | None:
    if "from" in chosen and "to" in chosen:
        return TwoEnds(*(SiteColumns(headings, {("name", ""): chosen[end]}, {}) for end in ("from", "to")))
    others = [NOT_ITS_OWN if at in of_values else heading for at, heading in enumerate(headings)]
    ends = next((each for each in ends_under(others) if each.are_named or each.are_placed), None)
    return TwoEnds(*map(_only_where, ends)) if ends else None


def _only_where(end: SiteColumns) -> SiteColumns:
    """A site's own height or power is for the site list."""
    return SiteColumns(
        end.headings, {role: at for role, at in end.at.items() if role[0] in ("name", "lat", "lon", "point", "crs")}, {}
    )


def _named_or_placed(end: Record) -> Record | None:
    if end.given_name:
        return Record(end.place, end.given_name)
    if unreadable := [value.reason for value in end.fields.values() if isinstance(value, Unreadable)]:
        raise fault("file", f"{end.place}: {unreadable[0]}")
    return end if end.is_located else None


def _loss_db(values: ValueColumns, place: Place, cells: Sequence[Cell]) -> float | None:
    written = "".join(spelt(cells[at]) for at in values.terms if at < len(cells))
    try:
        loss_db = values.loss_db(cells, "," if "," in written else ".")  # No loss has thousands.
    except ValueError as error:
        raise fault("file", f"{place}: {error}") from None
    if loss_db is not None and loss_db < 0:
        raise fault(
            "file", f"{place}: {quote(f'{loss_db:g}')} is no loss, which is above 0 dB; is it a gain or a level?"
        )
    return loss_db
