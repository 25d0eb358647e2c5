"""Made-up networks, and the best plan by brute force."""

import json
from collections.abc import Callable
from itertools import combinations
from math import cos, radians
from typing import Any

import numpy as np

from backhaul.network.matching import best_pairs
from backhaul.network.model import SCHEMES, Network
from backhaul.schemas.plan import PlanRequest

MACRO = {"lat": 48.0, "lon": 11.0}
_METRES_PER_DEGREE = 111_195


def cell(name: str, east_m: float, north_m: float, demand_mbps: float = 5.0, **more: float) -> dict[str, object]:
    lat = MACRO["lat"] + north_m / _METRES_PER_DEGREE
    lon = MACRO["lon"] + east_m / _METRES_PER_DEGREE / cos(radians(MACRO["lat"]))
    return {"name": name, "lat": lat, "lon": lon, "demand_mbps": demand_mbps, **more}


def town(count: int, seed: int = 0, **equipment: object) -> dict[str, object]:
    """Cells from 300 m to 2.5 km away, of which a fifth are shadowed."""
    rng = np.random.default_rng(seed)
    places = np.sqrt(rng.uniform(300**2, 2500**2, count)) * np.exp(2j * np.pi * rng.random(count))
    demands, losses = rng.choice([1.0, 2.0, 4.0, 8.0], count), rng.uniform(0, 12, count) * (rng.random(count) < 0.2)
    cells = [
        cell(f"cell {at}", places[at].real, places[at].imag, demands[at], loss_db=losses[at]) for at in range(count)
    ]
    return {"macro": MACRO, "cells": cells, **equipment}


def request_of(body: object) -> PlanRequest:
    return PlanRequest.read(json.dumps(body).encode())


def least_airtimes(network: Network, map_over: Callable[..., Any] = map) -> dict[str, float]:
    """For each scheme, with every pair calibrated."""
    alone = [each.demand_mbps / network.alone_mbps(at) for at, each in enumerate(network.cells)]
    pairs = list(combinations(range(len(alone)), 2))
    airtimes, least = list(map_over(network.airtimes, pairs)), dict[str, float]()
    for scheme in SCHEMES:
        saved = {(i, j): alone[i] + alone[j] - found[scheme] for (i, j), found in zip(pairs, airtimes, strict=True)}
        chosen = best_pairs({pair: saving for pair, saving in saved.items() if saving > 0})
        least[scheme] = sum(alone) - sum(saved[pair] for pair in chosen)
    return least
