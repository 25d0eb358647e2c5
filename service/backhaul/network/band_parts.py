"""How a group gets a part of the band: of any width, or on a carrier in whole subbands of whole blocks."""

from bisect import bisect_left
from math import ceil
from typing import Any, NamedTuple, Protocol

from backhaul.core.modem.carrier import Carrier
from backhaul.schemas.plan import PlanRequest
from backhaul.schemas.radio import LEAST_BANDWIDTH_MHZ

Changes = dict[str, dict[str, Any]]
"""To a body for POST /calibrate, by its sections."""


class Part(NamedTuple):
    width_mhz: float
    time_share: float


class BandParts(Protocol):
    whole_mhz: float
    least_mhz: float
    """A narrower part is this one for a share of the time."""

    def making_up(self, width_mhz: float) -> list[Part]:
        """Those that can be calibrated, and between them give a group this width on average. The widest is first."""

    def changes_for(self, width_mhz: float) -> Changes:
        """For the narrowest part that is at least so wide."""

    def symbol_rate_mhz(self, width_mhz: float) -> float:
        """Of a part: the Mbit/s of each bit/s/Hz."""


def parts_of(request: PlanRequest) -> BandParts:
    grid = request.grid()
    return WholeBlocks(grid.carrier, grid.subbands) if grid and grid.carrier else AnyWidth(request.radio.bandwidth_mhz)


class AnyWidth:
    def __init__(self, whole_mhz: float) -> None:
        self.whole_mhz, self.least_mhz = whole_mhz, LEAST_BANDWIDTH_MHZ

    def making_up(self, width_mhz: float) -> list[Part]:
        return [Part(width_mhz, 1.0)]

    def changes_for(self, width_mhz: float) -> Changes:
        return {"radio": {"bandwidth_mhz": max(self.least_mhz, width_mhz)}}

    def symbol_rate_mhz(self, width_mhz: float) -> float:
        return width_mhz


class WholeBlocks:
    """The widest part is the request's own carrier. Any other has no blocks left over, and none reserved."""

    def __init__(self, carrier: Carrier, subbands: int) -> None:
        self._carrier, self._most_subbands = carrier, subbands
        even = [blocks for blocks in range(1, carrier.free_blocks) if blocks % ceil(blocks / subbands) == 0]
        self._blocks = [*even, carrier.free_blocks]
        self._widths_mhz = list(map(carrier.width_mhz, self._blocks))
        self.least_mhz, self.whole_mhz = self._widths_mhz[0], self._widths_mhz[-1]

    def making_up(self, width_mhz: float) -> list[Part]:
        at = self._position_of(width_mhz)
        wider, narrower = self._widths_mhz[at], self._widths_mhz[at - 1] if at else 0.0
        share = min(1.0, (width_mhz - narrower) / (wider - narrower))
        return [Part(wider, share), Part(narrower, 1 - share)] if narrower and share < 1 else [Part(wider, share)]

    def changes_for(self, width_mhz: float) -> Changes:
        if (blocks := self._blocks[self._position_of(width_mhz)]) == self._blocks[-1]:
            return {}
        subbands = blocks // ceil(blocks / self._most_subbands)
        return {"carrier": {"blocks": blocks, "reserved_blocks": []}, "band": {"subbands": subbands}}

    def symbol_rate_mhz(self, width_mhz: float) -> float:
        blocks = self._blocks[self._position_of(width_mhz)]
        return self._carrier.symbol_rate_mhz * (1.0 if blocks == self._blocks[-1] else blocks / self._carrier.blocks)

    def _position_of(self, width_mhz: float) -> int:
        return min(bisect_left(self._widths_mhz, width_mhz), len(self._blocks) - 1)
