"""Delays in slots, counted in memory that does not grow with the run."""

from typing import Any, Self

import numpy as np

from backhaul.core import Floats
from backhaul.core.kernels.bulk import delay_counts
from backhaul.core.kernels.records import Pair, Track


class DelayHistogram:
    def __init__(self) -> None:
        self.counts = np.zeros(delay_counts.BINS)

    def add(self, delays_slots: Floats, counts: Floats) -> None:
        delay_counts.add_delays(delays_slots, counts, self.counts)

    def quantile(self, share: float) -> int:
        """0 if nothing was counted."""
        below = np.cumsum(self.counts)
        return delay_counts.delay_of(int(np.searchsorted(below, share * below[-1])))

    def __iadd__(self, other: Self) -> Self:
        self.counts += other.counts
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {"counts": np.trim_zeros(self.counts, "b")}  # Nearly all its bins are empty.

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.counts = np.pad(state["counts"], (0, delay_counts.BINS - len(state["counts"])))


class DecodingDelays:
    """Follows, from one track to the next, how long each exchanged codeword waits for its last bit to be drained."""

    def __init__(self) -> None:
        self.histogram = DelayHistogram()
        self._waiting1 = self._waiting2 = np.empty((0, 2))

    def follow(self, start_bits: Pair, track: Track) -> None:
        counts = self.histogram.counts
        self._waiting1 = delay_counts.count_delays(self._waiting1, start_bits[0], track.backlog1_bits, counts)
        self._waiting2 = delay_counts.count_delays(self._waiting2, start_bits[1], track.backlog2_bits, counts)
