"""Places on a spherical Earth. A place is a latitude and a longitude in degrees, along an array's last axis."""

import numpy as np
from numpy.typing import ArrayLike

from backhaul.core import Floats

_RADIUS_M = 6_371_008.8


def distance_m(here: ArrayLike, there: ArrayLike) -> Floats:
    """Along the great circle."""
    (lat1, lon1), (lat2, lon2) = _radians(here), _radians(there)
    haversine = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    return np.asarray(2 * _RADIUS_M * np.arcsin(np.sqrt(np.minimum(haversine, 1.0))))


def east_and_north_m(centre: ArrayLike, places: ArrayLike) -> Floats:
    """On a map that keeps each place's distance and bearing from the centre."""
    (lat1, lon1), (lat2, lon2) = _radians(centre), _radians(places)
    east = np.sin(lon2 - lon1) * np.cos(lat2)
    north = np.cos(lat1) * np.sin(lat2) - np.sin(lat1) * np.cos(lat2) * np.cos(lon2 - lon1)
    bearing, away_m = np.arctan2(east, north), distance_m(centre, places)
    return np.stack([away_m * np.sin(bearing), away_m * np.cos(bearing)], axis=-1)


def angle_deg(centre: ArrayLike, here: ArrayLike, there: ArrayLike) -> float:
    """Between two places, as they are seen from the centre."""
    one, other = east_and_north_m(centre, np.array([here, there])) @ (1, 1j)
    return abs(float(np.angle(one * other.conjugate(), deg=True)))


def _radians(places: ArrayLike) -> Floats:
    return np.moveaxis(np.radians(np.asarray(places, float)), -1, 0)
