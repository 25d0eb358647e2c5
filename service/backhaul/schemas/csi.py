"""A channel's four forms, their conversion to powers, and traces of them."""

import hashlib
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from math import atan2
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from backhaul.core import Floats
from backhaul.core.channel.recording import Recording, Subcarriers
from backhaul.core.decibels import to_db
from backhaul.errors import InvalidInputError
from backhaul.messages import mention
from backhaul.schemas.base import Input, Pair, T, Triple, invalid

MAX_INLINE_TRACE_ROWS = 500_000
MAX_SNR, SUSPECT_SNR = 1e15 * (1 + 1e-9), 1e9 * (1 + 1e-9)  # 150 and 90 dB, with room for rounding.
FORMS = ("gain", "gain_db", "h", "snr_db")
AS_GIVEN = (1.0, 1.0, 1.0)

_RECORDING_MARK, _RECORDING = b"record1:", struct.Struct("<8sd7I4x")
_LOUDEST_DB = 3080.0  # More would overflow.
USUAL_CAUSE = "Check the units: the usual causes are a normalised gain, with no path loss, or dB and linear mixed up."

Gains = Triple[Annotated[float, Field(ge=0)] | None]
Levels = Triple[float | None]
Coefficients = Triple[Pair[float] | None]
TraceRows = Annotated[list[T], Field(min_length=1, max_length=MAX_INLINE_TRACE_ROWS, fail_fast=True)]


class SlotReading(NamedTuple):
    form: str
    power: Sequence[float]
    """Linear, for each link: an SNR if the form is snr_db, and a gain otherwise."""
    phase_rad: tuple[float, float] | None
    """For h: the rotation that each cell applies, so that both arrive in phase."""


def read_links(form: str, links: Any) -> SlotReading:
    phase_rad = (rotation_rad(links[1]), rotation_rad(links[2])) if form == "h" else None
    return SlotReading(form, read_powers(form, links), phase_rad)


def read_powers(form: str, links: Any) -> list[float]:
    if form == "h":
        return [0.0 if h is None else h[0] * h[0] + h[1] * h[1] for h in links]
    if form == "gain":
        return [gain or 0.0 for gain in links]
    return [0.0 if db is None else 10.0 ** ((db if db < _LOUDEST_DB else _LOUDEST_DB) / 10.0) for db in links]


def rotation_rad(coefficient: tuple[float, float] | None) -> float:
    return 0.0 - atan2(coefficient[1], coefficient[0]) if coefficient else 0.0


@np.errstate(over="ignore")
def read_rows(form: str, rows: Any) -> Floats:
    """`read_powers` for rows of three links, to the last bit, at NumPy's speed."""
    if form == "h":
        parts = np.fromiter((part for row in rows for pair in row for part in pair or (0.0, 0.0)), np.float64)
        return np.asarray(np.square(parts).reshape(-1, 3, 2).sum(axis=2))
    values = np.fromiter(chain.from_iterable(rows), np.float64).reshape(-1, 3)  # None becomes NaN.
    power = values if form == "gain" else np.float_power(10.0, np.minimum(values, _LOUDEST_DB) / 10.0)
    return np.where(np.isnan(values), 0.0, power)


def check_snr(snr: Floats, power_ratio: float, pointer: str, cause: str = USUAL_CAUSE) -> list[str]:
    """Refuse impossible SNRs and warn of unlikely ones. `pointer` may have places for {row} and {link}."""
    peaks = [float(snr[:, link].max()) for link in range(3)]
    peaks[0] *= max(1.0, power_ratio)  # The louder direction between the cells.
    peak = max(peaks)
    if peak <= SUSPECT_SNR:
        return []
    link = peaks.index(peak)
    pointer = pointer.format(row=snr[:, link].argmax(), link=link)
    level = f"{to_db(peak):.1f} dB" if peak < 1e300 else "over 3000 dB"
    if peak > MAX_SNR:
        raise InvalidInputError((pointer, f"This gives an SNR of {level}; the limit is 150 dB. {cause}"))
    return [mention(pointer) + f" gives an SNR of {level}, which is above 90 dB. {cause}"]


class OneForm(Input):
    """Exactly one form. Links are in the order cell-to-cell, cell 1 to macro, cell 2 to macro."""

    model_config = ConfigDict(json_schema_extra={"minProperties": 1})

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = [form for form in FORMS if getattr(self, form) is not None]
        if len(given) != 1:
            raise invalid(f"Give exactly one of {', '.join(FORMS)}; found {' and '.join(given) or 'none'}.")
        return self

    def given(self) -> tuple[str, Any]:
        for form in FORMS:
            if (values := getattr(self, form)) is not None:
                return form, values
        raise AssertionError("validation leaves one form")


class CsiTrace(OneForm):
    """Measured slots in time order, a row each, in exactly one of the forms of Csi."""

    gain: TraceRows[Gains] | None = None
    gain_db: TraceRows[Levels] | None = None
    h: TraceRows[Coefficients] | None = None
    snr_db: TraceRows[Levels] | None = None

    def read(self) -> "Trace":
        form, rows = self.given()
        return Trace(read_rows(form, rows), is_snr=form == "snr_db")


@dataclass(frozen=True, eq=False)
class Trace:
    """Measurements as linear power at one antenna: gains, to which a radio still applies, or SNRs."""

    power: Floats
    is_snr: bool
    recording: Recording | None = None

    @property
    def antennas(self) -> int:
        return self.recording.antennas if self.recording else 1

    def to_bytes(self) -> bytes:
        """The stored form: "snr:" or "gain:", padded to 8 bytes, then rows of three little-endian doubles.

        A recording has `_RECORDING` before that, and its arrays after. Its last byte keeps an older release from
        taking it all for rows.
        """
        rows = (b"snr:" if self.is_snr else b"gain:").ljust(8), np.ascontiguousarray(self.power, "<f8").data
        if (recording := self.recording) is None:
            return b"".join(rows)
        sizes = len(self.power), recording.subcarriers, recording.antennas, recording.has_phases
        header = _RECORDING.pack(_RECORDING_MARK, recording.interval_ms or 0.0, *sizes, *recording.source)
        arrays = np.ascontiguousarray(recording.cross, "<c8").data, np.ascontiguousarray(recording.ripple, "<f4").data
        return b"".join((header, *rows, *arrays, b"\n"))

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        if not data.startswith(_RECORDING_MARK):
            return cls(np.frombuffer(data, "<f8", offset=8).reshape(-1, 3), data.startswith(b"snr:"))
        _, interval_ms, rows, subcarriers, antennas, has_phases, *source = _RECORDING.unpack_from(data)
        arrays = [("power", "<f8", (rows, 3)), ("cross", "<c8", (rows, subcarriers))]
        (stored,) = np.frombuffer(data, [*arrays, ("ripple", "<f4", (rows, 3, subcarriers))], 1, _RECORDING.size + 8)
        recording = Recording(
            stored["ripple"], stored["cross"], antennas, bool(has_phases), Subcarriers(*source), interval_ms or None
        )
        return cls(stored["power"], data.startswith(b"snr:", _RECORDING.size), recording)


def digest(*parts: bytes) -> str:
    """An id that is the same for the same content."""
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(part)
    return hashed.hexdigest()[:24]
