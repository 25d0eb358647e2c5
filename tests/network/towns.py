"""Made-up networks, and the best plan by brute force."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from math import acos, cos, degrees, radians
from typing import Any

import numpy as np

import backhaul
from backhaul.core.channel.geodesy import distance_m
from backhaul.jobs.in_process import make_plan
from backhaul.network import capacity
from backhaul.network.matching import best_pairs
from backhaul.network.model import SCHEMES, Cells, Network
from backhaul.schemas.plan import PlanRequest
from backhaul.schemas.plan_result import PlanResult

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


def with_every_link(body: Any) -> dict[str, object]:
    """As the model has them."""
    budget, sites = request_of(body).budget, [*range(len(body["cells"])), -1]
    first, second = np.transpose(list(combinations(sites, 2)))
    rows = zip(first, second, budget.path_loss_db(first, second).round(2), strict=True)
    return dict(
        body | {"links": [{"from": budget.names[a], "to": budget.names[b], "path_loss_db": db} for a, b, db in rows]}
    )


def request_of(body: object) -> PlanRequest:
    return PlanRequest.read(json.dumps(body).encode())


def plan_of(*cells: object, **equipment: object) -> PlanResult:
    return make_plan(request_of({"macro": MACRO, "cells": cells, **equipment}))


def partitions(cells: list[int]) -> Iterator[list[tuple[int, ...]]]:
    """Every way to split cells into pairs and singles."""
    if not cells:
        yield []
        return
    first, *rest = cells
    yield from ([(first,), *others] for others in partitions(rest))
    for partner in rest:
        yield from ([(first, partner), *others] for others in partitions([each for each in rest if each != partner]))


def calibrated(body: Any, one: Any, other: Any, shares: list[float], part: float = 1.0) -> Any:
    """On a part of the band, by a route that shares no code with the plan's."""
    macro, here, there = ((site["lat"], site["lon"]) for site in (body["macro"], one, other))
    distances_m = [distance_m(here, there), distance_m(macro, here), distance_m(macro, there)]
    geometry = {"distance_m": distances_m, **body.get("propagation", {})}
    radio = body.get("radio", {}) | {"bandwidth_mhz": part * body.get("radio", {}).get("bandwidth_mhz", 20)}
    snr_db = backhaul.calibrate(radio=radio, channel={"geometry": geometry}).mean_snr_db
    channel = {name: body[name] for name in ("fading", "antennas", "delay_spread_ns") if name in body}
    channel["mean_snr_db"] = np.subtract(snr_db, [0, one["loss_db"], other["loss_db"]])
    if "antennas" in body:
        between, near, far = distances_m
        channel["separation_deg"] = degrees(acos((near**2 + far**2 - between**2) / (2 * near * far)))
    return backhaul.calibrate(
        radio=radio, modem=body.get("modem"), band=body.get("band"), channel=channel, shares=shares
    )


def least_airtimes(network: Network, map_over: Callable[..., Any] = map) -> dict[str, float]:
    """For each scheme, with every pair calibrated."""
    mbps_of = partial(capacity.capacity_mbps, network, "relay", capacity.calibrating(network))
    alone = [each.demand_mbps / mbps_of((at,)) for at, each in enumerate(network.cells)]
    pairs = list(combinations(range(len(alone)), 2))
    airtimes: list[dict[str, float]] = list(map_over(partial(capacity.airtimes, network), pairs))
    least: dict[str, float] = {}
    for scheme in SCHEMES:
        saved: dict[Cells, float] = {
            (i, j): alone[i] + alone[j] - found[scheme] for (i, j), found in zip(pairs, airtimes, strict=True)
        }
        chosen = best_pairs({pair: saving for pair, saving in saved.items() if saving > 0})
        least[scheme] = sum(alone) - sum(saved[pair] for pair in chosen)
    return least
