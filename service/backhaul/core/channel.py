"""Where SNRs come from: three independently fading links, or a measured trace."""

from dataclasses import dataclass
from functools import partial
from math import ceil

import numpy as np

from backhaul.core import Floats
from backhaul.core.doppler import scattered_field
from backhaul.core.fading import Fixed, Law, Rician, power_of, tabulate
from backhaul.core.kernels.draws import interleave


@dataclass(frozen=True)
class FadingChannel:
    mean_snr: tuple[float, float, float]
    laws: tuple[Law, Law, Law]
    doppler_cycles_per_slot: float | None = None
    """Makes the Rician links correlated in time. The others must then be fixed."""

    @property
    def is_correlated(self) -> bool:
        return self.doppler_cycles_per_slot is not None

    def stretch(self, seed: int, start: int, count: int) -> Floats:
        """SNRs for `count` slots from `start`: a pure function, so any process can make any stretch."""
        snr = np.empty((count, 3))
        between, cell1, cell2 = (self._gains(link, seed, start, count) for link in range(3))
        interleave((between, cell1, cell2), self.mean_snr, snr)
        return snr

    def spread_sample(self, count: int) -> Floats:
        """SNRs that cover the joint law far more evenly than random draws: a Kronecker sequence."""
        steps = 1.2207440846057596 ** -np.arange(1.0, 4.0)  # The root of g⁴ = g + 1 suits three dimensions.
        probability = (0.5 + np.outer(steps, np.arange(count))) % 1
        log_gain = [tabulate(law).quantile(p) for law, p in zip(self.laws, probability, strict=True)]
        return np.asarray(np.exp(np.column_stack(log_gain)) * self.mean_snr)

    def _gains(self, link: int, seed: int, start: int, count: int) -> Floats:
        law, rng = self.laws[link], partial(_generator, seed, link)
        if self.doppler_cycles_per_slot is not None and isinstance(law, Rician):
            return power_of(law.coefficient(scattered_field(self.doppler_cycles_per_slot, rng, start, count)))
        return law.draw(rng(start), count)


@dataclass(frozen=True, eq=False)
class TraceChannel:
    snr: Floats

    @property
    def is_correlated(self) -> bool:
        return True

    @property
    def mean_snr(self) -> tuple[float, float, float]:
        exchange, x, y = self.snr.mean(axis=0).tolist()
        return exchange, x, y

    def stretch(self, seed: int, start: int, count: int) -> Floats:
        """The rows in order, starting again after the last."""
        return self.snr.take(np.arange(start, start + count) % len(self.snr), axis=0)

    def spread_sample(self, count: int) -> Floats:
        """At most so many rows, from all over the trace."""
        return np.ascontiguousarray(self.snr[:: ceil(len(self.snr) / count)])


Channel = FadingChannel | TraceChannel


def fading_channel(
    mean_snr: tuple[float, float, float], laws: tuple[Law, Law, Law], doppler_cycles_per_slot: float | None
) -> Channel:
    """The channel with these laws. If nothing fades it is a trace of one row, whose ties are exact."""
    if all(isinstance(law, Fixed) for law in laws):
        return TraceChannel(np.array([mean_snr]))
    return FadingChannel(mean_snr, laws, doppler_cycles_per_slot)


def _generator(*key: int) -> np.random.Generator:
    seed, *stream = key
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=stream)))
