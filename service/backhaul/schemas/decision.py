"""What the /select-mode routes take and answer."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from backhaul.core.kernels.state import records
from backhaul.errors import InvalidInputError
from backhaul.schemas.base import MAX_FIELDS, Input, Output, Pair, Triple, WholeNumber, parse
from backhaul.schemas.carrier import BlockRanges
from backhaul.schemas.radio import Radio
from backhaul.schemas.report import MAX_BATCH_ROWS, Csi, CsiBatch, RowsReading
from backhaul.schemas.state import MAX_FEEDBACK, Bits, Feedback, State

Mode = Literal[1, 2, 3]
Region = Literal["K1", "K2", "K3", "K4"]

_FEEDBACK_FIELDS = 5


class DecisionRequest(Input):
    calibration_id: str | None = Field(None, max_length=64)
    """Give this or mu."""
    mu: float | None = Field(None, ge=0.5, le=1)
    radio: Radio | None = None
    """Only with mu: a calibration has its own."""
    state: State | None = None
    """The last reply's state. A buffered calibration starts empty without it; others then give Theorem 1."""
    slot: Annotated[int, Field(ge=0, le=2**63 - 1), WholeNumber] | None = None
    """Echoed, so that a late reply can be recognised."""
    busy_blocks: BlockRanges | None = None
    """Of a carrier, what others have taken in this slot or in all of a batch: a first block, from 0, and a count."""

    @model_validator(mode="after")
    def _one_policy(self) -> Self:
        if (self.mu is None) == (self.calibration_id is None):
            raise InvalidInputError(("/mu", "Give exactly one of mu and calibration_id."))
        if self.mu is None and self.radio is not None:
            raise InvalidInputError(("/radio", "A calibration has its own radio. Leave this out, or give mu."))
        return self

    def start(self) -> records.State | None:
        return None if self.state is None else self.state.for_core()


class SlotRequest(DecisionRequest):
    model_config = ConfigDict(json_schema_extra={"examples": [{"csi": {"snr_db": [44, 14, 14]}, "mu": 0.928}]})

    csi: Csi
    waiting_bits: Pair[Bits] | None = None
    """Each cell's new data, apart from the backlog. Without it, both have data without end."""
    feedback: Annotated[list[Feedback], Field(max_length=MAX_FEEDBACK, fail_fast=True)] | None = None
    """Earlier slots' outcomes, each told once. They are applied to the state before this slot is decided."""


def parse_slot(text: bytes) -> SlotRequest:
    return parse(SlotRequest, text, max_fields=MAX_FIELDS + _FEEDBACK_FIELDS * MAX_FEEDBACK)


class BatchRequest(DecisionRequest):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"csi": {"snr_db": [[44, 14, 2], [44, 14, 14]]}, "mu": 0.928, "state": {"backlog_bits": [0, 0]}}
            ]
        }
    )

    csi: CsiBatch


def parse_batch(text: bytes) -> tuple[DecisionRequest, RowsReading]:
    """The request without its rows, then the rows as arrays, which are cheap to pass between processes."""
    batch = parse(BatchRequest, text, max_values=6 * MAX_BATCH_ROWS + 100)
    rest = DecisionRequest.model_construct(**{name: value for name, value in batch if name != "csi"})
    return rest, batch.csi.read()


# The replies are described here and written by `operations.decision_json`, which has no time to build models.
# A default factory marks a field that may be absent, without putting a default in the specification.


class CellSplit(Output):
    """Shares of a cell's power. They sum to at most 1.

    With a modem, u1 + u2 goes to one codeword: the beam in mode 3, and the exchange in modes 1 and 2.
    """

    u1: float
    """The cooperative codeword that carries cell 1's data."""
    u2: float
    """The cooperative codeword that carries cell 2's data."""
    v: float
    """The cell's private codeword."""


class PowerSplit(Output):
    cell1: CellSplit
    cell2: CellSplit


class SlotRates(Output):
    """Each is a pair: cell 1's data, cell 2's data. Delivered is direct + drained."""

    direct: Pair[float]
    """Reaches the macro without the beam."""
    stored: Pair[float]
    """Joins the backlog. An ideal exchange codeword's rate is direct + stored; a modem's is this alone."""
    drained: Pair[float]
    """Leaves the backlog, on u1 and u2."""


class Mcs(Output):
    """For each codeword, its table's MCS or its position in the modem's steps; null if it is not sent."""

    exchange: int | None
    beam: int | None
    v1: int | None
    v2: int | None


class Subbands(Output):
    """For each codeword, its first subband, from 0, and their number; null if it is not sent."""

    exchange: Pair[int] | None
    beam: Pair[int] | None
    v1: Pair[int] | None
    v2: Pair[int] | None


class CellBits(Output):
    cell: int
    bits: int


class Grant(Output):
    """One codeword, as a 5G radio is told it. Cells count from 1."""

    kind: Literal["own", "exchange", "forward", "beam"]
    senders: list[int]
    receivers: list[int] | None
    """An exchange's cells. null is the macro."""
    first_block: int
    blocks: int
    mcs: int
    block_bits: int
    """The transport block's size."""
    power_share: list[float]
    """Of each sender's full power, to be spread evenly over the blocks."""
    data: list[CellBits]
    """Whose bits it carries. The rest is padding."""
    phase_rad: list[list[float]] = Field(default_factory=list)
    """Only for `h`: for each sender and row of the report. The sender multiplies that subband by exp(j·phase)."""
    block_ranges: list[tuple[int, int]] = Field(default_factory=list)
    """Only if the carrier is not `contiguous`: the first block and the number of each range. `blocks` is their sum."""


class Stale(Output):
    """Each link's mean SNR at one antenna."""

    mean_snr_db: Triple[float]
    """As the latest reports have it."""
    calibrated_snr_db: Triple[float]


class Reply(Output):
    slot: int = Field(default_factory=int)
    """Only if the request had one."""
    state: State = Field(default_factory=lambda: State(backlog_bits=(0, 0)))
    """After the last slot. Left out for Theorem 1, which has no state."""
    warnings: list[str] = Field(default_factory=list)
    """Left out if there are none."""


class Decision(Reply):
    mode: Mode
    """1: cell 1 sends to cell 2 and the macro. 2: the mirror image. 3: both send to the macro."""
    region: Region | None
    """Of the paper's power regions; null in modes 1 and 2."""
    mu: float
    """The weight at the backlog that the slot began with."""
    alpha: float
    """Cell 1's cooperative share of power."""
    beta: float
    """Cell 2's cooperative share of power."""
    power_split: PowerSplit
    metrics_mbps: Triple[float]
    """Of each mode: what it delivers, plus the change in the worth of the backlog."""
    rates_mbps: SlotRates
    decode_order: Pair[Literal[1, 2]] | None
    """Of the private codewords, after u1 and u2; null unless two overlap, and the macro cancels the first."""
    mcs: Mcs = Field(default_factory=lambda: Mcs(exchange=None, beam=None, v1=None, v2=None))
    """Only with a modem."""
    subbands: Subbands = Field(default_factory=lambda: Subbands(exchange=None, beam=None, v1=None, v2=None))
    """Only with a band. A codeword's share of power is spread evenly over them."""
    phase_rad: Pair[float] | list[Pair[float]] = Field(default_factory=lambda: (0.0, 0.0))
    """Only for `h`: the rotation that each cell applies, so that both arrive in phase. A pair for each row of `h`."""
    grants: list[Grant] = Field(default_factory=list)
    """Only with a carrier. In decoding order."""
    given_up: list[Literal["exchange", "beam"]] = Field(default_factory=list)
    """What has kept failing, and is not sent until its next probe. Left out if nothing is."""
    stale: Stale = Field(default_factory=lambda: Stale(mean_snr_db=(0, 0, 0), calibrated_snr_db=(0, 0, 0)))
    """Only while the reports are far from those that were calibrated for."""


class BatchCellSplit(Output):
    u1: list[float]
    u2: list[float]
    v: list[float]


class BatchPowerSplit(Output):
    cell1: BatchCellSplit
    cell2: BatchCellSplit


class BatchRates(Output):
    direct: list[Pair[float]]
    stored: list[Pair[float]]
    drained: list[Pair[float]]


class BatchMcs(Output):
    exchange: list[int | None]
    beam: list[int | None]
    v1: list[int | None]
    v2: list[int | None]


class BatchSubbands(Output):
    exchange: list[Pair[int] | None]
    beam: list[Pair[int] | None]
    v1: list[Pair[int] | None]
    v2: list[Pair[int] | None]


class Decisions(Reply):
    """The fields of a Decision, with a value for each row. Only `warnings` tell what is given up or stale."""

    mode: list[Mode]
    region: list[Region | None]
    mu: list[float]
    alpha: list[float]
    beta: list[float]
    power_split: BatchPowerSplit
    metrics_mbps: list[Triple[float]]
    rates_mbps: BatchRates
    decode_order: list[Pair[Literal[1, 2]] | None]
    mcs: BatchMcs = Field(default_factory=lambda: BatchMcs(exchange=[], beam=[], v1=[], v2=[]))
    subbands: BatchSubbands = Field(default_factory=lambda: BatchSubbands(exchange=[], beam=[], v1=[], v2=[]))
    phase_rad: list[Pair[float]] | list[list[Pair[float]]] = Field(default_factory=list)
    grants: list[list[Grant]] = Field(default_factory=list)
