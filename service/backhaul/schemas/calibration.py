"""What POST /calibrate takes and answers."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

import orjson
from pydantic import ConfigDict, Field, model_validator

from backhaul import __version__
from backhaul.core import rates
from backhaul.core.calibration.scenario import Scenario
from backhaul.core.channel.multipath import Multipath
from backhaul.core.kernels.bulk.steered_replay import Losses
from backhaul.errors import InvalidInputError
from backhaul.messages import mention
from backhaul.schemas.band import ADD_A_BAND, CalibratedBand
from backhaul.schemas.base import Input, Output, Pair, Triple, invalid, optional, parse
from backhaul.schemas.carrier import CalibratedCarrier, unusable_block_warnings
from backhaul.schemas.channel import INLINE, Channel
from backhaul.schemas.csi import Trace, digest
from backhaul.schemas.equipment import ADD_A_MODEM, Equipment, Hardware
from backhaul.schemas.modem import CalibratedModem, LostShare, Reports
from backhaul.schemas.radio import Radio
from backhaul.schemas.spans import MessageSpan
from backhaul.schemas.trace_fit import check_trace, trace_warnings

ENDLESS_GAIN_PERCENT = 1e6  # JSON has no infinity.
_ROUNDING = 1 + 1e-9
_SWITCHES = ("modem", "band", "carrier")  # Even an empty one turns something on.

Baseline = Literal["non_orthogonal", "relay", "ofdma"]
LimitBits = Annotated[float, Field(ge=1, le=1e15)]
DelaySlots = Annotated[float, Field(gt=0, le=1e9)]


class Buffer(Input):
    """A limit, a delay target, or both."""

    limit_bits: LimitBits | None = None
    """On the sum of the two backlogs."""
    mean_delay_slots: DelaySlots | None = None
    """Little's delay: the mean backlog over the mean amount stored in a slot."""

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if self.limit_bits is None and self.mean_delay_slots is None:
            raise invalid("Give limit_bits, mean_delay_slots or both.")
        return self


class CalibrateRequest(Equipment):
    """A scenario. `{}` is the paper's Table I."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"buffer": {"limit_bits": 400000}},
                {"modem": {"table": "nr-64qam"}, "shares": [2, 1], "buffer": {"limit_bits": 400000}},
                {"modem": {}, "band": {}, "channel": {"mean_snr_db": [35, -6, -6], "antennas": 4}},
                {"modem": {}, "band": {"subbands": 17}, "carrier": {}, "hardware": {"superposition": False}},
                {"channel": {"mean_snr_db": [44, 14, 14], "fading": {"model": "rician", "k_db": 10}}},
            ]
        }
    )

    channel: Channel = Field(default_factory=Channel)
    buffer: Buffer | None = None
    """Without one, the paper's rule for an endless buffer."""
    adaptive: bool = False
    """Follow drifting statistics through the state. Needs a buffer."""
    reports: Reports = Reports()
    """By default exact. Needs a modem."""
    shares: Pair[Annotated[float, Field(ge=0, le=1e9)]] | None = None
    """The cells' throughputs are to be in this proportion. Without it, the policy seeks the highest sum."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self._has_its_equipment:
            return self
        if "reports" in self.model_fields_set and self.modem is None:
            reason = "Shannon's rates leave no margin for poor reports, so this needs a modem. " + ADD_A_MODEM
            raise InvalidInputError(("/reports", reason))
        self.check_equipment()
        if self.band is None and (given := self.channel.band_fields()):
            reason = "This needs a band: without one, the channel is flat and the macro has one antenna. " + ADD_A_BAND
            raise InvalidInputError(*((f"/channel/{name}", reason) for name in given))
        if self.shares is not None and not any(self.shares):
            raise InvalidInputError(("/shares", "At least one cell needs a share above 0."))
        return self

    @property
    def gain_counts_ofdma(self) -> bool:
        """A radio with its own steps and no band may be unable to split the band."""
        return self.modem is not None and (self.band is not None or self.modem.steps is None)

    @property
    def _has_its_equipment(self) -> bool:
        return True

    def essentials(self) -> dict[str, Any]:
        """The request less its defaults, so that neither spelling them out nor a new field changes its id."""
        document = self.model_dump(mode="json", exclude_defaults=True)
        if document.get("channel", {}).get("geometry") == {}:
            del document["channel"]["geometry"]
        return {name: value for name, value in document.items() if value != {} or name in _SWITCHES}

    def fingerprint(self) -> str:
        return digest(orjson.dumps(self.essentials(), option=orjson.OPT_SORT_KEYS))

    def scenario(self, trace: Trace | None) -> tuple[Scenario, list[str]]:
        """The request in the core's units, with any warnings."""
        if self.adaptive and self.buffer is None:
            raise InvalidInputError(
                (
                    "/adaptive",
                    "An adaptive policy steers by its buffer, so it needs one: set " + mention("/buffer") + ".",
                )
            )
        radio, grid = self.radio_on_air, self.grid(trace.antennas if trace else self.channel.antennas)
        channel, warnings = self.channel.resolve(radio, trace)
        sheet, modem_warnings = (None, []) if self.modem is None else self.modem.resolve()
        scenario = Scenario(
            truth=channel,
            air=self.air_interface(),
            limit_bits=self.buffer.limit_bits if self.buffer else None,
            delay_target_slots=self.buffer.mean_delay_slots if self.buffer else None,
            adaptive=self.adaptive,
            sheet=sheet,
            reports=self.reports.resolve(radio.slot_ms),
            share1=None if self.shares is None else self.shares[0] / sum(self.shares),
            grid=grid,
            multipath=self.multipath(),
            hardware=self.hardware.resolve(),
        )
        if self.reports.age_slots and not channel.is_correlated:
            reason = (
                "Slots are independent, so an old report says nothing of the present. "
                "Give a Doppler shift in " + mention("/channel/doppler_hz") + ", or use a trace."
            )
            raise InvalidInputError(("/reports/age_slots", reason))
        if trace is not None:
            check_trace(trace, grid)
            warnings += trace_warnings(trace, grid, self.reports.age_slots, radio.slot_ms)
        if self.reports.frequency_offset_hz and not self.reports.age_slots:
            warnings.append(
                "A frequency offset turns the beam in the time since the report, and these reports have no age. So "
                "it costs nothing here. Set " + mention("/reports/age_slots") + "."
            )
        return scenario, [*warnings, *modem_warnings, *unusable_block_warnings(grid)]

    def multipath(self) -> Multipath | None:
        if (grid := self.grid()) is None:
            return None
        if grid.carrier is None:
            return self.channel.multipath(self.radio.bandwidth_mhz, grid.subbands)
        return self.channel.multipath(grid.carrier.width_mhz(grid.subbands * grid.blocks_per_subband), grid.subbands)


Asked = TypeVar("Asked", bound=CalibrateRequest)


def parse_scenario(model: type[Asked], text: bytes) -> tuple[Asked, Trace | None]:
    """The request with an id in place of any inline trace, which is far cheaper to carry as an array."""
    request = parse(model, text)
    if request.channel.trace is None:
        return request, None
    trace = request.channel.trace.read()
    return request.model_copy(update={"channel": Channel(trace_id=INLINE + digest(trace.to_bytes()))}), trace


class Benchmarks(Output):
    """Each has the same modem, hardware, reports, shares and buffer as the capacity beside it."""

    orthogonal: float
    """No cooperation, the cells taking turns."""
    non_orthogonal: float
    """No cooperation, the cells sending at once. With a band, the most that can be had without any exchange."""
    genie: float
    """The upper bound: both cells know all the data at no cost."""
    relay: float | None = optional()
    """One cell sends at a time, to one receiver, and may forward the other's data."""
    ofdma: float | None = optional()
    """Only with a modem. No cooperation, the cells splitting the band; without `band`, into 13 flat subbands."""


class BufferReached(Output):
    limit_bits: float
    mean_delay_slots: float
    """0 if nothing is ever stored."""
    endless_capacity_mbps: float | None = optional()
    """What the capacity tends to as the buffer grows. With shares in slow fading, only a bound."""


class Performance(Output):
    mu: float
    """The paper's weight. With a buffer, the weight in a slot varies around it with the backlog."""
    capacity_mbps: float
    cooperative_mbps: float
    """The part of the capacity that was exchanged between the cells."""
    non_cooperative_mbps: float
    """The rest of the capacity. It is no baseline: those are in benchmarks_mbps."""
    gain_percent: float
    """Of the capacity over the best of non_orthogonal, relay and, with a band or a 5G table, ofdma.

    If those are all 0, it is 1,000,000.
    """
    gain_over: Baseline | None = optional()
    """Which of them that is."""
    cell_throughput_mbps: Pair[float] | None = optional()
    cooperates: bool | None = optional()
    """False where cooperation does not pay, so that the policy exchanges no data."""
    mode_share: Triple[float]
    benchmarks_mbps: Benchmarks
    buffer: BufferReached | None = optional()
    """Only with a buffer."""
    band: CalibratedBand | None = optional()
    """Only with a band."""
    carrier: CalibratedCarrier | None = optional()
    """Only with a carrier. Slots are then uplink slots, and every Mbit/s is a mean over the frame."""
    hardware: Hardware | None = optional()
    """What the policy and the benchmarks were allowed. Only with a band."""
    lost_share: LostShare | None = optional()
    """Only with a modem."""
    warnings: list[str]
    warning_spans: list[list[MessageSpan]] | None = optional()
    """Each warning in parts. Only if one of them names an input."""
    computed_by: str | None = optional()
    """The release that worked out these figures. Those before 0.4.0 do not say."""


def gain_fields(rate: float, baselines: Mapping[str, float | None], request: CalibrateRequest) -> dict[str, Any]:
    """`baselines` are by the benchmarks' names."""
    name, baseline = "non_orthogonal", baselines["non_orthogonal"] or 0.0
    for other in ("relay", "ofdma") if request.gain_counts_ofdma else ("relay",):
        if (other_rate := baselines[other] or 0.0) > baseline * _ROUNDING:
            name, baseline = other, other_rate
    return {"gain_percent": gain_percent(rate, baseline), "gain_over": name}


def gain_percent(rate: float, baseline: float) -> float:
    if baseline > rates.NOTHING:
        return 100 * (rate / baseline - 1)
    return ENDLESS_GAIN_PERCENT if rate > rates.NOTHING else 0.0


def gain_warnings(percent: float) -> list[str]:
    if percent != ENDLESS_GAIN_PERCENT:
        return []
    return [f"Nothing arrives without cooperation, so the gain has no bound. It is given as {percent:,.0f}%."]


def rate_fields(
    reached: rates.Rates, benchmarks: rates.Benchmarks, losses: Losses, request: CalibrateRequest
) -> dict[str, Any]:
    """The fields of a Performance that say what was delivered."""
    mhz = request.symbol_rate_mhz
    fields: dict[str, Any] = {
        "computed_by": __version__,
        "capacity_mbps": reached.capacity * mhz,
        "cooperative_mbps": reached.cooperative * mhz,
        "non_cooperative_mbps": reached.non_cooperative * mhz,
        **gain_fields(reached.capacity, benchmarks._asdict(), request),
        "cell_throughput_mbps": [rate * mhz for rate in reached.cell_rates],
        "mode_share": reached.mode_share,
        "benchmarks_mbps": {name: rate * mhz for name, rate in benchmarks._asdict().items() if rate is not None},
    }
    if request.modem:
        counts = zip(losses.lost._fields, losses.lost, losses.sent, strict=True)
        fields["lost_share"] = {codeword: lost / (sent or 1) for codeword, lost, sent in counts}
    return fields


class Preview(Performance):
    """What a scenario is predicted to deliver."""

    ci95_mbps: float | None = optional()
    """Half the width of the capacity's 95% interval. Only where the capacity comes from a replay."""
    mean_snr_db: Triple[float]
    """At one antenna."""
    radio: Radio
    """With a carrier, the bandwidth is what its blocks occupy, and slot_ms the mean time between uplink slots."""
    modem: CalibratedModem | None = optional()


class Calibration(Preview):
    """A stored policy and its prediction. It never changes."""

    id: str
    request: dict[str, Any]
    """The request less its defaults. An inline trace is shown by a digest."""
