"""What a policy achieves, and the paper's benchmarks beside it."""

from dataclasses import dataclass
from typing import NamedTuple, Self

from backhaul.core import Floats
from backhaul.core.kernels import replay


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
    def of(cls, tally: Floats) -> Self:
        mean = (tally / tally[replay.SLOTS]).tolist()
        share1, share2 = mean[replay.MODE_1], mean[replay.MODE_2]
        return cls(
            cooperative=mean[replay.EXCHANGED] + mean[replay.DRAINED],
            non_cooperative=mean[replay.PRIVATE],
            mode_share=(share1, share2, max(0.0, 1.0 - share1 - share2)),
        )


def mean_delay_slots(tally: Floats, slot_symbols: float) -> float:
    """Little's law: the mean backlog over the mean amount stored in a slot. Zero if nothing is stored."""
    stored_bits = tally[replay.STORED] * slot_symbols
    return float(tally[replay.BACKLOG_BITS] / stored_bits) if stored_bits > 0 else 0.0
