"""A plan's result."""

from typing import Any

from backhaul.schemas.base import Output, Pair, optional
from backhaul.schemas.plan import Macro, Sharing
from backhaul.schemas.spans import MessageSpan


class ByScheme(Output):
    """A figure for the plan and for each benchmark, which has its own best pairing."""

    cooperative: float | None
    non_orthogonal: float | None
    """No cooperation, a pair's cells sending at once."""
    relay: float | None
    """One cell sends at a time, and may forward its partner's data."""
    in_turns: float | None
    """No pairs, and each cell has the whole band in its turn."""
    ofdma: float | None = None
    """No pairs, and each cell has a part of the band, as with an ordinary macro. Null in plans from before 0.6.0."""


class Group(Output):
    """A pair or a single cell. It has the whole band in its turn, or a part of the band all the time."""

    cells: list[str]
    airtime: float
    """Its share of the plan's."""
    capacity_mbps: float
    """In its turn, or on its part."""
    bandwidth_mhz: float | None = optional()
    """Its part. Only by frequency."""
    cooperates: bool | None = optional()
    """False for a pair whose cells exchange nothing, and only send at once."""
    gain_percent: float | None = optional()
    """A pair's, over the best that its two cells could do in the same turn or part without a beam."""
    warnings: list[str] | None = optional()
    """Those of a pair's calibration."""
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

    sharing: Sharing = "time"
    airtime: ByScheme
    """The share of the time that the served cells need: at most 1 fits. Null if a scheme cannot reach one."""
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
    assumptions: dict[str, str] | None = optional()
    """What the figures rest on, in words for people to read."""
    warnings: list[str]
    warning_spans: list[list[MessageSpan]] | None = optional()
    """Each warning in parts. Only if one of them names an input."""
