"""A plan's result."""

from typing import Any

from backhaul.schemas.base import Output, Pair, optional
from backhaul.schemas.plan import Macro


class ByScheme(Output):
    """A figure for the plan and for each benchmark, which has its own best pairing."""

    cooperative: float | None
    non_orthogonal: float | None
    """No cooperation, a pair's cells sending at once."""
    relay: float | None
    """One cell sends at a time, and may forward its partner's data."""
    in_turns: float | None
    """No pairs."""


class Group(Output):
    """A pair or a single cell, with the band to itself for a share of the time."""

    cells: list[str]
    airtime: float
    capacity_mbps: float
    """While it has the band."""
    calibrate: dict[str, Any] | None = optional()
    """A pair's body for POST /calibrate. Cell 1 is the first of `cells`."""


class PlannedCell(Output):
    name: str
    lat: float
    lon: float
    demand_mbps: float
    loss_db: float
    distance_m: float
    """From the macro."""
    mean_snr_db: float
    """At the macro."""
    alone_mbps: float
    """What it would carry with the band to itself."""


class Unserved(Output):
    name: str
    reason: str


class BenchmarkPairs(Output):
    non_orthogonal: list[Pair[str]]
    relay: list[Pair[str]]


class PlanResult(Output):
    """Which cells should pair up, and what that buys."""

    airtime: ByScheme
    """The share of the macro's time that the served cells need: at most 1 fits. Null if a scheme cannot reach one."""
    headroom: ByScheme
    """The factor by which all demands could grow: 1 / airtime. Null if there is no demand to serve."""
    groups: list[Group]
    """By falling airtime."""
    unserved: list[Unserved]
    """Cells that are left out of every figure."""
    benchmark_pairs: BenchmarkPairs
    macro: Macro
    cells: list[PlannedCell]
    """In the order of the request."""
    warnings: list[str]
