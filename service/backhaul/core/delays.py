"""How long each exchanged codeword waits for its last stored bit to be drained."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from backhaul.core.kernels import waiting
from backhaul.core.kernels.records import State, Track


class DecodingDelays:
    """Follows a run from one track to the next, in memory that does not grow with it."""

    def __init__(self) -> None:
        self.histogram = np.zeros(waiting.BINS)
        self._waiting1 = self._waiting2 = np.empty((0, 2))

    def follow(self, start: State, track: Track) -> None:
        self._waiting1 = waiting.count_delays(self._waiting1, start.backlog1_bits, track.backlog1_bits, self.histogram)
        self._waiting2 = waiting.count_delays(self._waiting2, start.backlog2_bits, track.backlog2_bits, self.histogram)

    def forget_counts(self) -> None:
        self.histogram[:] = 0

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"histogram": np.trim_zeros(self.histogram, "b")}  # Nearly all its bins are empty.

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, histogram=np.pad(state["histogram"], (0, waiting.BINS - len(state["histogram"]))))


def delay_quantiles(parts: Iterable[DecodingDelays], quantiles: Sequence[float]) -> list[int]:
    """In slots, over the codewords that were completed; 0 if there were none."""
    below = np.cumsum(sum(part.histogram for part in parts))
    return [waiting.delay_of(int(np.searchsorted(below, quantile * below[-1]))) for quantile in quantiles]
