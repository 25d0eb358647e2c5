"""Where SNRs come from: three independently fading links, or a measured trace."""

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Protocol

import numpy as np

from backhaul.core import Field, Floats
from backhaul.core.channel.doppler import scattered_field
from backhaul.core.channel.fading import Fixed, Law, Rician, power_of, tabulate
from backhaul.core.channel.recording import Recording, Rows
from backhaul.core.channel.sampling import even_points, spread_rows
from backhaul.core.kernels.bulk.draws import interleave
from backhaul.core.kernels.records import Snr
from backhaul.core.kernels.slots import Links, Slots


class Channel(Protocol):
    """A source of slots."""

    @property
    def is_correlated(self) -> bool: ...

    @property
    def exact_rows(self) -> int | None:
        """The number of rows in which all of a channel can be replayed, if there is such a number."""

    @property
    def trace_rows(self) -> int | None:
        """If the true channel is a trace, its length."""

    def stretch(self, seed: int, start: int, count: int) -> Slots:
        """`count` slots from `start`: a pure function, so any process can make any stretch."""

    def spread_sample(self, count: int) -> Slots:
        """At most so many slots that cover the channel evenly, in no order of time."""


@dataclass(frozen=True)
class FadingChannel:
    mean_snr: tuple[float, float, float]
    laws: tuple[Law, Law, Law]
    doppler_cycles_per_slot: float | None = None
    """Makes the Rician links correlated in time. The others must then be fixed."""

    exact_rows = trace_rows = None

    @property
    def is_correlated(self) -> bool:
        return self.doppler_cycles_per_slot is not None

    def stretch(self, seed: int, start: int, count: int) -> Slots:
        links = Links.flat(np.empty((count, 3)))
        between, cell1, cell2 = (self._gains(link, seed, start, count) for link in range(3))
        interleave(between, cell1, cell2, Snr(*self.mean_snr), links.snr)
        return Slots.exact(links)

    def spread_sample(self, count: int) -> Slots:
        """SNRs that cover the joint law far more evenly than random draws."""
        return Slots.exact(Links.flat(_even_gains(self.laws, count, mirrored=False) * self.mean_snr))

    def mirrored_sample(self, count: int) -> Slots:
        """The same, in pairs that swap the two cells' luck, so that like cells get like results."""
        return Slots.exact(Links.flat(_even_gains(self.laws, count, mirrored=True) * self.mean_snr))

    def coefficients(self, link: int, seed: int, start: int, count: int) -> Field:
        """One link's complex gains, of mean power 1, where there is a Doppler shift."""
        law = self.laws[link]
        if self.doppler_cycles_per_slot is None or not isinstance(law, Rician):
            return np.ones(count, np.complex64)
        rng = partial(generator, seed, link)
        return law.coefficient(scattered_field(self.doppler_cycles_per_slot, rng, start, count))

    def _gains(self, link: int, seed: int, start: int, count: int) -> Floats:
        if self.is_correlated:
            return power_of(self.coefficients(link, seed, start, count))
        return self.laws[link].draw(generator(seed, link, start), count)


@dataclass(frozen=True, eq=False)
class TraceChannel:
    snr: Floats
    """A row of the three links for each slot."""
    recording: Recording | None = None

    is_correlated = True

    @property
    def exact_rows(self) -> int:
        return len(self.snr)

    @property
    def trace_rows(self) -> int:
        return len(self.snr)

    @property
    def mean_snr(self) -> tuple[float, float, float]:
        exchange, x, y = self.snr.mean(axis=0).tolist()
        return exchange, x, y

    @property
    def slots(self) -> Slots:
        return Slots.exact(Links.flat(self.snr))

    def stretch(self, seed: int, start: int, count: int) -> Slots:
        """The rows in order, starting again after the last."""
        return Slots.exact(Links.flat(self.snr.take(np.arange(start, start + count) % len(self.snr), axis=0)))

    def spread_sample(self, count: int) -> Slots:
        """At most so many rows, from all over the trace."""
        return Slots.exact(Links.flat(self.snr[spread_rows(len(self.snr), count)]))

    def even_rows(self, count: int) -> Rows:
        """So many, from all over the trace. The first few are from all over it too."""
        return np.asarray(even_points(count)[0] * len(self.snr), np.intp)


def fading_channel(
    mean_snr: tuple[float, float, float], laws: tuple[Law, Law, Law], doppler_cycles_per_slot: float | None
) -> FadingChannel | TraceChannel:
    """The channel with these laws. If nothing fades it is a trace of one row, whose ties are exact."""
    if all(isinstance(law, Fixed) for law in laws):
        return TraceChannel(np.array([mean_snr]))
    return FadingChannel(mean_snr, laws, doppler_cycles_per_slot)


@lru_cache(maxsize=16)
def _even_gains(laws: tuple[Law, Law, Law], count: int, mirrored: bool) -> Floats:
    points = even_points(count // 2 if mirrored else count)
    if mirrored:
        points = np.hstack([points, points[[0, 2, 1]]])
    return np.exp(np.column_stack([tabulate(law).quantile(row) for law, row in zip(laws, points, strict=True)]))


def generator(*key: int) -> np.random.Generator:
    seed, *stream = key
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=stream)))
