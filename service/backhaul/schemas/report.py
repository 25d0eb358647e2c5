"""A slot's channel report, or a batch of them: three links, or a row of three for each subband."""

from collections.abc import Mapping
from itertools import chain
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, TypeAdapter

from backhaul.core import Floats
from backhaul.errors import InvalidInputError
from backhaul.schemas.antennas import lists_antennas, read_coefficients
from backhaul.schemas.band import MAX_ANTENNAS
from backhaul.schemas.base import Input, Pair, T, Triple
from backhaul.schemas.csi import (
    Coefficients,
    Gains,
    Levels,
    OneForm,
    SlotReading,
    read_links,
    read_powers,
    read_rows,
    rotation_rad,
)

MAX_BATCH_ROWS = 100_000
_MAX_ROWS = 1024  # Far more than any band has, so that the refusal can say how many it does have.
_LISTS = (list, tuple)
ROUNDING = 1e-6
"""A correlation this near to 1 is 1."""


def _is_list(value: Any) -> bool:
    return isinstance(value, _LISTS)


def _is_nested(value: Any) -> bool:
    return isinstance(value, _LISTS) and bool(value) and isinstance(value[0], _LISTS)


def _has_rows_of_h(slot: Any) -> bool:
    """The first of three links is a list too, but no list of three links."""
    return _is_nested(slot) and len(slot[0]) == 3 and not all(isinstance(part, int | float) for part in slot[0])


def _usable(correlation: Any) -> Any:
    """An unknown one, as where a link is down, is the cautious 1: the cells cannot be told apart."""
    if isinstance(correlation, list):
        return [
            1.0 if each is None or (type(each) is float and (1 < each < 1 + ROUNDING or each != each)) else each
            for each in correlation
        ]
    return _usable([correlation])[0]


def _either(is_second: Any) -> Discriminator:
    return Discriminator(lambda value: "<second>" if is_second(value) else "<first>")


First = Annotated[T, Tag("<first>")]
Second = Annotated[T, Tag("<second>")]
Rows = Annotated[list[T], Field(min_length=1, max_length=_MAX_ROWS, fail_fast=True)]
BatchRows = Annotated[list[T], Field(min_length=1, max_length=MAX_BATCH_ROWS, fail_fast=True)]

PerAntenna = Annotated[list[Pair[float]], Field(max_length=MAX_ANTENNAS, fail_fast=True)]
AnyCoefficients = Triple[Annotated[First[Pair[float]] | Second[PerAntenna], _either(_is_nested)] | None]
_FLAT_OR_ROWS, _FLAT_OR_ROWS_OF_H = _either(_is_nested), _either(_has_rows_of_h)
SlotGains = Annotated[First[Gains] | Second[Rows[Gains]], _FLAT_OR_ROWS]
SlotLevels = Annotated[First[Levels] | Second[Rows[Levels]], _FLAT_OR_ROWS]
SlotCoefficients = Annotated[First[AnyCoefficients] | Second[Rows[AnyCoefficients]], _FLAT_OR_ROWS_OF_H]

Correlation = Annotated[float, Field(ge=0, le=1)]
Correlations = Annotated[
    First[Correlation] | Second[Rows[Correlation | None]], _either(_is_list), BeforeValidator(_usable)
]


class RowsReading(NamedTuple):
    """Slots as arrays. The first axis is the slot, and the second the subband."""

    form: str
    has_subbands: bool
    """If not, the second axis has one entry."""
    power: Floats
    """Linear, for each link: an SNR if the form is snr_db, and a gain otherwise."""
    phase_rad: Floats | None
    """For h: the rotation that each cell applies, so that both arrive in phase."""
    correlation: Floats | None
    """For each subband, or one for all."""
    antennas: int | None
    """If h has a list of coefficients for the macro's antennas, their number."""
    has_surplus: bool = False
    """Whether h has more than one coefficient for the link between the cells."""

    def phases(self) -> Floats | None:
        """In the report's own shape."""
        return self.phase_rad if self.phase_rad is None or self.has_subbands else self.phase_rad[:, 0]


class PlainRows(NamedTuple):
    """One slot's subbands without NumPy, whose calls on so few numbers would take longer than all else in a slot."""

    form: str
    power: list[float]
    """Each link's subbands in turn."""
    phase_rad: tuple[Any, ...] | None
    correlation: list[float] | None


Reading = SlotReading | PlainRows | RowsReading
"""Of a single slot."""


def as_rows(reading: Reading) -> RowsReading:
    if isinstance(reading, RowsReading):
        return reading
    power = np.reshape(reading.power, (1, 3, -1)).swapaxes(1, 2)
    phase_rad = None if reading.phase_rad is None else np.reshape(reading.phase_rad, (1, -1, 2))
    if isinstance(reading, SlotReading):
        return RowsReading(reading.form, False, power, phase_rad, None, None)
    correlation = None if reading.correlation is None else np.array([reading.correlation])
    return RowsReading(reading.form, True, power, phase_rad, correlation, None)


def slot_phases(reading: Reading) -> Any:
    """A pair, or a pair for each subband."""
    if not isinstance(reading, RowsReading) or reading.phase_rad is None:
        return reading.phase_rad
    pairs = tuple(map(tuple, reading.phase_rad[0].tolist()))
    return pairs if reading.has_subbands else pairs[0]


class Csi(OneForm):
    """One slot's channel, in exactly one form: three links or, with a band, a row of three for each subband.

    Links are in the order cell-to-cell, cell 1 to macro, cell 2 to macro. null is a link that is down. Gains and SNRs
    to the macro are summed over its antennas.
    """

    gain: SlotGains | None = None
    """Linear power gains, path loss included."""
    gain_db: SlotLevels | None = None
    """Power gains in dB."""
    h: SlotCoefficients | None = None
    """Complex coefficients, each [re, im]. A link to the macro may be a list of them, one for each antenna."""
    snr_db: SlotLevels | None = None
    """Received SNRs, with the sender's full power spread over the whole band. The first is for cell 1 sending."""
    correlation: Correlations | None = None
    """|h1ᴴ·h2| / (|h1|·|h2|), for each subband or one for all. Needed with several antennas, unless h lists them.

    In a list, null is one that is unknown, as where a link is down. It counts as 1."""

    def read(self) -> Reading:
        form, slot = self.given()
        has_subbands, correlation = isinstance(slot, list), self.correlation
        has_antennas = form == "h" and lists_antennas(slot if has_subbands else [slot])
        if has_subbands and not has_antennas:
            return _read_plain_rows(form, slot, correlation)
        if correlation is None and not has_antennas:
            return read_links(form, slot)
        return _read_slots(form, [slot], None if correlation is None else [correlation], "")


class CsiBatch(OneForm):
    """Consecutive slots, an entry each, in exactly one of the forms of Csi. All have subbands, or none has."""

    gain: BatchRows[SlotGains] | None = None
    gain_db: BatchRows[SlotLevels] | None = None
    h: BatchRows[SlotCoefficients] | None = None
    snr_db: BatchRows[SlotLevels] | None = None
    correlation: BatchRows[Correlations | None] | None = None

    def read(self) -> RowsReading:
        form, slots = self.given()
        if self.correlation is not None and len(self.correlation) != len(slots):
            reason = f"Give an entry for each of the {len(slots):,} slots, not {len(self.correlation):,}."
            raise InvalidInputError(("/csi/correlation", reason))
        correlations = self.correlation and [1.0 if each is None else each for each in self.correlation]
        return _read_slots(form, slots, correlations, "/{slot}")


def _read_plain_rows(form: str, rows: list[Any], correlation: float | list[Any] | None) -> PlainRows:
    power = read_powers(form, chain.from_iterable(zip(*rows, strict=True)))
    phase_rad = tuple((rotation_rad(h1), rotation_rad(h2)) for _, h1, h2 in rows) if form == "h" else None
    correlations = [correlation] * len(rows) if isinstance(correlation, float) else correlation
    return PlainRows(form, power, phase_rad, correlations)


def _read_slots(form: str, slots: list[Any], correlations: list[Any] | None, within: str) -> RowsReading:
    """`within` is the part of a pointer that names a slot. Validation has made rows a list, and three links a tuple."""
    has_subbands = isinstance(slots[0], list)
    counts = [len(slot) if isinstance(slot, list) else 0 for slot in slots]
    _check_alike(counts, f"/csi/{form}{within}", "rows of subbands")
    rows = [row for slot in slots for row in slot] if has_subbands else slots
    shape, phase_rad, correlation, antennas = (len(slots), counts[0] or 1), None, None, None
    has_surplus = False
    if form == "h":
        power, phase_rad, correlation, antennas, has_surplus = read_coefficients(rows)
        phase_rad, correlation = phase_rad.reshape(*shape, 2), None if antennas is None else correlation.reshape(shape)
    else:
        power = read_rows(form, rows)
    if correlations is not None:
        if antennas is not None:
            raise InvalidInputError(("/csi/correlation", "This is worked out from h. Leave it out."))
        counts = [len(each) if isinstance(each, list) else 1 for each in correlations]
        _check_alike(counts, f"/csi/correlation{within}", "values")
        correlation = np.array([each if isinstance(each, list) else [each] for each in correlations])
    return RowsReading(form, has_subbands, power.reshape(*shape, 3), phase_rad, correlation, antennas, has_surplus)


def _check_alike(counts: list[int], pointer: str, things: str) -> None:
    for slot, count in enumerate(counts):
        if count != counts[0]:
            reason = f"This slot has {count} {things}, and the first has {counts[0]}. They must be alike."
            raise InvalidInputError((pointer.format(slot=slot), reason))


_PLAIN_LINKS: dict[str, Any] = {"gain": Gains, "gain_db": Levels, "h": Coefficients, "snr_db": Levels}
_PLAIN_VALIDATORS = {
    form: TypeAdapter(hint, config=Input.model_config).validator.validate_python for form, hint in _PLAIN_LINKS.items()
}


def read_plain_slot(csi: Mapping[str, Any]) -> SlotReading | None:
    """`Csi(**csi).read()` in a third of the time, or None unless `csi` is three valid links in a list or tuple."""
    try:
        ((form, links),) = csi.items()
        return read_links(form, _PLAIN_VALIDATORS[form](tuple(links))) if _is_list(links) else None
    except (KeyError, ValueError):
        return None
