"""A band that is scheduled in subbands, and the tables from which the kernels tell what arrives on it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from math import inf
from typing import NamedTuple

import numpy as np

from backhaul.core import Floats, Records
from backhaul.core.jit.lanes import LANES
from backhaul.core.kernels.radio.band import MODULATION, Band
from backhaul.core.modem.carrier import BlockRange, Carrier
from backhaul.core.modem.data_sheet import DataSheet
from backhaul.core.modem.transport_blocks import transport_block_bits

NO_BAND = Band(
    subbands=0,
    span=0.0,
    taken=0,
    has_carrier=False,
    overlaps=True,
    superposes=True,
    searches_widely=False,
    modulations=np.empty(0, MODULATION),
    least_products=np.empty((0, 0)),
    rates=np.empty((0, 0)),
)


@dataclass(frozen=True)
class ResourceGrid:
    subbands: int = 13
    overhead: float = 0.0
    """The share of the symbols that carry no data. A carrier counts only those that do."""
    antennas: int = 1
    """The macro's."""
    carrier: Carrier | None = None

    @property
    def blocks_per_subband(self) -> int:
        assert self.carrier
        return self.carrier.blocks // self.subbands

    @property
    def covered(self) -> float:
        """The fraction of the band that lies in a subband."""
        return self.subbands * self.blocks_per_subband / self.carrier.blocks if self.carrier else 1.0

    @property
    def allows_gaps(self) -> bool:
        return self.carrier is not None and not self.carrier.contiguous

    @property
    def reserved_subbands(self) -> int:
        return self.subbands_touching(self.carrier.reserved_blocks) if self.carrier else 0

    @property
    def usable_blocks(self) -> int:
        return (self.subbands - self.reserved_subbands.bit_count()) * self.blocks_per_subband

    def subbands_touching(self, ranges: Iterable[BlockRange]) -> int:
        """A bit for each, the first subband's lowest."""
        size, touched = self.blocks_per_subband, 0
        for first, count in ranges:
            touched |= (2 << ((first + count - 1) // size)) - (1 << (first // size))
        return touched & ((1 << self.subbands) - 1)

    def block_bits(self, sheet: DataSheet) -> list[list[int]]:
        """For each of the sheet's steps, its transport blocks on one subband, on two, and so on."""
        assert self.carrier
        elements = self.blocks_per_subband * self.carrier.elements_per_block
        return [
            [transport_block_bits(count * elements, step.rate, order) for count in range(1, self.subbands + 1)]
            for step, order in zip(sheet.steps, sheet.modulation_orders, strict=True)
        ]

    def step_rates(self, sheet: DataSheet) -> tuple[float, ...]:
        """What each step carries on all subbands."""
        return tuple(_tables(self, sheet).rates[-1, 1 : len(sheet.steps) + 1].tolist())

    def band(self, sheet: DataSheet, *, overlaps: bool, superposes: bool, searches_widely: bool) -> Band:
        return Band(
            subbands=self.subbands,
            span=self.carrier.blocks / self.blocks_per_subband if self.carrier else float(self.subbands),
            taken=self.reserved_subbands,
            has_carrier=self.carrier is not None,
            overlaps=overlaps,
            superposes=superposes,
            searches_widely=searches_widely,
            **_tables(self, sheet)._asdict(),
        )


class _Tables(NamedTuple):
    """As in `Band`. Steps count from 1."""

    modulations: Records
    least_products: Floats
    rates: Floats


@lru_cache(maxsize=64)
def _tables(grid: ResourceGrid, sheet: DataSheet) -> _Tables:
    step_rates, counts = np.array([step.rate for step in sheet.steps]), np.arange(grid.subbands + 1)
    if grid.carrier:
        block_bits = np.pad(np.transpose(grid.block_bits(sheet)), ((1, 0), (1, 0)))
        rates = np.maximum.accumulate(block_bits, axis=1) / grid.carrier.slot_symbols
    else:
        rates = np.outer(counts / grid.subbands, [0.0, *(step_rates * (1 - grid.overhead))])
    least_products = np.exp2(np.outer(counts, [0.0, *(step_rates - sheet.modulation_orders)]))
    # A codeword's step is told by its rate, so one that carries no more than the last must never be chosen.
    least_products[:, 1:][np.diff(rates, axis=1) == 0] = inf
    in_lanes = np.pad(rates, ((0, 0), (0, -rates.shape[1] % LANES)), constant_values=inf)
    return _Tables(_modulations(sheet), least_products, np.ascontiguousarray(in_lanes))


def _modulations(sheet: DataSheet) -> Records:
    rates, min_sinrs, _ = np.array(sheet.steps).T
    orders, gaps = np.array(sheet.modulation_orders), min_sinrs / (2**rates - 1)
    is_new = (np.diff(orders) != 0) | ~np.isclose(gaps[1:], gaps[:-1], rtol=1e-12, atol=0)
    firsts = np.flatnonzero([True, *is_new])
    modulations = np.empty(len(firsts), MODULATION)
    modulations["first_step"], modulations["end_step"] = 1 + firsts, 1 + np.append(firsts[1:], len(rates))
    modulations["at_no_sinr"] = 2.0 ** -orders[firsts]
    modulations["per_sinr"] = modulations["at_no_sinr"] / gaps[firsts]
    return modulations
