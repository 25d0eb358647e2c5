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
