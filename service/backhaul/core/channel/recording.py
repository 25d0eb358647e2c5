"""What a trace may know beyond each row's three powers: its subcarriers, its antennas and its phases."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from backhaul.core import Field, Floats

Rows = NDArray[np.intp]


class Subcarriers(NamedTuple):
    """Those of a macro's log, and so of its live reports."""

    logged: int = 1
    first: int = 0
    in_use: int = 1
    """This and the last leave out the guard bands."""

    def runs(self, subbands: int, covered: float) -> list[tuple[int, int]]:
        """For each subband, the first and the number of those that lie in it, or else the nearest."""
        edges = np.linspace(0, covered * self.in_use, subbands + 1)
        starts, ends = edges[:-1].round(), edges[1:].round()
        starts = np.where(ends > starts, starts, np.floor((edges[:-1] + edges[1:]) / 2))
        return [(self.first + int(start), max(1, int(end - start))) for start, end in zip(starts, ends, strict=True)]


@dataclass(frozen=True, eq=False)
class Recording:
    ripple: NDArray[np.float32]
    """By row, link and subcarrier: the power, over its mean in that row."""
    cross: Field
    """By row and subcarrier: h1ᴴ·h2, over the two norms. Its size is the correlation."""
    antennas: int
    has_phases: bool
    source: Subcarriers = Subcarriers()  # noqa: RUF009 (a tuple)
    """The arrays hold those that are in use, or means of them if they are many."""
    interval_ms: float | None = None
    """From row to row, if that is known."""

    @property
    def subcarriers(self) -> int:
        return int(self.cross.shape[1])

    @property
    def is_flat(self) -> bool:
        """Whether it adds only phases."""
        return self.subcarriers == self.antennas == 1

    def ripple_in(self, parts: Floats, rows: Rows) -> Floats:
        """By row, link and part. Powers are averaged: an offset in timing would make coefficients cancel."""
        return np.asarray(self.ripple[rows] @ parts)

    def correlation_in(self, parts: Floats, rows: Rows) -> Floats:
        """By row and part. A link that is down counts as 1, as in a report."""
        ripple1, ripple2 = self.ripple[rows, 1], self.ripple[rows, 2]
        norms = np.sqrt((ripple1 @ parts) * (ripple2 @ parts))
        crossed = (np.abs(self.cross[rows]) * np.sqrt(ripple1 * ripple2)) @ parts
        return np.asarray(np.divide(crossed, norms, out=np.ones_like(norms), where=norms > 0).clip(max=1))

    def turned_rad(self, parts: Floats, rows: Rows, earlier: Rows) -> Floats:
        """By row and part: how far the two halves of a beam have turned apart since the earlier rows."""
        return np.asarray(np.angle((self.cross[rows] * self.cross[earlier].conj()) @ parts))


def equal_parts(subcarriers: int, count: int, covered: float = 1.0) -> Floats:
    """A matrix that averages subcarriers into so many parts. Between them, those cover a fraction of the band."""
    edges, lower = np.linspace(0, covered * subcarriers, count + 1), np.arange(subcarriers)[:, None]
    overlaps = (np.minimum(lower + 1, edges[1:]) - np.maximum(lower, edges[:-1])).clip(min=0)
    return np.asarray(overlaps / overlaps.sum(axis=0))
