"""Where SNRs come from: three independently fading links, or a measured trace."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from backhaul.core import Floats
from backhaul.core.doppler import scattered_field
from backhaul.core.fading import Fixed, Law, Rician, tabulate


@dataclass(frozen=True)
class FadingChannel:
    mean_snr: tuple[float, float, float]
    laws: tuple[Law, Law, Law]
    doppler_cycles_per_slot: float | None = None
    """Makes the Rician links correlated in time. The others must then be fixed."""

    def stretch(self, seed: int, start: int, count: int) -> Floats:
        """SNRs for `count` slots from `start`: a pure function, so any process can make any stretch."""
        snr = np.empty((count, 3))
        for link, law in enumerate(self.laws):
            rng = partial(_generator, seed, link)
            if self.doppler_cycles_per_slot is not None and isinstance(law, Rician):
                gain = law.gain(*scattered_field(self.doppler_cycles_per_slot, rng, start, count))
            else:
                gain = law.draw(rng(start), count)
            np.multiply(gain, self.mean_snr[link], out=snr[:, link])
        return snr

    def spread_sample(self, count: int) -> Floats:
        """SNRs that cover the joint law far more evenly than random draws: a Kronecker sequence."""
        steps = 1.2207440846057596 ** -np.arange(1.0, 4.0)  # The root of g⁴ = g + 1 suits three dimensions.
        probability = (0.5 + np.outer(steps, np.arange(count))) % 1
        log_gain = [tabulate(law).quantile(p) for law, p in zip(self.laws, probability, strict=True)]
        return np.asarray(np.exp(np.column_stack(log_gain)) * self.mean_snr)


@dataclass(frozen=True, eq=False)
class TraceChannel:
    snr: Floats

    @property
    def mean_snr(self) -> tuple[float, float, float]:
        exchange, x, y = self.snr.mean(axis=0).tolist()
        return exchange, x, y

    def stretch(self, seed: int, start: int, count: int) -> Floats:
        """The rows in order, starting again after the last."""
        return self.snr[np.arange(start, start + count) % len(self.snr)]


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
