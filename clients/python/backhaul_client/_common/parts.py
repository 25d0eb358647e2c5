"""The parts of a decision, under the names that they have on the wire."""

from dataclasses import dataclass
from typing import Literal

Pair = tuple[float, float]
Codeword = Literal["exchange", "beam", "v1", "v2"]


@dataclass(frozen=True, slots=True)
class CellSplit:
    """Shares of a cell's power: the beams that carry cell 1's and cell 2's data, and its private codeword."""

    u1: float
    u2: float
    v: float


@dataclass(frozen=True, slots=True)
class PowerSplit:
    cell1: CellSplit
    cell2: CellSplit


@dataclass(frozen=True, slots=True)
class Rates:
    """Each is a pair: cell 1's data, cell 2's data."""

    direct: Pair
    stored: Pair
    drained: Pair


@dataclass(frozen=True, slots=True)
class Mcs:
    """For each codeword, its table's MCS or its position in the modem's steps; None if it is not sent."""

    exchange: int | None
    beam: int | None
    v1: int | None
    v2: int | None


@dataclass(frozen=True, slots=True)
class Subbands:
    """For each codeword, its first subband and their number; None if it is not sent."""

    exchange: tuple[int, int] | None
    beam: tuple[int, int] | None
    v1: tuple[int, int] | None
    v2: tuple[int, int] | None


@dataclass(frozen=True, slots=True)
class CellBits:
    cell: int
    bits: int


@dataclass(frozen=True, slots=True)
class Grant:
    """One codeword, as a 5G radio is told it. Cells count from 1."""

    kind: Literal["own", "exchange", "forward", "beam"]
    senders: tuple[int, ...]
    receivers: tuple[int, ...] | None
    """An exchange's cells. None is the macro."""
    first_block: int
    blocks: int
    mcs: int
    block_bits: int
    """The transport block's size."""
    power_share: tuple[float, ...]
    """Of each sender's full power, to be spread evenly over the blocks."""
    data: tuple[CellBits, ...]
    """Whose bits it carries. The rest is padding."""
    phase_rad: tuple[tuple[float, ...], ...] | None = None
    """Only for `h`: for each sender and row of the report."""
    block_ranges: tuple[tuple[int, int], ...] | None = None
    """Only if the carrier is not `contiguous`: the first block and the number of each range. `blocks` is their sum."""

    @property
    def codeword(self) -> Codeword:
        """In a pair's decision: its name in `report`, and in the other fields."""
        if self.kind == "own":
            return "v1" if self.senders[0] == 1 else "v2"
        return "exchange" if self.kind == "exchange" else "beam"


@dataclass(slots=True)
class Stale:
    """Each link's mean SNR at one antenna."""

    mean_snr_db: tuple[float, float, float]
    """As the latest reports have it."""
    calibrated_snr_db: tuple[float, float, float]
