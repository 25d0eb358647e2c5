"""Fading across subbands and antennas: from each link's scattered paths to its subbands' SNRs.

A scattered part has an exponential delay profile, and is independent between antennas. A steady part is the same in
every subband, and is a plane wave on a line of antennas half a wavelength apart.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import pi, sin, sqrt
from typing import NamedTuple

import numpy as np

from backhaul.core import Field, Floats
from backhaul.core.channel.fading import Law, Rician, power_of

_FAINTEST_PATH = 1e-4  # Of a link's scattered power.

Paths = Callable[[int, int], Field]
"""For a link and an antenna, each slot's independent paths, the strongest first. Each part is standard normal."""


class Gains(NamedTuple):
    """For each slot and subband."""

    power: Floats
    """Of the three links, along the middle axis. Those to the macro are summed over its antennas."""
    cross: Field
    """h1ᴴ·h2, over the two norms. Its size is the correlation."""


@dataclass(frozen=True)
class Multipath:
    subbands: int
    spread_cycles: float
    """The rms delay spread times a subband's width."""
    antennas: int
    separation_rad: float
    """Between the two cells, as the macro sees them."""

    @property
    def is_flat(self) -> bool:
        """Whether three SNRs say all there is to say of a slot."""
        return self.antennas == 1 and not self.spread_cycles

    @property
    def path_count(self) -> int:
        return len(self.mixing)

    @property
    def steady_cross(self) -> complex:
        return complex(np.mean(self._wavefront.conj() ** 2))

    def gains(self, laws: tuple[Law, Law, Law], paths: Paths, slots: int) -> Gains:
        """Of mean 1 at each antenna. A law that is not Rician is taken for no fading."""

        def coefficients(link: int, antenna: int, steady: complex) -> Field:
            if not isinstance(law := laws[link], Rician):
                return np.full((slots, self.subbands), steady, np.complex64)
            scattered = paths(link, antenna) @ self.mixing
            return np.asarray((scattered + sqrt(2 * law.k) * steady) * sqrt(0.5 / (law.k + 1)), np.complex64)

        power, cross = np.zeros((slots, 3, self.subbands)), np.zeros((slots, self.subbands), np.complex64)
        power[:, 0] = power_of(coefficients(0, 0, 1))
        for antenna, steady in enumerate(self._wavefront.tolist()):
            h1, h2 = coefficients(1, antenna, steady), coefficients(2, antenna, steady.conjugate())
            power[:, 1] += power_of(h1)
            power[:, 2] += power_of(h2)
            cross += h1.conj() * h2
        cross /= np.sqrt(power[:, 1] * power[:, 2]).clip(min=1e-30)
        return Gains(power, cross)

    @cached_property
    def _wavefront(self) -> Field:
        """Cell 1's. Cell 2 lies as far to the other side of the line's normal."""
        return np.asarray(np.exp(1j * pi * sin(self.separation_rad / 2) * np.arange(self.antennas)), np.complex64)

    @cached_property
    def mixing(self) -> Field:
        """From independent paths to subbands: the eigenvectors of their correlation."""
        apart = np.subtract.outer(np.arange(self.subbands), np.arange(self.subbands))
        powers, shapes = np.linalg.eigh(1 / (1 + 2j * pi * self.spread_cycles * apart))
        kept = powers > _FAINTEST_PATH * self.subbands
        mixing = (shapes[:, kept] * np.sqrt(powers[kept])).T[::-1]
        # Their phases are arbitrary, and draws must not depend on them.
        mixing *= np.exp(-1j * np.angle(mixing[:, :1]))
        return np.asarray(mixing / np.linalg.norm(mixing, axis=0), np.complex64)
