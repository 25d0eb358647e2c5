"""Channel reports in their four forms, and their conversion to SNRs."""

import hashlib
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from backhaul.core import Floats
from backhaul.core.kernels import kernel
from backhaul.errors import InvalidInputError
from backhaul.schemas.base import Input, Pair, T, Triple, fault
from backhaul.schemas.radio import to_db

MAX_BATCH_ROWS = 100_000
MAX_INLINE_TRACE_ROWS = 500_000
MAX_SNR, SUSPECT_SNR = 1e15 * (1 + 1e-9), 1e9 * (1 + 1e-9)  # 150 and 90 dB, with room for rounding.
AS_GIVEN = (1.0, 1.0, 1.0)

_FORMS = ("gain", "gain_db", "h", "snr_db")
_USUAL_CAUSE = "Check the units: the usual causes are a normalised gain, with no path loss, or dB and linear mixed up."

Gains = Triple[Annotated[float, Field(ge=0)] | None]
Levels = Triple[float | None]
Coefficients = Triple[Pair[float] | None]
BatchRows = Annotated[list[T], Field(min_length=1, max_length=MAX_BATCH_ROWS, fail_fast=True)]
TraceRows = Annotated[list[T], Field(min_length=1, max_length=MAX_INLINE_TRACE_ROWS, fail_fast=True)]


@kernel
def _to_power(values: Floats, in_db: bool, scale: tuple[float, float, float], power: Floats) -> None:
    """`values` is rows × links × (one number, or a complex pair), with NaN where a link is down."""
    for row in range(len(values)):
        for link in range(3):
            value = values[row, link, 0]
            if values.shape[2] == 2:
                value = value * value + values[row, link, 1] * values[row, link, 1]
            elif in_db:
                value = 10.0 ** (value / 10.0)
            power[row, link] = 0.0 if np.isnan(value) else value * scale[link]


@kernel
def _loudest(snr: Floats, power_ratio: float) -> tuple[float, int, int]:
    """The highest SNR, in either direction between the cells, with its row and link."""
    peak, peak_row, peak_link = 0.0, 0, 0
    for row in range(len(snr)):
        for link in range(3):
            value = snr[row, link] * (max(1.0, power_ratio) if link == 0 else 1.0)
            if value > peak:
                peak, peak_row, peak_link = value, row, link
    return peak, peak_row, peak_link


def check_snr(snr: Floats, power_ratio: float, pointer: str) -> list[str]:
    """Refuse impossible SNRs and warn of unlikely ones. `pointer` may have places for {row} and {link}."""
    peak, row, link = _loudest(snr, power_ratio)
    if peak <= SUSPECT_SNR:
        return []
    pointer = pointer.format(row=row, link=link)
    level = f"{to_db(peak):.1f} dB" if peak < 1e300 else "over 3000 dB"
    if peak > MAX_SNR:
        raise InvalidInputError((pointer, f"This gives an SNR of {level}; the limit is 150 dB. {_USUAL_CAUSE}"))
    return [f"{pointer} gives an SNR of {level}, which is above 90 dB. {_USUAL_CAUSE}"]


class Report(Input):
    """Exactly one form. Links are in the order cell-to-cell, cell 1 to macro, cell 2 to macro."""

    model_config = ConfigDict(json_schema_extra={"minProperties": 1})
    has_rows: ClassVar[bool] = True

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = [form for form in _FORMS if getattr(self, form) is not None]
        if len(given) != 1:
            raise fault(f"Give exactly one of {', '.join(_FORMS)}; found {' and '.join(given) or 'none'}.")
        return self

    def values(self) -> tuple[str, Floats]:
        """The form, and its numbers as rows × links × (one number, or a complex pair)."""
        for form in _FORMS:
            given: Any = getattr(self, form)
            if given is not None:
                break
        rows = given if self.has_rows else (given,)
        if form == "h":
            rows = [[coefficient or (0.0, 0.0) for coefficient in row] for row in rows]
        return form, np.array(rows, np.float64).reshape(len(rows), 3, -1)


def to_power(form: str, values: Floats, scale: tuple[float, float, float] = AS_GIVEN) -> Floats:
    """Linear power for each row and link, times `scale`."""
    power = np.empty((len(values), 3))
    _to_power(values, form.endswith("_db"), scale, power)
    return power


class Csi(Report):
    """One slot's channel, in exactly one form.

    Links are in the order cell-to-cell, cell 1 to macro, cell 2 to macro. null is a link that is down.
    """

    has_rows = False
    gain: Gains | None = None
    """Linear power gains, path loss included."""
    gain_db: Levels | None = None
    """Power gains in dB."""
    h: Coefficients | None = None
    """Complex coefficients, each [re, im]."""
    snr_db: Levels | None = None
    """Received SNRs at full power. The first is for cell 1 sending to cell 2."""


class CsiBatch(Report):
    """Consecutive slots, a row each, in exactly one of the forms of Csi."""

    gain: BatchRows[Gains] | None = None
    gain_db: BatchRows[Levels] | None = None
    h: BatchRows[Coefficients] | None = None
    snr_db: BatchRows[Levels] | None = None


class CsiTrace(Report):
    """Measured slots in time order, a row each, in exactly one of the forms of Csi."""

    gain: TraceRows[Gains] | None = None
    gain_db: TraceRows[Levels] | None = None
    h: TraceRows[Coefficients] | None = None
    snr_db: TraceRows[Levels] | None = None


@dataclass(frozen=True, eq=False)
class Trace:
    """Measurements as linear power: gains, to which a radio still applies, or SNRs."""

    power: Floats
    is_snr: bool

    def to_bytes(self) -> bytes:
        """The stored form: "snr:" or "gain:", padded to 8 bytes, then rows of three little-endian doubles."""
        return (b"snr:" if self.is_snr else b"gain:").ljust(8) + self.power.astype("<f8", copy=False).data

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        return cls(np.frombuffer(data, "<f8", offset=8).reshape(-1, 3), data.startswith(b"snr:"))


def digest(*parts: bytes) -> str:
    """An id that is the same for the same content."""
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(part)
    return hashed.hexdigest()[:24]
