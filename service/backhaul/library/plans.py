"""Planning a whole network."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from pydantic import BaseModel, ValidationError

from backhaul.errors import InvalidInputError
from backhaul.jobs.in_process import make_plan
from backhaul.library.macro_scheduler import MacroScheduler
from backhaul.library.progress_bar import progress_bar
from backhaul.library.requests import Fields, to_json
from backhaul.presentation.plan import files
from backhaul.presentation.plan.rows import rows_of
from backhaul.readers.sites.formats import MAX_FILE_BYTES
from backhaul.readers.sites.records import COLUMN_OPTIONS
from backhaul.schemas.base import faults
from backhaul.schemas.links import LinkList, LinkOptions
from backhaul.schemas.plan import PlanRequest, Sharing
from backhaul.schemas.plan_result import PlanResult
from backhaul.schemas.sites import SiteList, SiteOptions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Options = TypeVar("Options", SiteOptions, LinkOptions)


class Plan(PlanResult):
    """Which cells should work together, with the fields of GET /plans/{id}/result."""

    _scheduler: dict[str, Any] | None = None

    def scheduler(self, *, state: str | None = None, slot: int = 0) -> MacroScheduler:
        """An object that grants a scheduled plan's slots, starting afresh unless told otherwise."""
        if self._scheduler is None:
            raise InvalidInputError(
                ("/sharing", f"This plan shares by {self.sharing}, so it has no grants. Use scheduled.")
            )
        return MacroScheduler(self._scheduler, state, slot)

    def rows(self) -> list[dict[str, Any]]:
        """The rows of the CSV file: `pandas.DataFrame(plan.rows())`."""
        return rows_of(self)

    def figure(self) -> "Figure":
        """The map, as a matplotlib figure to show, change or save."""
        from backhaul.presentation.plan.map import map_of  # matplotlib is loaded only by those who draw.

        return map_of(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .json, .csv, .geojson, .kml, .png or .svg file."""
        if (suffix := Path(path).suffix[1:].lower()) not in files.MEDIA_TYPES:
            raise InvalidInputError(("path", f"It must end in one of .{', .'.join(files.MEDIA_TYPES)}."))
        Path(path).write_bytes(files.render(self.model_dump_json(), suffix))

    def save_survey(self, path: str | os.PathLike[str]) -> None:
        """Write the links to measure as CSV. Once it is filled in, `read_links` reads it."""
        Path(path).write_bytes(files.render(self.model_dump_json(), files.SURVEY))


def plan(
    *,
    macro: Mapping[str, Any] | BaseModel,
    cells: Iterable[Mapping[str, Any] | BaseModel],
    links: Iterable[Mapping[str, Any] | BaseModel] | None = None,
    skip_unknown_ends: bool | None = None,
    radio: Fields = None,
    propagation: Fields = None,
    fading: Fields | Iterable[Fields] = None,
    modem: Fields = None,
    sharing: Sharing | None = None,
    band: Fields = None,
    delay_spread_ns: float | None = None,
    antennas: int | None = None,
    carrier: Fields | str = None,
    hardware: Fields = None,
    layers: int | None = None,
    max_group_cells: int | None = None,
    least_gain_percent: float | None = None,
    doppler_hz: float | None = None,
    reports: Fields = None,
    title: str | None = None,
    notes: Iterable[str] | None = None,
    progress: bool = True,
) -> Plan:
    """Find the groups with the most headroom, on all cores. The keywords are the body of POST /plans.

    `progress` shows a bar. Raises InvalidInputError, which names the field and the cause.
    """
    body = {
        "macro": macro,
        "cells": cells,
        "links": links,
        "skip_unknown_ends": skip_unknown_ends,
        "radio": radio,
        "propagation": propagation,
        "fading": fading,
        "modem": modem,
        "sharing": sharing,
        "band": band,
        "delay_spread_ns": delay_spread_ns,
        "antennas": antennas,
        "carrier": carrier,
        "hardware": hardware,
        "layers": layers,
        "max_group_cells": max_group_cells,
        "least_gain_percent": least_gain_percent,
        "doppler_hz": doppler_hz,
        "reports": reports,
        "title": title,
        "notes": notes,
    }
    request = PlanRequest.read(to_json({name: value for name, value in body.items() if value is not None}))
    return plan_with_bar(request, hidden=not progress)


def plan_with_bar(request: PlanRequest, hidden: bool | None) -> Plan:
    """With `hidden` as None, only a terminal shows the bar."""
    with progress_bar("planning", hidden) as on_progress:
        stored = make_plan(request, on_progress)
    found = Plan(**dict(stored))
    found._scheduler = stored.scheduler
    return found


def read_sites(
    file: bytes | str | os.PathLike[str],
    *,
    macro: str | int | tuple[float, float] = "macro",
    radius_m: float | None = None,
    demand_mbps: float | None = None,
    name_column: str | int | None = None,
    lat_column: str | int | None = None,
    lon_column: str | int | None = None,
    demand_column: str | int | None = None,
    loss_column: str | int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    crs: str | None = None,
) -> SiteList:
    """The `macro`, `cells` and `warnings` of a site list, given by its path or its content, as POST /sites reads it."""
    wanted = ",".join(map(str, macro)) if isinstance(macro, tuple | list) else str(macro)
    columns = name_column, lat_column, lon_column, demand_column, loss_column
    options = {"macro": wanted, "radius_m": radius_m, "demand_mbps": demand_mbps}
    words = dict(zip(COLUMN_OPTIONS.values(), columns, strict=True), sheet=sheet, encoding=encoding, crs=crs)
    return SiteList.read(_content(file), _checked(SiteOptions, options | _as_text(words)))


def read_links(
    file: bytes | str | os.PathLike[str],
    *,
    antenna_gains: Literal["included", "excluded"] | None = None,
    from_column: str | int | None = None,
    to_column: str | int | None = None,
    loss_column: str | int | None = None,
    sent_column: str | int | None = None,
    received_column: str | int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    crs: str | None = None,
) -> LinkList:
    """The `links` and `warnings` of a list of links, given by its path or its content, as POST /links reads it."""
    options = {"antenna_gains": antenna_gains, "from_column": from_column, "to_column": to_column}
    options |= {"loss_column": loss_column, "sent_column": sent_column, "received_column": received_column}
    options |= {"sheet": sheet, "encoding": encoding, "crs": crs}
    return LinkList.read(_content(file), _checked(LinkOptions, _as_text(options)))


def _content(file: bytes | str | os.PathLike[str]) -> bytes:
    if isinstance(file, bytes):
        return file
    with Path(file).open("rb") as opened:
        return opened.read(MAX_FILE_BYTES + 1)


def _as_text(options: Mapping[str, object]) -> dict[str, Any]:
    return {name: str(word) for name, word in options.items() if word is not None}


def _checked(model: type[Options], options: Mapping[str, object]) -> Options:
    try:
        return model.model_validate(options)
    except ValidationError as error:
        raise InvalidInputError(*((pointer[1:], reason) for pointer, reason in faults(error.errors()))) from None
