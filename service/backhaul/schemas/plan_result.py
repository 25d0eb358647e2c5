"""A plan's result."""

from math import fsum
from typing import Any, Literal

from pydantic import ConfigDict, Field, computed_field

from backhaul.schemas.base import Output, Pair, optional
from backhaul.schemas.carrier import CalibratedCarrier
from backhaul.schemas.modem import CalibratedModem
from backhaul.schemas.plan import Sharing
from backhaul.schemas.site import Macro
from backhaul.schemas.spans import MessageSpan

LinkSource = Literal["given", "modelled", "none"]


class ByScheme(Output):
    """A figure for the plan and for each benchmark, which has its own best groups."""

    cooperative: float | None
    non_orthogonal: float | None
    """No cooperation, a pair's cells sending at once. If scheduled: the ordinary macro, with its layers."""
    relay: float | None
    """One cell sends at a time, and may forward its partner's data. If scheduled: forwarding, but no beams."""
    in_turns: float | None
    """No pairs, and each cell has the whole band in its turn. Null if scheduled."""
    ofdma: float | None = None
    """No pairs, and each cell has a part of the band, as with an ordinary macro. Null in plans from before 0.6.0."""


class Group(Output):
    """A pair or a single cell. It has the whole band in its turn, or a part of the band all the time.

    In a scheduled plan it is a cell and its relay, a beam, or a cell that is in neither. A cell may be in several.
    """

    cells: list[str]
    airtime: float
    """Its share of the plan's. If scheduled, the share of the blocks that it is on; layers make these overlap."""
    capacity_mbps: float
    """In its turn, or on its part. If scheduled, what it carries at the plan's headroom."""
    bandwidth_mhz: float | None = optional()
    """Its part. Only by frequency."""
    cooperates: bool | None = optional()
    """False for a pair whose cells exchange nothing, and only send at once."""
    gain_percent: float | None = optional()
    """A pair's, over the best that its two cells could do in the same turn or part without a beam.

    If scheduled, what the group adds to the headroom of the whole plan.
    """
    warnings: list[str] | None = optional()
    """Those of a pair's calibration."""
    calibrate: dict[str, Any] | None = optional()
    """A pair's body for POST /calibrate. Cell 1 is the first of `cells`."""
    link: LinkSource | None = optional()
    """Between a pair's cells. This and a cell's are absent in plans from before 0.9.0, which modelled all."""
    kind: Literal["relay", "beam"] | None = optional()
    """This and the next two only if scheduled. A beam's cells need a shared phase. A relay is the second of `cells`."""
    sources: list[str] | None = optional()
    """The cells whose bits it carries."""
    links: list[Pair[str]] | None = optional()
    """The cells that need a link to each other."""

    @property
    def linked(self) -> list[Pair[str]]:
        """The same for any kind of plan, whether or not the link pays."""
        return self.links or ([(self.cells[0], self.cells[1])] if len(self.cells) == 2 else [])

    @computed_field  # type: ignore[prop-decorator]
    @property
    def equip(self) -> bool | None:
        """Whether a link between its cells pays. Null for a single cell, and in plans from before 0.6.0."""
        return self.cooperates and (self.gain_percent or 0.0) >= 0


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
    link: LinkSource | None = optional()
    """To the macro."""
    path_loss_db: float | None = optional()
    """This and the rest only if they were given."""
    height_m: float | None = optional()
    antenna_gain_dbi: float | None = optional()
    tx_power_dbm: float | None = optional()
    line_of_sight: bool | None = optional()


class ToSurvey(Output):
    """A link that the plan leans on, and that nobody has measured."""

    model_config = ConfigDict(serialize_by_alias=True, validate_by_name=True)

    from_: str = Field(validation_alias="from", serialization_alias="from")
    to: str
    modelled_loss_db: float
    margin_db: float
    """The further loss at which two cells stop gaining by it. To the macro, that at which the demand stops fitting."""


class Unserved(Output):
    name: str
    reason: str


class BenchmarkPairs(Output):
    non_orthogonal: list[Pair[str]]
    relay: list[Pair[str]]


class Uplink(Output):
    """What a scheduled plan's reports have to match, and what a controller needs if no grants come in time."""

    modem: CalibratedModem
    carrier: CalibratedCarrier
    subbands: int
    antennas: int
    layers: int
    slot_ms: float
    """From one uplink slot to the next."""
    snr_per_gain_db: list[float]
    """For each cell: what turns |h|² into its SNR, at full power on the whole band."""
    backoff_db: list[float]
    """For each cell: the margin that allows for poor reports."""


class PlanResult(Output):
    """Which cells should pair up, and what that buys."""

    title: str | None = optional()
    """The request's."""
    sharing: Sharing = "time"
    airtime: ByScheme
    """The share of the time that the served cells need: at most 1 fits. Null if a scheme cannot reach one."""
    headroom: ByScheme
    """The factor by which all demands could grow: 1 / airtime. Null if there is no demand to serve."""
    groups: list[Group]
    """By falling airtime. If scheduled, those to build come first, by falling gain."""
    unserved: list[Unserved]
    """Cells that are left out of the airtimes and the headrooms. With any, the plan does not fit."""
    benchmark_pairs: BenchmarkPairs
    macro: Macro
    cells: list[PlannedCell]
    """In the order of the request."""
    survey: list[ToSurvey] | None = optional()
    """The least margin first. Absent in plans from before 0.9.0."""
    uplink: Uplink | None = optional()
    """Only if scheduled."""
    assumptions: dict[str, str] | None = optional()
    """What the figures rest on, in words for people to read."""
    warnings: list[str]
    warning_spans: list[list[MessageSpan]] | None = optional()
    """Each warning in parts. Only if one of them names an input."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def fits(self) -> bool:
        """Whether every cell is served, and the headroom is at least 1."""
        return not self.unserved and (self.headroom.cooperative is None or self.headroom.cooperative >= 1)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def unserved_demand_mbps(self) -> float:
        """What the cells that are left out ask for."""
        names = {cell.name for cell in self.unserved}
        return fsum(cell.demand_mbps for cell in self.cells if cell.name in names)


class StoredPlan(PlanResult):
    scheduler: dict[str, Any] | None = optional()
    """A scheduled plan's policy, which is never served."""
