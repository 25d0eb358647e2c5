"""Fading laws of one link's power gain. Each has mean 1."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from math import sqrt

import numpy as np
from scipy.special import i0e

from backhaul.core import Field, Floats
from backhaul.core.kernels.bulk.draws import draw_exponentials

_TABLE_POINTS = 4097
_NEGLIGIBLE = np.log(1e-9)  # Density, relative to its peak, below which a table ends.


class Law(ABC):
    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Independent power gains."""

    @abstractmethod
    def log_density(self, log_gain: Floats) -> Floats:
        """The logarithm of the density of ln(gain), up to a constant."""


@dataclass(frozen=True)
class Rician(Law):
    """A steady path with `k` times the power of the scattered ones. Rayleigh fading is k = 0."""

    k: float = 0.0

    def coefficient(self, scattered: Field) -> Field:
        """The complex gain, given a scattered field whose two parts are standard normal."""
        return np.asarray((scattered + sqrt(2 * self.k)) * sqrt(0.5 / (self.k + 1)), np.complex64)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        if self.k > 0:
            return power_of(self.coefficient(rng.standard_normal(2 * count, np.float32).view(np.complex64)))
        gains = np.empty(count)
        draw_exponentials(rng.integers(2**64, dtype=np.uint64), gains)
        return gains

    def log_density(self, log_gain: Floats) -> Floats:
        amplitude, steady = np.sqrt((self.k + 1) * np.exp(log_gain)), sqrt(self.k)
        return np.asarray(log_gain - (amplitude - steady) ** 2 + np.log(i0e(2 * amplitude * steady)))


@dataclass(frozen=True)
class Nakagami(Law):
    m: float

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.gamma(self.m, 1 / self.m, count)

    def log_density(self, log_gain: Floats) -> Floats:
        return self.m * (log_gain - np.exp(log_gain))


@dataclass(frozen=True)
class LogNormal(Law):
    sigma: float
    """The standard deviation of ln(gain)."""

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.lognormal(-(self.sigma**2) / 2, self.sigma, count)

    def log_density(self, log_gain: Floats) -> Floats:
        return -((log_gain / self.sigma + self.sigma / 2) ** 2) / 2


@dataclass(frozen=True)
class Fixed(Law):
    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return np.ones(count)

    def log_density(self, log_gain: Floats) -> Floats:
        # A spike far narrower than any accuracy asked for, so that integration needs no special case.
        return -((log_gain / 1e-9) ** 2) / 2


@dataclass(frozen=True)
class Table:
    """A law on an even grid of ln(gain) that spans it, however narrow it is."""

    log_gain: Floats
    density: Floats
    cdf: Floats

    def quantile(self, probability: Floats) -> Floats:
        """ln(gain) at each probability."""
        return np.interp(probability, self.cdf, self.log_gain)


@lru_cache(maxsize=64)
def tabulate(law: Law) -> Table:
    low, high = -60.0, 30.0
    for _ in range(5):  # Each pass zooms in by up to two thousand times.
        log_gain = np.linspace(low, high, _TABLE_POINTS)
        level = law.log_density(log_gain)
        level -= level.max()
        inside = np.flatnonzero(level > _NEGLIGIBLE)
        low, high = log_gain[max(inside[0] - 1, 0)], log_gain[min(inside[-1] + 1, _TABLE_POINTS - 1)]
    density = np.exp(level)
    mass = running_sum(density)
    return Table(log_gain, density / (mass[-1] * (log_gain[1] - log_gain[0])), mass / mass[-1])


def power_of(field: Field) -> Floats:
    return np.asarray(np.square(field.real) + np.square(field.imag), np.float64)


def running_sum(values: Floats) -> Floats:
    """The trapezoid rule from the first point to each, in grid steps."""
    return np.asarray(np.cumsum(values) - (values + values[0]) / 2)
