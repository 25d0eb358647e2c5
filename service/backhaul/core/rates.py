"""What a policy achieves, and the benchmarks beside it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import sqrt
from typing import NamedTuple, Self

import numpy as np
from scipy.special import stdtrit

from backhaul.core.kernels.records import Tally

NOTHING = 1e-12  # Bit/s/Hz.
_NEARLY_KEPT = 1.01


class Benchmarks(NamedTuple):
    orthogonal: float
    """TDMA."""
    non_orthogonal: float
    """NOMA."""
    genie: float
    relay: float
    ofdma: float | None
    """None without a modem."""


class BenchmarkMeans(NamedTuple):
    """The mean rates from which the benchmarks follow."""

    alone1: float
    """Of cell 1, if it had the band to itself."""
    alone2: float
    relay: float
    non_orthogonal: float
    genie: float
    ofdma: float = 0.0


@dataclass(frozen=True)
class Rates:
    cooperative: float
    """Delivered of the data that the cells exchanged: what the macro overheard, plus what the beam carried."""
    non_cooperative: float
    mode_share: tuple[float, float, float]
    cell1_fraction: float
    """Cell 1's fraction of the capacity."""

    @property
    def capacity(self) -> float:
        return self.cooperative + self.non_cooperative

    @property
    def cell_rates(self) -> tuple[float, float]:
        return self.capacity * self.cell1_fraction, self.capacity * (1 - self.cell1_fraction)

    def in_proportion(self, cell1_fraction: float) -> float:
        """The most of these rates that is in a given proportion. One that is nearly kept counts as kept."""
        parts = zip(self.cell_rates, (cell1_fraction, 1 - cell1_fraction), strict=True)
        return min(self.capacity, *(_NEARLY_KEPT * rate / part for rate, part in parts if part))

    @classmethod
    def of(cls, tally: Tally, left1: float = 0.0) -> Self:
        """`left1` is what cell 1 still has in the backlog, in slots of 1 bit/s/Hz."""
        slots, delivered = tally.slots, tally.exchanged + tally.drained + tally.private
        share1, share2 = tally.mode1_slots / slots, tally.mode2_slots / slots
        return cls(
            cooperative=(tally.exchanged + tally.drained) / slots,
            non_cooperative=tally.private / slots,
            mode_share=(share1, share2, max(0.0, 1.0 - share1 - share2)),
            cell1_fraction=min(1.0, max(0.0, (tally.sent1 - left1) / delivered)) if delivered else 0.0,
        )

    def scaled_to(self, capacity: float) -> Self:
        cooperative = capacity * self.cooperative / self.capacity if self.capacity else 0.0
        return replace(self, cooperative=cooperative, non_cooperative=capacity - cooperative)


def mean_delay_slots(tally: Tally, slot_symbols: float) -> float:
    """Little's law: the mean backlog over the mean amount stored in a slot. Zero if nothing is stored."""
    return tally.backlog_bits / (tally.stored * slot_symbols) if tally.stored > 0 else 0.0


def ci95_of(batch_means: Sequence[float]) -> float:
    """Half the width of their mean's 95% interval. Long batches are nearly independent even where slots are not."""
    if len(batch_means) < 2:
        return 0.0
    return float(stdtrit(len(batch_means) - 1, 0.975) * np.std(batch_means, ddof=1) / sqrt(len(batch_means)))
