"""What POST /plans/{id}/grants takes and answers."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from backhaul.schemas.base import MAX_FIELDS, Input, Output, Pair, WholeNumber, invalid, parse
from backhaul.schemas.carrier import BlockRanges
from backhaul.schemas.decision import Grant
from backhaul.schemas.site import MAX_CELLS
from backhaul.schemas.state import MAX_FEEDBACK, Bits

Position = Annotated[int, Field(ge=0), WholeNumber]
CellsRows = Annotated[list[Annotated[list[Pair[float]], Field(fail_fast=True)]], Field(fail_fast=True)]


class MacroCsi(Input):
    """Each cell's channel to the macro, with the path loss and the antenna gains in it. Give one of the two."""

    h: Annotated[list[CellsRows | None], Field(max_length=MAX_CELLS, fail_fast=True)] | None = None
    """By cell, subband and antenna, each `[re, im]`. One row may stand for all. A cell that is down is null."""
    h_base64: str | None = None
    """The same numbers in that order, as little-endian floats of 32 bits. It is far quicker to read."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.h is None) == (self.h_base64 is None):
            raise invalid("Give exactly one of h and h_base64.")
        return self


class SlotOutcome(Input):
    receipt: str
    """That of the slot's reply."""
    lost: Annotated[list[Position], Field(max_length=MAX_CELLS, fail_fast=True)] = Field(default_factory=list)
    """Positions in its `grants`, from 0. An exchange is lost if any of its receivers lacks it."""


def _fresh_if_empty(state: Any) -> Any:
    return "" if state == {} else state


class GrantsRequest(Input):
    model_config = ConfigDict(json_schema_extra={"examples": [{"state": ""}]})

    csi: MacroCsi | None = None
    """Without it, the plan's own links are taken, with no fading."""
    waiting_bits: Annotated[list[Bits], Field(max_length=MAX_CELLS, fail_fast=True)] | None = None
    """Each cell's queue, apart from what it has exchanged. Without it, all are served by their demands."""
    busy_blocks: BlockRanges | None = None
    """What others have taken in this slot: each a first block, from 0, and a count."""
    feedback: Annotated[list[SlotOutcome], Field(max_length=MAX_FEEDBACK, fail_fast=True)] | None = None
    """Earlier slots' outcomes, in any order, each told once."""
    state: Annotated[str | None, BeforeValidator(_fresh_if_empty)] = None
    """The last reply's. An empty one starts afresh."""
    slot: Annotated[int, Field(ge=0, le=2**63 - 1), WholeNumber] | None = None
    """Echoed, so that a late reply can be recognised."""


def parse_grants_request(text: bytes) -> GrantsRequest:
    return parse(GrantsRequest, text, max_fields=MAX_FIELDS + len(SlotOutcome.model_fields) * MAX_FEEDBACK)


class GivenUp(Output):
    kind: Literal["own", "exchange", "beam"]
    """`own` is a cell's link to the macro, whatever it carries."""
    cells: list[int]
    """An exchange's sender is the first."""


class Grants(Output):
    """Written by `operations.scheduling`, which has no time to build models."""

    grants: list[Grant]
    """By their first block. A beam always has `phase_rad`, and so does every grant of a slot with `h`."""
    receipt: str
    """To be sent back with this slot's outcome."""
    state: str
    """For the next slot. It is of use only with this plan."""
    slot: int = Field(default_factory=int)
    """Only if the request had one."""
    given_up: list[GivenUp] = Field(default_factory=list)
    """What has kept failing, and is not sent until its next probe. Left out if nothing is."""
    warnings: list[str] = Field(default_factory=list)
    """Left out if there are none."""
