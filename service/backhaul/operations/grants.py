"""A decision's codewords as a carrier's grants."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from backhaul.core.kernels.records import Allocation, Decision
from backhaul.core.modem.carrier import BlockRange
from backhaul.core.policy import Policy

Grant = TypeVar("Grant")

_CELL1, _CELL2, _BOTH = (1,), (2,), (1, 2)


@dataclass(frozen=True)
class Granter:
    blocks_per_subband: int
    block_bits: dict[float, list[int]]
    """By MCS, and by the number of subbands less one."""
    bits_per_mbps: float
    contiguous: bool

    @classmethod
    def of(cls, policy: Policy) -> Self | None:
        """None without a carrier."""
        grid, sheet = policy.grid, policy.sheet
        if not (grid and grid.carrier and sheet):
            return None
        block_bits = {float(step.mcs): sizes for step, sizes in zip(sheet.steps, grid.block_bits(sheet), strict=True)}
        return cls(grid.blocks_per_subband, block_bits, grid.carrier.uplink_interval_ms * 1e3, grid.carrier.contiguous)

    def grants(
        self, decision: Decision, phase_rad: Any, grant: Callable[..., Grant], cell_bits: Callable[[int, int], Any]
    ) -> list[Grant]:
        """In decoding order. `phase_rad` is the reply's. The last two make the records, from their fields in turn."""
        rates, mcs, runs, alpha, beta = (
            decision.rates,
            decision.mcs,
            decision.allocations,
            decision.alpha,
            decision.beta,
        )
        codewords: list[tuple[Any, ...]] = []
        if runs.v1.subbands:
            codewords.append(("own", _CELL1, None, runs.v1, mcs.v1, (decision.cell1.v,), rates.direct[0], 0.0))
        if runs.v2.subbands:
            codewords.append(("own", _CELL2, None, runs.v2, mcs.v2, (decision.cell2.v,), 0.0, rates.direct[1]))
        if decision.first_decoded == 2:
            codewords.reverse()
        if runs.beam.subbands:
            senders, shares = (
                (_BOTH, (alpha, beta)) if alpha and beta else (_CELL1 if alpha else _CELL2, (alpha + beta,))
            )
            kind = "beam" if senders is _BOTH else "forward"
            codewords.insert(0, (kind, senders, None, runs.beam, mcs.beam, shares, *rates.drained))
        if runs.exchange.subbands:
            ends = (_CELL1, _CELL2) if decision.mode == 1 else (_CELL2, _CELL1)
            codewords.append(("exchange", *ends, runs.exchange, mcs.exchange, (alpha + beta,), *rates.stored))

        size, per_mbps, phases, grants = self.blocks_per_subband, self.bits_per_mbps, _by_senders(phase_rad), []
        for kind, senders, receivers, run, number, shares, mbps1, mbps2 in codewords:
            first, count = int(run.first), int(run.subbands)
            data: tuple[Any, ...] = (cell_bits(1, round(mbps1 * per_mbps)),) if mbps1 else ()
            data += (cell_bits(2, round(mbps2 * per_mbps)),) if mbps2 else ()
            block = first * size, count * size, int(number), self.block_bits[number][count - 1]
            ranges = None if self.contiguous else _block_ranges(run, size)
            grants.append(grant(kind, senders, receivers, *block, shares, data, phases and phases[senders], ranges))
        return grants


def _block_ranges(allocation: Allocation, size: int) -> tuple[BlockRange, ...]:
    if not allocation.picked:
        return ((int(allocation.first) * size, int(allocation.subbands) * size),)
    runs = re.finditer("1+", f"{int(allocation.picked):b}"[::-1])
    return tuple((run.start() * size, len(run[0]) * size) for run in runs)


def _by_senders(phase_rad: Any) -> dict[tuple[int, ...], Any] | None:
    """From a pair, or a pair for each row."""
    if phase_rad is None:
        return None
    cell1, cell2 = zip(*([phase_rad] if isinstance(phase_rad[0], float) else phase_rad), strict=True)
    return {_CELL1: (cell1,), _CELL2: (cell2,), _BOTH: (cell1, cell2)}
