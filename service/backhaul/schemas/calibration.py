"""What POST /calibrate takes and answers."""

from typing import Annotated, Any, Self, TypeVar

import orjson
from pydantic import ConfigDict, Field, model_validator

from backhaul.core import rates
from backhaul.core.calibration import Scenario
from backhaul.errors import InvalidInputError
from backhaul.schemas.base import Input, Output, Triple, fault, parse
from backhaul.schemas.channel import INLINE, Channel
from backhaul.schemas.csi import Trace, digest
from backhaul.schemas.radio import Radio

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
            raise fault("Give limit_bits, mean_delay_slots or both.")
        return self


class CalibrateRequest(Input):
    """A scenario. `{}` is the paper's Table I."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"buffer": {"limit_bits": 400000}},
                {"channel": {"mean_snr_db": [44, 14, 14], "fading": {"model": "rician", "k_db": 10}}},
            ]
        }
    )

    radio: Radio = Radio()
    channel: Channel = Field(default_factory=Channel)
    buffer: Buffer | None = None
    """Without one, the paper's rule for an endless buffer."""
    adaptive: bool = False
    """Follow drifting statistics through the state. Needs a buffer."""

    def essentials(self) -> dict[str, Any]:
        """The request less its defaults, so that neither spelling them out nor a new field changes its id."""
        document = self.model_dump(mode="json", exclude_defaults=True)
        if document.get("channel", {}).get("geometry") == {}:
            del document["channel"]["geometry"]
        return {name: value for name, value in document.items() if value != {}}

    def fingerprint(self) -> str:
        return digest(orjson.dumps(self.essentials(), option=orjson.OPT_SORT_KEYS))

    def scenario(self, trace: Trace | None) -> tuple[Scenario, list[str]]:
        """The request in the core's units, with any warnings."""
        if self.adaptive and self.buffer is None:
            raise InvalidInputError(("/adaptive", "An adaptive policy steers by its buffer, so it needs one."))
        channel, warnings = self.channel.resolve(self.radio, trace)
        targets = (self.buffer.limit_bits, self.buffer.mean_delay_slots) if self.buffer else (None, None)
        return Scenario(channel, self.radio.link(), *targets, self.adaptive), warnings


Asked = TypeVar("Asked", bound=CalibrateRequest)


def parse_scenario(model: type[Asked], text: bytes) -> tuple[Asked, Trace | None]:
    """The request with an id in place of any inline trace, which is far cheaper to carry as an array."""
    request = parse(model, text)
    if request.channel.trace is None:
        return request, None
    trace = request.channel.trace.read()
    return request.model_copy(update={"channel": Channel(trace_id=INLINE + digest(trace.to_bytes()))}), trace


class Benchmarks(Output):
    orthogonal: float
    """No cooperation, the cells taking turns."""
    non_orthogonal: float
    """No cooperation, the cells sending at once. This is the rate to beat."""
    genie: float
    """The upper bound: both cells know all the data at no cost."""


class BufferReached(Output):
    limit_bits: float
    mean_delay_slots: float
    """0 if nothing is ever stored."""


class Performance(Output):
    mu: float
    """The paper's weight. With a buffer, the weight in a slot varies around it with the backlog."""
    capacity_mbps: float
    cooperative_mbps: float
    non_cooperative_mbps: float
    gain_percent: float
    """Of the capacity over the non-orthogonal benchmark."""
    mode_share: Triple[float]
    benchmarks_mbps: Benchmarks
    buffer: BufferReached | None = Field(None, exclude_if=lambda buffer: buffer is None)
    """Only with a buffer."""
    warnings: list[str]


def rate_fields(reached: rates.Rates, benchmarks: rates.Benchmarks, radio: Radio) -> dict[str, Any]:
    """The fields of a Performance that say what was delivered."""
    mhz, alone = radio.bandwidth_mhz, benchmarks.non_orthogonal
    return {
        "capacity_mbps": reached.capacity * mhz,
        "cooperative_mbps": reached.cooperative * mhz,
        "non_cooperative_mbps": reached.non_cooperative * mhz,
        "gain_percent": 100 * (reached.capacity / alone - 1) if alone > 1e-12 else 0.0,
        "mode_share": reached.mode_share,
        "benchmarks_mbps": {name: rate * mhz for name, rate in benchmarks._asdict().items()},
    }


class Preview(Performance):
    """What a scenario is predicted to deliver."""

    mean_snr_db: Triple[float]
    radio: Radio


class Calibration(Preview):
    """A stored policy and its prediction. It never changes."""

    id: str
    request: dict[str, Any]
    """The request less its defaults. An inline trace is shown by a digest."""
