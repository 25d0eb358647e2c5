"""What POST /evaluations takes, and its result."""

from itertools import product
from math import prod
from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from backhaul.errors import InvalidInputError
from backhaul.messages import mention
from backhaul.schemas.band import ADD_A_BAND, Antennas, DelaySpreadNs
from backhaul.schemas.base import Input, Output, Pair, T, WholeNumber, invalid, optional
from backhaul.schemas.calibration import Buffer, CalibrateRequest, DelaySlots, LimitBits, Performance
from backhaul.schemas.channel import MeanDb
from backhaul.schemas.csi import Trace
from backhaul.schemas.equipment import ADD_A_MODEM
from backhaul.schemas.modem import AgeSlots, PhaseErrorDeg
from backhaul.schemas.propagation import DistanceM, Geometry
from backhaul.schemas.radio import PowerDbm
from backhaul.schemas.traffic import Traffic, TrafficCarried

MAX_SLOTS = 10**10
MAX_POINTS = 2500
_BAND_AXES = ("antennas", "delay_spread_ns")
_OF_A_SHADOW_RUN = {"calibration_id", "channel", "reports", "traffic", "slots", "seed"}
_SWEPT_FIELDS = {
    "/channel/geometry/distance_m/0": "d0_m",
    "/channel/mean_snr_db/1": "macro_snr_db",
    "/channel/antennas": "antennas",
    "/channel/delay_spread_ns": "delay_spread_ns",
    "/reports/age_slots": "reports_age_slots",
}

Axis = Annotated[list[T], Field(min_length=1, max_length=MAX_POINTS, fail_fast=True)]


class Sweep(Input):
    """Every combination is a point. The last axis given, in the order listed here, changes fastest."""

    d0_m: Axis[DistanceM] | None = None
    """The distance between the cells. Needs a geometry."""
    tx_power_dbm: Axis[PowerDbm] | None = None
    """Of both cells. Needs a channel given as gains, not SNRs."""
    macro_snr_db: Axis[MeanDb] | None = None
    """Both cells' mean SNR at one of the macro's antennas. Needs a channel given as mean SNRs."""
    antennas: Axis[Antennas] | None = None
    """This and the next need a band."""
    delay_spread_ns: Axis[DelaySpreadNs] | None = None
    buffer_limit_bits: Axis[LimitBits] | None = None
    buffer_mean_delay_slots: Axis[DelaySlots] | None = None
    reports_age_slots: Axis[AgeSlots] | None = None
    """Needs a modem, and a Doppler shift or a trace."""
    reports_phase_error_deg: Axis[PhaseErrorDeg] | None = None
    """Needs a modem."""
    cell1_share: Axis[Annotated[float, Field(ge=0, le=1)]] | None = None
    """Cell 1's fraction of the throughput, in place of `shares`."""

    @model_validator(mode="after")
    def _within_limit(self) -> Self:
        if self.size() > MAX_POINTS:
            raise invalid(f"The sweep has {self.size():,} points; the limit is {MAX_POINTS:,}.")
        return self

    def axes(self) -> dict[str, list[float]]:
        return {name: values for name, values in self if values is not None}

    def size(self) -> int:
        return prod(map(len, self.axes().values()))

    def points(self) -> list[dict[str, float]]:
        axes = self.axes()
        return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


class EvaluationRequest(CalibrateRequest):
    """A scenario, to be calibrated and simulated at each point of a sweep."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"slots": 100000, "sweep": {"d0_m": [50, 100, 200]}}]})

    slots: Annotated[int, Field(ge=1, le=MAX_SLOTS), WholeNumber] = 1_000_000
    """For each point. A shorter trace is repeated, and a longer one cut with a warning."""
    seed: Annotated[int, Field(ge=0, le=2**53), WholeNumber] = 0
    """Every point sees the same draws, so differences between points are not noise."""
    sweep: Sweep = Field(default_factory=Sweep)
    traffic: Traffic | None = None
    """Without it, both cells always have data."""
    feedback: bool = False
    """Tell the policy each slot's outcome even with exact reports, so that its outer loop runs. Needs a modem."""
    calibration_id: str | None = Field(None, max_length=64)
    """Makes this a shadow run: that stored policy on this `channel`. The rest of the scenario is the calibration's."""

    @model_validator(mode="after")
    def _one_scenario(self) -> Self:
        if self.calibration_id is None:
            return self
        if "channel" not in self.model_fields_set:
            raise InvalidInputError(("/channel", "A shadow run needs the channel to run on, such as a trace_id."))
        if given := sorted(self.essentials().keys() - _OF_A_SHADOW_RUN):
            reason = "A shadow run keeps its calibration's. It takes only " + ", ".join(sorted(_OF_A_SHADOW_RUN)) + "."
            raise InvalidInputError(*((f"/{name}", reason) for name in given))
        return self

    @property
    def _has_its_equipment(self) -> bool:
        return self.calibration_id is None

    def at(self, parameters: dict[str, float]) -> CalibrateRequest:
        """The scenario of one point."""
        radio, channel, buffer = self.radio, self.channel, self.buffer
        if "d0_m" in parameters:
            geometry = channel.geometry or Geometry()
            geometry = geometry.model_copy(update={"distance_m": (parameters["d0_m"], *geometry.distance_m[1:])})
            channel = channel.model_copy(update={"geometry": geometry})
        if "macro_snr_db" in parameters and channel.mean_snr_db:
            mean_snr_db = (channel.mean_snr_db[0], *[parameters["macro_snr_db"]] * 2)
            channel = channel.model_copy(update={"mean_snr_db": mean_snr_db})
        channel = channel.model_copy(update={name: parameters[name] for name in _BAND_AXES if name in parameters})
        if "tx_power_dbm" in parameters:
            radio = radio.model_copy(update={"tx_power_dbm": (parameters["tx_power_dbm"],) * 2})
        if swept := _within("buffer", parameters):
            buffer = Buffer(**(dict(buffer or {}) | swept))
        share1 = parameters.get("cell1_share")
        return CalibrateRequest.model_construct(
            radio=radio,
            channel=channel,
            buffer=buffer,
            adaptive=self.adaptive,
            modem=self.modem,
            band=self.band,
            carrier=self.carrier,
            hardware=self.hardware,
            reports=self.reports.model_copy(update=_within("reports", parameters)),
            shares=self.shares if share1 is None else (share1, 1 - share1),
        )

    def check(self, trace: Trace | None) -> None:
        """Refuse now what would make a point fail, or would be swept to no effect."""
        if self.sweep.d0_m and self.channel.source != "geometry":
            raise InvalidInputError(("/sweep/d0_m", "A distance has no effect unless the channel is a geometry."))
        if self.sweep.tx_power_dbm and (self.channel.mean_snr_db or (trace and trace.is_snr)):
            raise InvalidInputError(("/sweep/tx_power_dbm", "Power has no effect on a channel given as SNRs."))
        if self.sweep.macro_snr_db and not self.channel.mean_snr_db:
            reason = "This needs a channel given as " + mention("/channel/mean_snr_db") + "."
            raise InvalidInputError(("/sweep/macro_snr_db", reason))
        if self.band is None and (swept := [name for name in self.sweep.axes() if name in _BAND_AXES]):
            raise InvalidInputError((f"/sweep/{swept[0]}", "This needs a band. " + ADD_A_BAND))
        if self.modem is None and (swept := [name for name in self.sweep.axes() if name.startswith("reports")]):
            raise InvalidInputError((f"/sweep/{swept[0]}", "Poor reports need a modem. " + ADD_A_MODEM))
        if self.modem is None and self.feedback:
            raise InvalidInputError(("/feedback", "Only a modem's codewords are acknowledged. " + ADD_A_MODEM))
        loudest = {name: (min if name == "d0_m" else max)(values) for name, values in self.sweep.axes().items()}
        try:
            point = self.at(loudest)
            point.channel.check_band_fields()
            point.scenario(trace)
        except InvalidInputError as error:
            axes = {field: f"/sweep/{axis}" for field, axis in _SWEPT_FIELDS.items() if axis in loudest}
            raise InvalidInputError(*((axes.get(param, param), reason) for param, reason in error.faults)) from None


def _within(section: str, parameters: dict[str, float]) -> dict[str, float]:
    """The swept values that belong to one section of the request, by their names there."""
    return {name.removeprefix(f"{section}_"): value for name, value in parameters.items() if name.startswith(section)}


class Timeline(Output):
    """Means over consecutive stretches of a run."""

    end_slot: list[int]
    capacity_mbps: list[float]
    ordinary_macro_mbps: list[float]


class Shadow(Output):
    calibration_id: str
    promised_gain_percent: float
    fresh_capacity_mbps: float
    """What a policy that was calibrated on this channel would promise."""
    timeline: Timeline


class Point(Performance):
    """What was delivered in a simulation, from empty queues. The benchmarks are on the same draws."""

    parameters: dict[str, float]
    """This point's sweep values."""
    slots: int
    ci95_mbps: float
    """Half the width of the capacity's 95% interval, from the means of 32 long batches."""
    predicted_capacity_mbps: float
    """By the calibration."""
    cell_throughput_mbps: Pair[float]
    mean_backlog_bits: float
    peak_backlog_bits: float
    mean_delay_slots: float
    """Little's delay: the mean backlog over the mean amount stored in a slot."""
    median_decoding_delay_slots: int
    """From an exchange until its last stored bit has been drained, first in, first out."""
    p99_decoding_delay_slots: int
    traffic: TrafficCarried | None = optional()
    """Only with traffic. The rates above are then what was carried, and the gain is over the best baseline here."""
    shadow: Shadow | None = optional()
    """Only for a shadow run. `predicted_capacity_mbps` is then the stored calibration's promise."""


class Result(Output):
    points: list[Point]
