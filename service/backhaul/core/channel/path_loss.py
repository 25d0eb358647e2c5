"""The paper's path loss: free space up to a reference distance, and a power law from there."""

from dataclasses import dataclass
from math import log10, pi

from backhaul.core.decibels import from_db

_LIGHT_M_PER_S = 299_792_458


@dataclass(frozen=True)
class PathLoss:
    carrier_ghz: float
    reference_distance_m: float
    exponent: float

    def mean_gain(self, distance_m: float, antennas_dbi: float) -> float:
        """The one formula holds below the reference distance too, as in the paper."""
        wavelength_m = _LIGHT_M_PER_S / (self.carrier_ghz * 1e9)
        at_reference = (wavelength_m / (4 * pi * self.reference_distance_m)) ** 2
        return float(at_reference * from_db(antennas_dbi) * (self.reference_distance_m / distance_m) ** self.exponent)

    def above_free_space_db(self, distance_m: float) -> float:
        """How much less the formula loses at this distance than free space does."""
        return 10 * (self.exponent - 2) * log10(self.reference_distance_m / distance_m)
