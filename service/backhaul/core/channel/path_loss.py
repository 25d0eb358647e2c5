"""Path loss: the paper's, free space's, and that of 3GPP TR 38.901, Table 7.4.1-1, without its shadow fading."""

from collections.abc import Callable
from dataclasses import dataclass
from math import log10, pi
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from backhaul.core import Floats
from backhaul.core.decibels import from_db

_LIGHT_M_PER_S = 299_792_458
_CLUTTER_M = 1.0  # The standard's effective height of a town, which sets the breakpoint.
_BUILDINGS_M, _STREETS_M = 5.0, 20.0  # Its usual height and width in the country.


class Paths(NamedTuple):
    """Some links. The standard's base station is each one's higher end."""

    distance_m: Floats
    """Along the ground."""
    low_m: Floats
    high_m: Floats
    line_of_sight: NDArray[np.bool_]
    is_to_macro: NDArray[np.bool_]

    @property
    def direct_m(self) -> Floats:
        return np.asarray(np.hypot(self.distance_m, self.high_m - self.low_m))


@dataclass(frozen=True)
class PathLoss:
    """The paper's: free space up to a reference distance, and a power law from there."""

    carrier_ghz: float
    reference_distance_m: float
    exponent: float

    def mean_gain(self, distance_m: float, antennas_dbi: float) -> float:
        """The one formula holds below the reference distance too, as in the paper."""
        wavelength_m = _LIGHT_M_PER_S / (self.carrier_ghz * 1e9)
        at_reference = (wavelength_m / (4 * pi * self.reference_distance_m)) ** 2
        return float(at_reference * from_db(antennas_dbi) * (self.reference_distance_m / distance_m) ** self.exponent)

    def loss_db(self, distance_m: Floats) -> Floats:
        return free_space_db(distance_m, self.carrier_ghz) - self.above_free_space_db(distance_m)

    def above_free_space_db(self, distance_m: Floats | float) -> Floats:
        """How much less the formula loses at this distance than free space does."""
        return np.asarray(10 * (self.exponent - 2) * np.log10(self.reference_distance_m / distance_m))


def free_space_db(distance_m: Floats, carrier_ghz: float) -> Floats:
    return np.asarray(20 * np.log10(4 * pi * distance_m * carrier_ghz * 1e9 / _LIGHT_M_PER_S))


def _urban_macro_db(paths: Paths, carrier_ghz: float) -> Floats:
    """Two cells are both below the rooftops, so the link between them is a street's."""
    clear_db = 28.0 + _urban_db(paths, carrier_ghz, per_decade=22.0)
    blocked_db = 13.54 + 39.08 * np.log10(paths.direct_m) + 20 * log10(carrier_ghz) - 0.6 * (paths.low_m - 1.5)
    return np.where(paths.is_to_macro, _either(paths, clear_db, blocked_db), _urban_micro_db(paths, carrier_ghz))


def _urban_micro_db(paths: Paths, carrier_ghz: float) -> Floats:
    clear_db = 32.4 + _urban_db(paths, carrier_ghz, per_decade=21.0)
    blocked_db = 22.4 + 35.3 * np.log10(paths.direct_m) + 21.3 * log10(carrier_ghz) - 0.3 * (paths.low_m - 1.5)
    return _either(paths, clear_db, blocked_db)


def _urban_db(paths: Paths, carrier_ghz: float, per_decade: float) -> Floats:
    """In sight. Past a breakpoint, the ground's reflection makes it 40 dB a decade."""
    above_m2 = np.maximum(paths.high_m - _CLUTTER_M, 0.0) * np.maximum(paths.low_m - _CLUTTER_M, 0.0)
    breakpoint_m = np.hypot(4 * above_m2 * carrier_ghz * 1e9 / _LIGHT_M_PER_S, paths.high_m - paths.low_m)
    past_db = (40 - per_decade) * np.log10(np.maximum(1.0, paths.direct_m / np.maximum(1.0, breakpoint_m)))
    return np.asarray(per_decade * np.log10(paths.direct_m) + 20 * log10(carrier_ghz) + past_db)


def _rural_macro_db(paths: Paths, carrier_ghz: float) -> Floats:
    direct_m, high_m, roughness = paths.direct_m, paths.high_m, _BUILDINGS_M**1.72
    breakpoint_m = 2 * pi * high_m * paths.low_m * carrier_ghz * 1e9 / _LIGHT_M_PER_S
    near_m = np.where(paths.distance_m <= breakpoint_m, direct_m, breakpoint_m)
    clear_db = 20 * np.log10(40 * pi * near_m * carrier_ghz / 3) + 0.03 * roughness * np.log10(near_m)
    clear_db += 0.002 * log10(_BUILDINGS_M) * near_m - 0.044 * roughness + 40 * np.log10(direct_m / near_m)
    town_db = 161.04 - 7.1 * log10(_STREETS_M) + 7.5 * log10(_BUILDINGS_M) + 20 * log10(carrier_ghz)
    blocked_db = town_db - (24.37 - 3.7 * (_BUILDINGS_M / high_m) ** 2) * np.log10(high_m)
    blocked_db += (43.42 - 3.1 * np.log10(high_m)) * (np.log10(direct_m) - 3)
    return _either(paths, clear_db, blocked_db - (3.2 * np.log10(11.75 * paths.low_m) ** 2 - 4.97))


def _either(paths: Paths, clear_db: Floats, blocked_db: Floats) -> Floats:
    return np.where(paths.line_of_sight, clear_db, np.maximum(clear_db, blocked_db))


Range = tuple[float, float]


class Standard(NamedTuple):
    """One of the standard's models, and where that holds."""

    title: str
    loss_db: Callable[[Paths, float], Floats]
    macro_height_m: float
    carrier_ghz: Range
    low_m: Range
    farthest_in_sight_m: float = 5000.0
    distance_m: Range = (10.0, 5000.0)
    high_m: Range = (10.0, 150.0)


STANDARDS = {
    "uma": Standard("UMa", _urban_macro_db, 25.0, carrier_ghz=(0.5, 100.0), low_m=(1.5, 22.5)),
    "umi": Standard("UMi", _urban_micro_db, 10.0, carrier_ghz=(0.5, 100.0), low_m=(1.5, 22.5)),
    "rma": Standard("RMa", _rural_macro_db, 35.0, carrier_ghz=(0.5, 30.0), low_m=(1.0, 10.0), farthest_in_sight_m=1e4),
}
