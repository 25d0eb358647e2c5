"""What the previews of a site list and of a list of links answer."""

from collections import Counter
from collections.abc import Iterable
from itertools import chain
from typing import Self

from backhaul.readers.sites.formats import preview_list
from backhaul.readers.sites.records import Top
from backhaul.readers.sites.site_reader import SiteReader
from backhaul.readers.tables.column_names import fold
from backhaul.schemas.base import Output
from backhaul.schemas.links import LinkOptions
from backhaul.schemas.sites import SiteOptions

_MOST_COLUMNS, _MOST_NAMES, _MOST_CHARACTERS = 200, 2000, 100


class ListColumn(Output):
    name: str
    """Empty where the file gives none."""
    option: str
    """What stands for it in an option such as `lat_column`."""


class ListPreview(Output):
    """The top of a list, and how it is read with the options that were given."""

    columns: list[ListColumn]
    rows: list[list[str]]
    read_as: dict[str, int]
    """For each option that chooses a column, the number of the one that is read, from 0."""
    missing: list[str]
    """The options that must still be given, all at once. The list itself may have faults even so."""
    names: list[str]
    """Of the first 2,000 sites, from which to choose the macro."""

    @classmethod
    def of_sites(cls, data: bytes, options: SiteOptions) -> Self:
        reading = preview_list(data, options.choices(), SiteReader(options.choices().columns))
        read_as, names = reading.top.read_as, [site.name for site in reading.sites]
        is_settled = {
            "lat_column": names or "lat_column" in read_as,
            "lon_column": names or "lon_column" in read_as,
            "macro": options.macro != "macro" or "macro" in map(fold, names or chain(*reading.top.rows)),
            "demand_column": options.demand_mbps is not None
            or "demand_column" in read_as
            or any("demand_mbps" in site.fields for site in reading.sites),
        }
        return cls._of(reading.top, [option for option, is_given in is_settled.items() if not is_given], names)

    @classmethod
    def of_links(cls, data: bytes, options: LinkOptions) -> Self:
        reading = preview_list(data, options.choices(), options.reader())
        read_as = reading.top.read_as
        values = (
            ["sent_column", "received_column"] if options.sent_column or options.received_column else ["loss_column"]
        )
        needed = ["from_column", "to_column", *([] if {"sent_column", "received_column"} <= read_as.keys() else values)]
        missing = [] if reading.links else [option for option in needed if option not in read_as]
        if reading.includes_antennas is None and options.antenna_gains is None:
            missing.append("antenna_gains")
        return cls._of(reading.top, missing, [])

    @classmethod
    def _of(cls, top: Top, missing: list[str], names: list[str]) -> Self:
        """A file with no table at all is left to be refused for its own reason."""
        headings, uses = _clipped(top.headings), Counter(map(fold, top.headings))
        columns = [
            ListColumn(name=name, option=name if name and name == whole and uses[fold(name)] == 1 else str(number))
            for number, (name, whole) in enumerate(zip(headings, top.headings, strict=False))
        ]
        return cls(
            columns=columns,
            rows=[_clipped(row) + [""] * (len(columns) - len(row)) for row in top.rows],
            read_as={option: number for option, number in top.read_as.items() if number < _MOST_COLUMNS},
            missing=missing if columns else [],
            names=[name[:_MOST_CHARACTERS] for name in names[:_MOST_NAMES]],
        )


def _clipped(row: Iterable[str]) -> list[str]:
    return [cell[:_MOST_CHARACTERS] for cell in row][:_MOST_COLUMNS]
