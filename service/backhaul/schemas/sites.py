"""What POST /sites takes and answers: from a file's sites to the macro and the cells of a plan."""

from collections import Counter
from collections.abc import Sequence
from itertools import count
from typing import Annotated, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from backhaul.core.channel.geodesy import distance_m
from backhaul.errors import InvalidInputError
from backhaul.readers.refusals import counted, fault, listing, quote
from backhaul.readers.sites.coordinates import point_of
from backhaul.readers.sites.formats import read_list
from backhaul.readers.sites.records import COLUMN_OPTIONS, Choices, Reading, Record, Unreadable, named
from backhaul.readers.sites.site_reader import SiteReader
from backhaul.readers.tables.column_names import fold
from backhaul.schemas.base import Output, optional
from backhaul.schemas.site import MAX_CELLS, Cell, DemandMbps, Macro, Site, cell_faults, site_warnings, swapped_sites
from backhaul.schemas.spans import MessageSpan, warning_fields

Checked = TypeVar("Checked", bound=Site)

_SHOWN_FAULTS, _MOST_WARNINGS = 5, 100
_FARTHEST_NEIGHBOUR_M = 20e3
_OPTIONAL = {"height_m", "antenna_gain_dbi", "azimuth_deg", "path_loss_db", "tx_power_dbm", "line_of_sight"}
_KEPT_NAME_CHARACTERS = 75  # With its place, a name must still be short enough.

Word = Annotated[str, Field(min_length=1, max_length=200)]


class SiteOptions(BaseModel):
    """How to read a file, and which of its sites to plan."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    macro: str = Field("macro", max_length=200)
    """The name of the site that is the macro, or its latitude and longitude with a comma between."""
    radius_m: float | None = Field(None, gt=0)
    """Take only the sites so near to the macro."""
    demand_mbps: DemandMbps | None = None
    """For each site whose demand is empty."""
    name_column: Word | None = None
    """A heading, or a number from 0. By default this and the next four are found by their usual headings."""
    lat_column: Word | None = None
    lon_column: Word | None = None
    """The same as `lat_column`, if one column holds both."""
    demand_column: Word | None = None
    loss_column: Word | None = None
    sheet: Word | None = None
    """Of a workbook, by default the longest that reads as a site list. Or a GeoPackage's layer."""
    encoding: Word | None = None
    """Of a text file, such as cp1251 or gbk. By default UTF-8, what the file declares, or a guess with a warning."""
    crs: Word | None = None
    """Of the coordinates, such as EPSG:25832. By default what the file states, or else WGS 84."""

    def choices(self) -> Choices:
        columns = {field: word for field, option in COLUMN_OPTIONS.items() if (word := getattr(self, option))}
        return Choices(columns, self.sheet, self.encoding, self.crs)


class SiteList(Output):
    """`macro` and `cells` are those of POST /plans."""

    macro: Macro
    cells: list[Cell]
    warnings: list[str]
    warning_spans: list[list[MessageSpan]] | None = optional()
    """Each warning in parts. Only if one of them names an option."""

    @classmethod
    def read(cls, data: bytes, options: SiteOptions) -> Self:
        reading = read_list(data, options.choices(), SiteReader(options.choices().columns))
        records, warnings = reading.sites, reading.warnings()[:_MOST_WARNINGS]
        if not records:
            raise fault("file", "; ".join(["the file holds no sites", *warnings])[:1000])
        sites = _checked(Macro, records, [{"name": record.name} for record in records], [])
        macro, own = _find_macro(options.macro, records, sites)
        others = [(record, site) for at, (record, site) in enumerate(zip(records, sites, strict=True)) if at != own]
        if not others:
            raise fault("file", "the file holds no site but the macro")
        # Before the radius, which would drop a site with swapped coordinates unseen.
        _refuse([(others[at][0], reason) for at, reason in swapped_sites(macro, [site for _, site in others])])
        if reading.has_bare_axes:
            _check_degrees(macro, [site for _, site in others])
        if own is not None:
            (macro,) = _checked(Macro, [records[own]], [{"name": macro.name}], warnings)
        chosen = _within(options.radius_m, macro, others, warnings)

        names = _distinct_names(chosen, warnings)
        defaults: list[dict[str, object]] = [
            {"name": name, "demand_mbps": options.demand_mbps or 0.0} for name in names
        ]
        cells = _checked(Cell, chosen, defaults, warnings)
        if any(cell.path_loss_db for cell in cells):
            warnings.append("a site's path loss takes the model's place, and was taken to leave out the antenna gains")
        _tell_of_defaults(options.demand_mbps, chosen, reading, warnings)
        _refuse([(chosen[at], reason) for at, _, reason in cell_faults(macro, cells)])
        return cls(macro=macro, cells=cells, **warning_fields(warnings + site_warnings(macro, cells)))


def _distinct_names(records: Sequence[Record], warnings: list[str]) -> list[str]:
    """Public lists repeat an id for each operator or sector."""
    uses = Counter(record.name for record in records)
    if repeated := [record for record in records if uses[record.name] > 1]:
        warnings.append(f"these share their names, so each gained its place in the file: {named(repeated)}")
    names = []
    for record in records:
        name = record.name
        if uses[name] > 1:
            stem = f"{name[:_KEPT_NAME_CHARACTERS]} ({record.place}"
            # Several may be on one line.
            name = next(free for n in count(1) if (free := f"{stem}, {n})" if n > 1 else f"{stem})") not in uses)
            uses[name] = 1
        names.append(name)
    return names


def _tell_of_defaults(
    default_mbps: float | None, records: Sequence[Record], reading: Reading, warnings: list[str]
) -> None:
    if not (lacking := [str(record) for record in records if "demand_mbps" not in record.fields]):
        return
    if default_mbps is None:
        unread = f". Note that {reading.about_unread_headings()}" if reading.unread_headings else ""
        raise fault("demand_mbps", f"give a default, since the file has no demand for {listing(lacking, 200)}{unread}")
    warnings.append(
        f"the default demand of {default_mbps:g} Mbit/s stands in for {counted(len(lacking), 'site')} "
        f"of {len(records):,}: {listing(lacking, 200)}"
    )


def _check_degrees(macro: Macro, others: Sequence[Macro]) -> None:
    if (nearest_m := distance_m(macro.place, [site.place for site in others]).min()) > _FARTHEST_NEIGHBOUR_M:
        raise fault(
            "crs",
            f"as degrees, x and y put the nearest site {nearest_m / 1e3:,.0f} km from the macro, so they seem to be a "
            "local grid; convert them, or give their system, which is EPSG:4326 if they are degrees",
        )


def _checked(
    model: type[Checked], records: Sequence[Record], defaults: Sequence[dict[str, object]], warnings: list[str]
) -> list[Checked]:
    """A field that a plan can do without is left out if it is wrong, with a warning."""
    sites, faults, left_out = [], [], []
    for record, default in zip(records, defaults, strict=True):
        given = {field: value for field, value in record.fields.items() if field in model.model_fields}
        wrong = {field: f"{field}: {value.reason}" for field, value in given.items() if isinstance(value, Unreadable)}
        while wrong.keys() <= _OPTIONAL:
            try:
                sites.append(model.model_validate(default | {field: given[field] for field in given.keys() - wrong}))
                left_out += [f"{record}: {reason}" for reason in wrong.values()]
                break
            except ValidationError as error:
                wrong |= {
                    "".join(map(str, each["loc"][:1])): _reason(each["loc"], each["type"], each["msg"])
                    for each in error.errors()
                }
        faults += [(record, reason) for field, reason in wrong.items() if field not in _OPTIONAL]
    _refuse(faults)
    if left_out:
        warnings.append(f"these values were not read: {listing(left_out)}")
    return sites


def _reason(location: Sequence[object], kind: str, message: str) -> str:
    if not location:
        return message
    return f"{location[0]} is missing" if kind == "missing" else f"{location[0]}: {message}"


def _refuse(faults: Sequence[tuple[Record, str]]) -> None:
    if faults:
        raise InvalidInputError(*(("file", f"{record}: {reason}") for record, reason in faults[:_SHOWN_FAULTS]))


def _find_macro(wanted: str, records: Sequence[Record], sites: Sequence[Macro]) -> tuple[Macro, int | None]:
    """The macro, and its position among the sites if it is one of them."""
    found = [at for at, site in enumerate(sites) if site.name == wanted]
    found = found or [at for at, record in enumerate(records) if fold(record.name) == fold(wanted)]
    if len(found) == 1:
        return sites[found[0]], found[0]
    if found:
        places = listing(str(records[at].place) for at in found)
        raise fault("macro", f"{quote(wanted)} names several sites: {places}; give its latitude,longitude")
    try:
        lat, lon, _ = point_of(wanted, "lat")
        return Macro(lat=lat, lon=lon), None
    except ValidationError as error:
        raise fault("macro", error.errors()[0]["msg"]) from None
    except ValueError:
        pass  # It is no place either.
    names = listing((quote(record.name) for record in records), 200)
    raise fault("macro", f"no site is named {quote(wanted)}; give its latitude,longitude, or one of {names}")


def _within(
    radius_m: float | None, macro: Macro, others: Sequence[tuple[Record, Macro]], warnings: list[str]
) -> list[Record]:
    away_m = distance_m(macro.place, [site.place for _, site in others])
    chosen = [record for (record, _), metres in zip(others, away_m, strict=True) if not radius_m or metres <= radius_m]
    if not chosen:
        raise fault("radius_m", f"no site is so near; the nearest is {away_m.min():,.0f} m from the macro")
    if len(chosen) > MAX_CELLS:
        fitting_m = sorted(away_m)[MAX_CELLS]
        reason = f"a plan takes {MAX_CELLS:,} cells, not {len(chosen):,}; give a radius below {int(fitting_m):,} m"
        raise fault("radius_m", reason)
    if beyond := len(others) - len(chosen):
        warnings.insert(0, f"left out for lying beyond {radius_m:,g} m: {counted(beyond, 'site')}")
    return chosen
