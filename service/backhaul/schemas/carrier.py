"""A 5G carrier, given by its figures or by name."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from backhaul.core.kernels.radio.band import MOST_SUBBANDS
from backhaul.core.modem import carrier as core
from backhaul.core.modem.grid import ResourceGrid
from backhaul.errors import InvalidInputError
from backhaul.messages import mention
from backhaul.schemas.base import Input, Output, WholeNumber, invalid

MAX_BLOCKS = 275
_MOST_UNUSABLE = 0.03  # Of the free blocks, before a warning says so.

CarrierName = Literal["nr-10mhz", "nr-20mhz", "nr-40mhz", "nr-50mhz", "nr-60mhz", "nr-80mhz", "nr-100mhz"]
# By the spacing in kHz: TS 38.101-1 and -2, tables 5.3.2-1.
_BLOCKS: dict[CarrierName, dict[int, int]] = {
    "nr-10mhz": {15: 52, 30: 24, 60: 11},
    "nr-20mhz": {15: 106, 30: 51, 60: 24},
    "nr-40mhz": {15: 216, 30: 106, 60: 51},
    "nr-50mhz": {15: 270, 30: 133, 60: 65, 120: 32},
    "nr-60mhz": {30: 162, 60: 79},
    "nr-80mhz": {30: 217, 60: 107},
    "nr-100mhz": {30: 273, 60: 135, 120: 66},
}

FirstBlock = Annotated[int, Field(ge=0, lt=MAX_BLOCKS), WholeNumber]
Blocks = Annotated[int, Field(ge=1, le=MAX_BLOCKS), WholeNumber]
BlockRange = Annotated[tuple[FirstBlock, Blocks], Field(strict=False)]  # After a validator, a list is no tuple.
BlockRanges = Annotated[list[BlockRange], Field(max_length=MAX_BLOCKS, fail_fast=True)]


class Carrier(Input):
    """`{}` is 20 MHz at 3.5 GHz. It takes the place of radio.bandwidth_mhz, radio.slot_ms and band.overhead."""

    name: CarrierName | None = None
    """In place of `blocks`: the standard's number for this width and the spacing."""
    blocks: Blocks = core.Carrier.blocks
    """Resource blocks, of 12 subcarriers."""
    spacing_khz: Annotated[Literal[15, 30, 60, 120], WholeNumber] = 30
    tdd: str = Field(core.Carrier.tdd, max_length=160)
    """D, S or U for each slot of the frame. Only a U carries the uplink and the exchanges. U alone is FDD."""
    pilot_symbols: Annotated[int, Field(ge=0, le=13), WholeNumber] = core.Carrier.pilot_symbols
    """Of a slot's 14."""
    reserved_blocks: BlockRanges = Field([])
    """Never granted. Each is the first block, from 0, and their number."""
    contiguous: bool = True
    """Whether each grant must be one range of blocks. If not, grants have `block_ranges`."""

    @field_validator("tdd")
    @classmethod
    def _has_an_uplink(cls, pattern: str) -> str:
        if set(pattern) - set("DSU"):
            raise invalid("Give a capital D, S or U for each slot, such as DDDSU.")
        if "U" not in pattern:
            raise invalid("This pattern has no uplink slot, so nothing could be sent. It needs a U; an S is not used.")
        return pattern

    @model_validator(mode="after")
    def _named_once(self) -> Self:
        if self.name and "blocks" in self.model_fields_set:
            raise InvalidInputError(("/carrier/blocks", "The name gives the blocks. Give one of the two."))
        if self.name and self.spacing_khz not in _BLOCKS[self.name]:
            spacings = " or ".join(map(str, _BLOCKS[self.name]))
            raise InvalidInputError(("/carrier/spacing_khz", f"{self.name} has a spacing of {spacings} kHz."))
        return self

    def resolve(self) -> core.Carrier:
        reserved = tuple(self.reserved_blocks)
        return core.Carrier(self.blocks, self.spacing_khz, self.tdd, self.pilot_symbols, reserved, self.contiguous)


def _as_fields(carrier: Any) -> Any:
    return {"name": carrier} if isinstance(carrier, str) else carrier


def _by_its_blocks(carrier: Carrier) -> Carrier:
    """So that a request has one id, whichever way it gives them."""
    if carrier.name is None:
        return carrier
    return carrier.model_copy(update={"name": None, "blocks": _BLOCKS[carrier.name][carrier.spacing_khz]})


CarrierOrName = Annotated[
    Carrier, BeforeValidator(_as_fields, json_schema_input_type=Carrier | CarrierName), AfterValidator(_by_its_blocks)
]


def check_ranges(ranges: Sequence[core.BlockRange], blocks: int, pointer: str) -> None:
    for position, (first, count) in enumerate(ranges):
        if first + count > blocks:
            reason = f"This ends at block {first + count - 1}, but the carrier's last is {blocks - 1}."
            raise InvalidInputError((f"{pointer}/{position}", reason + " Give the first block, from 0, and a count."))


def check_grid(grid: ResourceGrid, carrier: core.Carrier) -> None:
    if grid.subbands > carrier.blocks:
        reason = f"{grid.subbands} subbands are more than the carrier's {carrier.blocks} blocks, and each needs one."
        raise InvalidInputError(("/band/subbands", reason))
    check_ranges(carrier.reserved_blocks, carrier.blocks, "/carrier/reserved_blocks")
    if not grid.usable_blocks:
        reason = "Every subband has a reserved block, so nothing could be granted. Reserve less, or raise "
        raise InvalidInputError(("/carrier/reserved_blocks", reason + mention("/band/subbands") + "."))


def unusable_block_warnings(grid: ResourceGrid | None) -> Iterator[str]:
    if not (grid and grid.carrier) or grid.usable_blocks >= (1 - _MOST_UNUSABLE) * grid.carrier.free_blocks:
        return
    counts = range(grid.subbands // 2 + 1, min(MOST_SUBBANDS, grid.carrier.blocks) + 1)
    best = max((replace(grid, subbands=count) for count in counts), key=lambda each: each.usable_blocks)
    warning = (
        f"Only {grid.usable_blocks} of the carrier's {grid.carrier.free_blocks} free blocks can be granted, since "
        "subbands are equal and hold no reserved block."
    )
    if best.usable_blocks > grid.usable_blocks:
        warning += " Set " + mention("/band/subbands") + f" to {best.subbands} to use {best.usable_blocks}."
    yield warning


class CalibratedCarrier(Output):
    blocks: int
    spacing_khz: int
    tdd: str
    pilot_symbols: int
    reserved_blocks: list[tuple[int, int]]
    contiguous: bool
    blocks_per_subband: int
    """Subbands count from block 0. What is left over at the top is not used."""

    @classmethod
    def of(cls, grid: ResourceGrid) -> Self:
        assert grid.carrier
        return cls(**asdict(grid.carrier), blocks_per_subband=grid.blocks_per_subband)
