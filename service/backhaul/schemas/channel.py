"""Channel statistics: where the mean gains come from, and how they fade."""

from math import log, radians
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from backhaul.core import Floats
from backhaul.core.channel import fading, sources
from backhaul.core.channel.fading import Law
from backhaul.core.channel.multipath import Multipath
from backhaul.core.decibels import from_db
from backhaul.errors import InvalidInputError
from backhaul.messages import mention
from backhaul.schemas.band import Antennas, DelaySpreadNs
from backhaul.schemas.base import Input, Triple, invalid
from backhaul.schemas.csi import AS_GIVEN, SUSPECT_SNR, USUAL_CAUSE, CsiTrace, Trace, check_snr
from backhaul.schemas.propagation import Geometry
from backhaul.schemas.radio import Radio

INLINE = "inline-"  # Starts the id that stands for a trace which came in the request itself.
LINK_NAMES = ("between the cells", "from cell 1 to the macro", "from cell 2 to the macro")
_DOPPLER_CYCLES_PER_SLOT = (1e-6, 50)
_FEW_DISTINCT_ROWS, _SAMPLED_ROWS = 100, 20_000
_SOURCES = ("geometry", "mean_gain_db", "mean_snr_db", "trace", "trace_id")
_NEED_A_BAND = ("delay_spread_ns", "antennas", "separation_deg")
_WHY_LOUD = {
    "geometry": "Distances are in metres, not kilometres, and powers are in dBm: was another unit meant?",
    "mean_gain_db": "A gain includes the path loss, so it is negative: was a loss, an SNR or a normalised gain given?",
    "mean_snr_db": USUAL_CAUSE,
}
_WILD_RATIO = 1e6  # No fading lifts a link so far above its median.

MeanDb = Annotated[float, Field(ge=-1000, le=1000)]


class Rayleigh(Input):
    model: Literal["rayleigh"]

    def law(self) -> Law:
        return fading.Rician(0.0)


class Rician(Input):
    model: Literal["rician"]
    k_db: float = Field(ge=-100, le=100)
    """The power of the steady path over that of the scattered ones."""

    def law(self) -> Law:
        return fading.Rician(from_db(self.k_db))


class Nakagami(Input):
    model: Literal["nakagami"]
    m: float = Field(ge=0.5, le=1e8)

    def law(self) -> Law:
        return fading.Nakagami(self.m)


class LogNormal(Input):
    model: Literal["lognormal"]
    sigma_db: float = Field(ge=0, le=20)
    """The standard deviation of the gain in dB. Its linear mean stays 1."""

    def law(self) -> Law:
        return fading.LogNormal(self.sigma_db * log(10) / 10) if self.sigma_db > 1e-8 else fading.Fixed()


class NoFading(Input):
    model: Literal["none"]

    def law(self) -> Law:
        return fading.Fixed()


def _model_tag(value: Any) -> str:
    return f"<{value.get('model') if isinstance(value, dict) else getattr(value, 'model', None)}>"


Fading = Annotated[
    Annotated[Rayleigh, Tag("<rayleigh>")]
    | Annotated[Rician, Tag("<rician>")]
    | Annotated[Nakagami, Tag("<nakagami>")]
    | Annotated[LogNormal, Tag("<lognormal>")]
    | Annotated[NoFading, Tag("<none>")],
    Discriminator(
        _model_tag,
        custom_error_type="invalid",
        custom_error_message="Give an object whose model is rayleigh, rician, nakagami, lognormal or none.",
    ),
]
LinkFading = Annotated[
    Annotated[Fading, Tag("<all>")] | Annotated[Triple[Fading], Tag("<each>")],
    Discriminator(lambda value: "<each>" if isinstance(value, list | tuple) else "<all>"),
]
_RAYLEIGH = Rayleigh(model="rayleigh")


def by_link(models: LinkFading) -> Triple[Fading]:
    return models if isinstance(models, tuple) else (models,) * 3


class Channel(Input):
    """At most one of geometry, mean_gain_db, mean_snr_db, trace and trace_id. With none, the paper's geometry."""

    geometry: Geometry | None = None
    mean_gain_db: Triple[MeanDb] | None = None
    mean_snr_db: Triple[MeanDb] | None = None
    """At full power. The first is for cell 1 sending to cell 2."""
    trace: CsiTrace | None = None
    trace_id: str | None = Field(None, max_length=64)
    """From POST /traces."""
    fading: LinkFading = _RAYLEIGH
    """One model for all links, or one for each. Not for a trace."""
    doppler_hz: float | None = Field(None, gt=0)
    """The largest Doppler shift. Gives Rayleigh and Rician links Clarke's correlation in time."""
    delay_spread_ns: DelaySpreadNs = 0.0
    """The rms delay spread of the scattered paths. This and the next two need a band."""
    antennas: Antennas = 1
    """The macro's. A link's mean gain or SNR is for one of them."""
    separation_deg: float | None = Field(None, ge=0, le=180)
    """Between the cells, as the macro sees them. By default the geometry's, or else the paper's 5.7."""

    @field_validator("doppler_hz", mode="before")
    @classmethod
    def _not_static(cls, doppler_hz: object) -> object:
        if doppler_hz == 0:
            raise invalid(
                "For a static channel, leave this out and set " + mention("/channel/fading") + " to none. "
                "For fading that is new in every slot, just leave it out."
            )
        return doppler_hz

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = [source for source in _SOURCES if getattr(self, source) is not None]
        if len(given) > 1:
            raise invalid(f"Give one of {', '.join(_SOURCES)}; found {' and '.join(given)}.")
        if self.source.startswith("trace"):
            if "fading" in self.model_fields_set:
                raise InvalidInputError(("/channel/fading", "A trace has its own fading. Leave this out."))
            if self.doppler_hz is not None:
                raise InvalidInputError(("/channel/doppler_hz", "A trace has its own correlation. Leave this out."))
        fading_laws = [law for law in self._laws() if law != fading.Fixed()]
        if self.doppler_hz is not None and {type(law) for law in fading_laws} != {fading.Rician}:
            reason = "Doppler needs a Rayleigh or Rician link, and cannot be had with Nakagami or log-normal ones."
            raise InvalidInputError(("/channel/doppler_hz", reason))
        self.check_band_fields()
        return self

    def check_band_fields(self) -> None:
        for name in self.band_fields():
            if self.source.startswith("trace"):
                reason = "A trace has its own subcarriers and antennas, if any. Leave this out."
                raise InvalidInputError((f"/channel/{name}", reason))
            if {type(law) for law in self._laws()} - {fading.Rician, fading.Fixed}:
                reason = "Nakagami and log-normal fading say nothing of subbands or antennas. Use Rayleigh or Rician."
                raise InvalidInputError((f"/channel/{name}", reason))

    def band_fields(self) -> list[str]:
        """Those that need a band, and are not at their defaults."""
        return [name for name in _NEED_A_BAND if getattr(self, name) != Channel.model_fields[name].default]

    def multipath(self, width_mhz: float, subbands: int) -> Multipath:
        spread_cycles = self.delay_spread_ns * 1e-9 * width_mhz * 1e6 / subbands
        separation_rad = (self.geometry or Geometry()).separation_rad()
        if self.separation_deg is not None:
            separation_rad = radians(self.separation_deg)
        return Multipath(subbands, spread_cycles, self.antennas, separation_rad)

    @property
    def source(self) -> str:
        return next((source for source in _SOURCES if getattr(self, source) is not None), "geometry")

    def resolve(
        self, radio: Radio, trace: Trace | None
    ) -> tuple[sources.FadingChannel | sources.TraceChannel, list[str]]:
        """The channel as SNRs under `radio`, with any warnings. A trace is given apart from the request."""
        power_ratio = radio.air_interface().power_ratio
        if trace is not None:
            with np.errstate(over="ignore"):
                snr = trace.power * (AS_GIVEN if trace.is_snr else radio.snr_per_gain())
            inline = (self.trace_id or "").startswith(INLINE)
            warnings = check_snr(snr, power_ratio, "/channel/trace" if inline else "/channel/trace_id", _why_loud(snr))
            if (distinct := _distinct_rows(snr)) < _FEW_DISTINCT_ROWS:
                warnings.append(f"The trace has few distinct samples ({distinct}), so it may not show the channel.")
            return sources.TraceChannel(snr, trace.recording), warnings

        if given_db := self.mean_snr_db or self.mean_gain_db:
            means, pointer = [from_db(level_db) for level_db in given_db], f"/channel/{self.source}/{{link}}"
        else:
            means, pointer = (self.geometry or Geometry()).mean_gain(), "/channel/geometry/distance_m/{link}"
        mean_snr = np.maximum(np.multiply([means], AS_GIVEN if self.mean_snr_db else radio.snr_per_gain()), 1e-30)
        warnings = check_snr(mean_snr, power_ratio, pointer, _WHY_LOUD[self.source])
        return sources.fading_channel(
            tuple(mean_snr[0].tolist()), self._laws(), self.doppler_cycles_per_slot(radio)
        ), warnings

    def _laws(self) -> Triple[Law]:
        exchange, link1, link2 = by_link(self.fading)
        return exchange.law(), link1.law(), link2.law()

    def doppler_cycles_per_slot(self, radio: Radio) -> float | None:
        if self.doppler_hz is None:
            return None
        slot_s = radio.slot_ms / 1e3
        least, most = (cycles / slot_s for cycles in _DOPPLER_CYCLES_PER_SLOT)
        if not least <= self.doppler_hz <= most:
            reason = f"With slots of {radio.slot_ms:g} ms this must be from {least:g} to {most:g} Hz."
            raise InvalidInputError(("/channel/doppler_hz", reason))
        return self.doppler_hz * slot_s


def _why_loud(snr: Floats) -> str:
    """If a trace's SNRs are too high: whether a stray value is to blame, or the unit."""
    if snr.max() > SUSPECT_SNR:
        row, link = np.unravel_index(snr.argmax(), snr.shape)
        if np.median(snr[:, link]) < min(SUSPECT_SNR, snr[row, link] / _WILD_RATIO):
            return (
                f"Sample {row + 1:,} of the link {LINK_NAMES[link]} lies far above the rest, so it is probably a "
                "marker or a mistake."
            )
    return USUAL_CAUSE


def _distinct_rows(snr: Floats) -> int:
    """Counted until there are enough, among rows from all over the trace."""
    seen = set()
    for row in snr[:: 1 + len(snr) // _SAMPLED_ROWS]:
        seen.add(row.tobytes())
        if len(seen) == _FEW_DISTINCT_ROWS:
            break
    return len(seen)
