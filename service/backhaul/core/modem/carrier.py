"""A band that is scheduled in subbands, and the tables from which the kernels tell what arrives on it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from backhaul.core import Floats, Records
from backhaul.core.kernels.radio.band import MODULATION, Band
from backhaul.core.modem.data_sheet import DataSheet

NO_BAND = Band(0, True, np.empty(0, MODULATION), np.empty((0, 0)))


@dataclass(frozen=True)
class Carrier:
    subbands: int = 13
    overhead: float = 0.0
    """The share of the symbols that carry no data."""
    antennas: int = 1
    """The macro's."""

    def band(self, sheet: DataSheet, overlaps: bool) -> Band:
        return Band(self.subbands, overlaps, *_tables(sheet, self.subbands))


@lru_cache(maxsize=64)
def _tables(sheet: DataSheet, subbands: int) -> tuple[Records, Floats]:
    """Steps count from 1, as in the kernels."""
    rates, min_sinrs, _ = np.array(sheet.steps).T
    orders, gaps = np.array(sheet.modulation_orders), min_sinrs / (2**rates - 1)
    is_new = (np.diff(orders) != 0) | ~np.isclose(gaps[1:], gaps[:-1], rtol=1e-12, atol=0)
    firsts = np.flatnonzero([True, *is_new])
    modulations = np.empty(len(firsts), MODULATION)
    modulations["first_step"], modulations["end_step"] = 1 + firsts, 1 + np.append(firsts[1:], len(rates))
    modulations["at_no_sinr"] = 2.0 ** -orders[firsts]
    modulations["per_sinr"] = modulations["at_no_sinr"] / gaps[firsts]
    return modulations, np.exp2(np.outer(np.arange(subbands + 1), [0.0, *(rates - orders)]))
