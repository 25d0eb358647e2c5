"""A band that is scheduled in subbands, and the tables from which the kernels tell what arrives on it."""

from dataclasses import dataclass
from functools import lru_cache
from math import isclose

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
    modulations: list[tuple[int, int, float, float]] = []
    for number, (step, order) in enumerate(zip(sheet.steps, sheet.modulation_orders, strict=True), 1):
        at_no_sinr, gap = 2.0**-order, step.min_sinr / (2**step.rate - 1)
        if (
            modulations
            and at_no_sinr == modulations[-1][2]
            and isclose(at_no_sinr / gap, modulations[-1][3], rel_tol=1e-12)
        ):
            modulations[-1] = (modulations[-1][0], number + 1, *modulations[-1][2:])
        else:
            modulations.append((number, number + 1, at_no_sinr, at_no_sinr / gap))
    below_order = [0.0, *(step.rate - order for step, order in zip(sheet.steps, sheet.modulation_orders, strict=True))]
    return np.array(modulations, MODULATION), np.exp2(np.outer(np.arange(subbands + 1), below_order))
