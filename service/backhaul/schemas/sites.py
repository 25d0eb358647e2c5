"""What POST /sites takes and answers: from a file's sites to the macro and the cells of a plan."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from backhaul.core.channel.geodesy import distance_m
from backhaul.errors import InvalidInputError
from backhaul.readers.refusals import counted, fault, listing, quote
from backhaul.readers.sites.formats import read_records
from backhaul.readers.sites.records import Record
from backhaul.readers.tables.column_names import fold
from backhaul.schemas.base import MAX_FAULTS, Output
from backhaul.schemas.plan import MAX_CELLS, Cell, DemandMbps, Macro, Site, cell_faults, site_warnings, swapped_sites

Checked = TypeVar("Checked", bound=Site)

_SHOWN_FAULTS = 5


class SiteOptions(BaseModel):
    """Which of a file's sites to plan."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    macro: str = Field("macro", max_length=200)
    """The name of the site that is the macro, or its latitude and longitude with a comma between."""
    radius_m: float | None = Field(None, gt=0)
    """Take only the sites so near to the macro."""
    demand_mbps: DemandMbps | None = None
    """For each site that has no demand of its own."""


class SiteList(Output):
    """`macro` and `cells` are those of POST /plans."""

    macro: Macro
    cells: list[Cell]
    warnings: list[str]

    @classmethod
    def read(cls, data: bytes, options: SiteOptions) -> Self:
        warnings: list[str] = []
        records = read_records(data, warnings)
        sites = _checked(Macro, records, [{"name": record.name} for record in records])
        macro, own = _find_macro(options.macro, records, sites)
        others = [(record, site) for at, (record, site) in enumerate(zip(records, sites, strict=True)) if at != own]
        if not others:
            raise fault("file", "the file holds no site but the macro")
        # Before the radius, which would drop a site with swapped coordinates unseen.
        _refuse([(others[at][0], reason) for at, reason in swapped_sites(macro, [site for _, site in others])])
        chosen = _within(options.radius_m, macro, others, warnings)

        if options.demand_mbps is None and (lacking := [str(r) for r in chosen if "demand_mbps" not in r.fields]):
            raise fault("demand_mbps", f"give a default, since the file has no demand for {listing(lacking, 200)}")
        cells = _checked(Cell, chosen, [{"name": r.name, "demand_mbps": options.demand_mbps} for r in chosen])
        _refuse([(chosen[at], reason) for at, _, reason in cell_faults(macro, cells)])
        told = list(dict.fromkeys(warnings))
        return cls(macro=macro, cells=cells, warnings=told[:MAX_FAULTS] + site_warnings(macro, cells))


def _checked(model: type[Checked], records: Sequence[Record], defaults: Sequence[dict[str, object]]) -> list[Checked]:
    sites, faults = [], []
    for record, default in zip(records, defaults, strict=True):
        given = {field: value for field, value in record.fields.items() if field in model.model_fields}
        numbers = {field: _number(value) for field, value in given.items() if field != "name"}
        try:
            sites.append(model.model_validate(default | numbers))
        except ValidationError as error:
            faults += [(record, _reason(found["loc"], found["type"], found["msg"])) for found in error.errors()]
    _refuse(faults)
    return sites


def _number(value: object) -> object:
    """Maps keep numbers as text. What is no number is left for the schema to refuse."""
    with suppress(ValueError):
        return float(value) if isinstance(value, str) else value
    return value


def _reason(location: Sequence[object], kind: str, message: str) -> str:
    if not location:
        return message
    return f"{location[0]} is missing" if kind == "missing" else f"{location[0]}: {message}"


def _refuse(faults: Sequence[tuple[Record, str]]) -> None:
    if faults:
        raise InvalidInputError(*(("file", f"{record}: {reason}") for record, reason in faults[:_SHOWN_FAULTS]))


def _find_macro(wanted: str, records: Sequence[Record], sites: Sequence[Macro]) -> tuple[Macro, int | None]:
    """The macro, and its position among the sites if it is one of them."""
    named = [at for at, site in enumerate(sites) if site.name == wanted]
    named = named or [at for at, record in enumerate(records) if fold(record.name) == fold(wanted)]
    if len(named) == 1:
        return sites[named[0]], named[0]
    if named:
        raise fault("macro", f"{quote(wanted)} names several sites: {listing(records[at].place for at in named)}")
    match [_number(part) for part in wanted.split(",")]:
        case [float(lat), float(lon)]:
            try:
                return Macro(lat=lat, lon=lon), None
            except ValidationError as error:
                raise fault("macro", error.errors()[0]["msg"]) from None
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
