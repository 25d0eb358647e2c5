"""Plans of whole networks: the service's replies, and the calls that get them."""

import json
import os
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from backhaul_client._calls import JSON, Call, _listing, _nothing, _one, _path
from backhaul_client._encoding import encode
from backhaul_client._results import Carrier, Modem, Page, PlanJob

PlanFormat = Literal["json", "csv", "geojson", "kml", "png", "svg", "survey"]

_FILES = {"json": "result", "png": "plot.png", "svg": "plot.svg", "survey": "survey.csv"} | {
    suffix: f"result.{suffix}" for suffix in ("csv", "geojson", "kml")
}


@dataclass(frozen=True, kw_only=True)
class SiteList:
    """`macro` and `cells` are ready for `submit_plan`."""

    macro: dict[str, Any]
    cells: list[dict[str, Any]]
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class LinkList:
    """`links` are ready for `submit_plan`."""

    links: list[dict[str, Any]]
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class ByScheme:
    """An airtime is None if the scheme cannot reach a served cell, and a headroom if there is no demand."""

    cooperative: float | None
    non_orthogonal: float | None
    relay: float | None
    in_turns: float | None
    ofdma: float | None = None


@dataclass(frozen=True, kw_only=True)
class Group:
    cells: tuple[str, ...]
    airtime: float
    capacity_mbps: float
    bandwidth_mhz: float | None = None
    """Only by frequency."""
    cooperates: bool | None = None
    """This and the rest are a pair's."""
    gain_percent: float | None = None
    warnings: tuple[str, ...] = ()
    calibrate: dict[str, Any] | None = None
    """For `client.calibrate(**group.calibrate)`."""
    link: str | None = None
    """Between its cells: given, modelled or none."""
    equip: bool | None = None
    """Whether that link pays."""
    kind: str | None = None
    """This and the rest only in a scheduled plan: relay or beam."""
    sources: tuple[str, ...] | None = None
    links: tuple[tuple[str, ...], ...] | None = None
    """The cells that need a link to each other."""


@dataclass(frozen=True, kw_only=True)
class Uplink:
    """What a scheduled plan's reports have to match, and what its fallback works from."""

    modem: Modem
    carrier: Carrier
    subbands: int
    antennas: int
    layers: int
    slot_ms: float
    snr_per_gain_db: tuple[float, ...]
    backoff_db: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Unserved:
    name: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class Plan:
    airtime: ByScheme
    headroom: ByScheme
    groups: tuple[Group, ...]
    unserved: tuple[Unserved, ...]
    benchmark_pairs: dict[str, list[list[str]]]
    macro: dict[str, Any]
    cells: list[dict[str, Any]]
    warnings: tuple[str, ...]
    sharing: str = "time"
    assumptions: dict[str, str] | None = None
    fits: bool | None = None
    """Whether every cell is served, and the headroom is at least 1. None only from an older service."""
    unserved_demand_mbps: float | None = None
    survey: list[dict[str, Any]] | None = None
    uplink: Uplink | None = None
    """Only if scheduled."""
    title: str | None = None


def read_sites(
    file: bytes | str | os.PathLike[str], macro: str | int | tuple[float, float] | None, **options: float | str | None
) -> Call[SiteList]:
    body = file if isinstance(file, bytes) else Path(file).read_bytes()
    query = {"macro": ",".join(map(str, macro)) if isinstance(macro, tuple | list) else macro, **options}
    return Call(
        "POST", "/sites", _one(SiteList), body, {"Content-Type": "application/octet-stream"}, query, is_computed=True
    )


def read_links(file: bytes | str | os.PathLike[str], **options: str | int | None) -> Call[LinkList]:
    body = file if isinstance(file, bytes) else Path(file).read_bytes()
    headers = {"Content-Type": "application/octet-stream"}
    return Call("POST", "/links", _one(LinkList), body, headers, options, is_computed=True)


def submit(idempotency_key: str | None, **fields: Any) -> Call[PlanJob]:
    headers = {**JSON, "Idempotency-Key": idempotency_key or uuid.uuid4().hex}
    return Call("POST", "/plans", _one(PlanJob), encode(**fields), headers)


def get(job: PlanJob | str) -> Call[PlanJob]:
    return Call("GET", _path("plans", job), _one(PlanJob))


def list_jobs(limit: int | None, after: str | None) -> Call[Page[PlanJob]]:
    return _listing("/plans", PlanJob, limit, after)


def cancel(job: PlanJob | str) -> Call[PlanJob]:
    return Call("POST", _path("plans", job, "/cancel"), _one(PlanJob))


def delete(job: PlanJob | str) -> Call[None]:
    return Call("DELETE", _path("plans", job), _nothing)


def get_request(job: PlanJob | str) -> Call[dict[str, Any]]:
    return Call("GET", _path("plans", job, "/request"), json.loads)


def get_result(job: PlanJob | str) -> Call[Plan]:
    return Call("GET", _path("plans", job, "/result"), _one(Plan))


def download(job: PlanJob | str, format: PlanFormat) -> Call[bytes]:
    if format not in _FILES:
        raise ValueError(f"The format is one of {', '.join(_FILES)}.")
    return Call("GET", _path("plans", job, f"/{_FILES[format]}"), bytes)
