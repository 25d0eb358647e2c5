"""A controller's loop: report the channel, send what is decided, and tell of the outcome some slots later."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from tests.support.closed_loop.air import Body, Floats, Slots, grid_of
from tests.support.closed_loop.ledger import DUST_BITS, Block, Ledger
from tests.support.closed_loop.receivers import receivers_of


class Run(NamedTuple):
    """A row for each slot."""

    arrived_mbps: Floats
    """A column for each cell."""
    held_bits: Floats
    crossed_bits: Floats
    beams: int
    spoiled_beams: int
    stale_slots: int

    @property
    def mbps(self) -> float:
        return float(self.arrived_mbps.sum(axis=1).mean())


def delay_slots(*runs: Run) -> float:
    """Little's."""
    return float(sum(run.held_bits.sum() for run in runs) / (sum(run.crossed_bits.sum() for run in runs) or np.inf))


class Controller:
    def __init__(self, scheduler: Any, body: Body, feedback: bool, worse_db: float = 0.0) -> None:
        self.scheduler, self.receivers = scheduler, receivers_of(body, worse_db)
        self._late_slots = max(1, body.get("reports", {}).get("feedback_slots", 4)) if feedback else None
        self._bits_per_mbps = grid_of(body).slot_ms * 1e3
        self._has_antennas = body.get("channel", {}).get("antennas", 1) > 1
        self._cells = Ledger(), Ledger()
        self._in_flight: deque[tuple[Any, list[str], list[list[Block]]]] = deque()

    def drive(self, slots: Slots, offered_mbps: Floats | tuple[float, float] | None = None) -> Run:
        """`offered_mbps` is for each cell, and perhaps for each slot. Without it, data has no end."""
        one, two = self._cells
        rows, beams, spoiled_beams, stale_slots = [self._totals()], 0, 0, 0
        arrivals = np.broadcast_to(0.0 if offered_mbps is None else offered_mbps, (len(slots.snr), 2))
        for *slot, offered in zip(*slots, arrivals.tolist(), strict=True):
            snr, report, alignment, correlation, reported_correlation = (column.tolist() for column in slot)
            csi = {"snr_db": report} | ({"correlation": reported_correlation} if self._has_antennas else {})
            if len(self._in_flight) == self._late_slots:
                self._tell(*self._in_flight.popleft())
            if offered_mbps is None:
                one.waiting_bits = two.waiting_bits = 0.0
                decision = self.scheduler.decide(**csi)
            else:
                for cell, mbps in zip(self._cells, offered, strict=True):
                    cell.waiting_bits = max(0.0, cell.waiting_bits) + mbps * self._bits_per_mbps
                decision = self.scheduler.decide(**csi, waiting_bits=(one.waiting_bits, two.waiting_bits))
            spoiled_beams += self._send(decision, snr, alignment, correlation)
            beams += any(decision.rates_mbps.drained)
            stale_slots += bool(decision.stale)
            rows.append(self._totals())
        totals = np.array(rows)
        changes = np.diff(totals, axis=0)
        return Run(
            changes[:, :2] / self._bits_per_mbps, totals[1:, 3], changes[:, 2], beams, spoiled_beams, stale_slots
        )

    def _totals(self) -> tuple[float, float, float, float]:
        one, two = self._cells
        return (
            one.delivered_bits,
            two.delivered_bits,
            one.crossed_bits + two.crossed_bits,
            one.held_bits + two.held_bits,
        )

    def _send(self, decision: Any, snr: Any, alignment: Any, correlation: Any) -> bool:
        """Whether the beam was spoiled."""
        rates, per_mbps = decision.rates_mbps, self._bits_per_mbps
        beamed = [
            cell.take(mbps * per_mbps) if mbps else [] for cell, mbps in zip(self._cells, rates.drained, strict=True)
        ]
        spoiled = any(block.bits > DUST_BITS for blocks in beamed for block in blocks if not block.has_crossed)
        lost = self.receivers.lost(decision, snr, alignment, spoiled, correlation)
        for cell, private, direct, stored, blocks in zip(
            self._cells, ("v1", "v2"), rates.direct, rates.stored, beamed, strict=True
        ):
            cell.waiting_bits -= (direct + stored) * per_mbps
            if private not in lost:
                cell.delivered_bits += direct * per_mbps
            if stored:
                cell.store(stored * per_mbps, decision.slot, "exchange" not in lost)
            if blocks and "beam" not in lost:
                cell.deliver(blocks)
        if self._late_slots:
            self._in_flight.append((decision, lost, beamed))
        return spoiled

    def _tell(self, decision: Any, lost: list[str], beamed: list[list[Block]]) -> None:
        self.scheduler.report(decision, lost)
        if not lost:
            return
        rates, per_mbps = decision.rates_mbps, self._bits_per_mbps
        for cell, private, direct, stored, blocks in zip(
            self._cells, ("v1", "v2"), rates.direct, rates.stored, beamed, strict=True
        ):
            if private in lost:
                cell.waiting_bits += direct * per_mbps
            if "exchange" in lost and stored:
                cell.hear_of_lost_exchange(stored * per_mbps, decision.slot)
            if "beam" in lost:
                cell.hear_of_lost_beam(blocks)
