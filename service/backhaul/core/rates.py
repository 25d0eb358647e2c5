"""What a policy achieves, and the paper's benchmarks beside it."""

from dataclasses import dataclass
from typing import NamedTuple, Self

from backhaul.core.kernels.records import Tally


class Benchmarks(NamedTuple):
    orthogonal: float
    non_orthogonal: float
    genie: float


@dataclass(frozen=True)
class Rates:
    cooperative: float
    """Delivered of the data that the cells exchanged: what the macro overheard, plus its refinement."""
    non_cooperative: float
    mode_share: tuple[float, float, float]

    @property
    def capacity(self) -> float:
        return self.cooperative + self.non_cooperative

    @classmethod
    def of(cls, tally: Tally) -> Self:
        slots = tally.slots
        share1, share2 = tally.mode1_slots / slots, tally.mode2_slots / slots
        return cls(
            cooperative=(tally.exchanged + tally.drained) / slots,
            non_cooperative=tally.private / slots,
            mode_share=(share1, share2, max(0.0, 1.0 - share1 - share2)),
        )


def mean_delay_slots(tally: Tally, slot_symbols: float) -> float:
    """Little's law: the mean backlog over the mean amount stored in a slot. Zero if nothing is stored."""
    return tally.backlog_bits / (tally.stored * slot_symbols) if tally.stored > 0 else 0.0
