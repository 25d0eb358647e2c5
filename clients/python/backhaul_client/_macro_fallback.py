"""What a macro can grant with no word from the service: a few cells in turn, each alone on its own subbands."""

from collections.abc import Sequence
from math import floor, inf
from typing import Any

from backhaul_client._common.parts import CellBits, Grant
from backhaul_client._link_adaptation import LinkAdaptation
from backhaul_client._margin import Margin
from backhaul_client._plans import Plan
from backhaul_client._report import from_db, taken_subbands
from backhaul_client._results import Band

_CELLS_TRIED = 3  # In a slot. More would take longer than one.
_USUAL_BLER = 0.1


class MacroFallback:
    """It learns from its own slots' outcomes. What relays and beams hold stays with them until the service is back."""

    def __init__(self, plan: Plan) -> None:
        assert plan.uplink
        self._uplink, self._cells, carrier = plan.uplink, plan.cells, plan.uplink.carrier
        band = Band(subbands=plan.uplink.subbands, overhead=0.0, antennas=plan.uplink.antennas)
        self._adaptation = LinkAdaptation(plan.uplink.modem, band, carrier, slot_symbols=1.0, cell=0)  # Rates are bits.
        self._margins = [Margin(bler=_USUAL_BLER * (backoff_db > 0)) for backoff_db in plan.uplink.backoff_db]
        mean_mbps = sum(cell["demand_mbps"] for cell in plan.cells) / len(plan.cells) or 1.0
        self._claims = [max(cell["demand_mbps"] / mean_mbps, 0.01) for cell in plan.cells]
        self._due = [0.0] * len(plan.cells)
        self._now = 0.0

    def grants(self, h: Any, waiting_bits: Sequence[float] | None, busy_blocks: Any) -> tuple[Grant, ...]:
        """The service has not checked the inputs, so a fault in them is a ValueError."""
        waiting = (
            [inf if cell["demand_mbps"] else 0.0 for cell in self._cells] if waiting_bits is None else waiting_bits
        )
        if len(waiting) != len(self._cells) or not all(bits >= 0 for bits in waiting):
            raise ValueError(f"waiting_bits: Give a number from 0 for each of the {len(self._cells)} cells.")
        if h is not None and len(h) != len(self._cells):
            raise ValueError(f"h: This plan has {len(self._cells)} cells, not {len(h)}.")
        closed, grants = taken_subbands(busy_blocks, self._uplink.carrier), []
        in_line = sorted((cell for cell, bits in enumerate(waiting) if bits >= 1), key=self._due.__getitem__)
        for cell in in_line[:_CELLS_TRIED]:
            if len(closed) < self._uplink.subbands:
                self._now = max(self._now, self._due[cell])
                self._due[cell] = self._now + 1 / self._claims[cell]  # Its turns go by its demand.
                grants += self._grant(cell, self._snrs(cell, h), closed, waiting[cell])
        return tuple(sorted(grants, key=lambda grant: grant.first_block))

    def learn(self, grants: Sequence[Grant], lost: Sequence[int]) -> None:
        for position, grant in enumerate(grants):
            margin = self._margins[grant.senders[0] - 1]
            if position in lost:
                margin.note_loss(margin.db)
            elif grant.data[0].bits == grant.block_bits:  # A padded codeword had power to spare.
                margin.note_success()

    def _grant(self, cell: int, snrs: list[float], closed: set[int], waiting_bits: float) -> list[Grant]:
        margin = from_db(max(0.0, self._uplink.backoff_db[cell]) + self._margins[cell].db)
        run, size = (
            self._adaptation.allocate(snrs, closed, margin, waiting_bits),
            self._uplink.carrier.blocks_per_subband,
        )
        if run.mcs is None:
            return []
        closed.update(range(run.first, run.first + run.subbands))
        block, data = (
            (run.first * size, run.subbands * size, run.mcs, round(run.rate)),
            floor(min(run.rate, waiting_bits)),
        )
        return [Grant("own", (cell + 1,), None, *block, (1.0,), (CellBits(cell + 1, data),))]

    def _snrs(self, cell: int, h: Any) -> list[float]:
        subbands, antennas = self._uplink.subbands, self._uplink.antennas
        if h is None:
            return [from_db(self._cells[cell]["mean_snr_db"]) * antennas] * subbands
        rows = h[cell].tolist() if hasattr(h[cell], "tolist") else h[cell] or [[0j] * antennas]
        if len(rows) not in (1, subbands) or any(len(row) != antennas for row in rows):
            raise ValueError(f"h: Each cell needs {subbands} subbands or 1, each with {antennas} antennas.")
        scale = from_db(self._uplink.snr_per_gain_db[cell])
        snrs = [scale * sum(map(_power, row)) for row in rows]
        if not all(snr < inf for snr in snrs):
            raise ValueError(f"h: Cell {cell + 1} has a coefficient that is no number.")
        return snrs * (subbands // len(rows))


def _power(coefficient: Any) -> float:
    return abs(complex(*coefficient) if isinstance(coefficient, list | tuple) else complex(coefficient)) ** 2
