"""Seeded networks, across a scheduled plan's options. Every link is given, so a radio needs no model of path loss."""

from itertools import combinations

import numpy as np

from tests.network.towns import MACRO, cell
from tests.support.closed_loop.air import Body

RADIO: Body = {"sharing": "scheduled", "modem": {}, "band": {"subbands": 17}, "carrier": {}}
STEADY, RAYLEIGH = {"model": "none"}, {"model": "rayleigh"}


def network(places_m: object, to_macro_db: object, between_db: dict[tuple[int, int], float], **fields: object) -> Body:
    """Its cells are named by their numbers from 1."""
    cells = [cell(str(at + 1), place.real, place.imag, 1.0) for at, place in enumerate(np.asarray(places_m, complex))]
    ends = {("macro", str(at + 1)): loss_db for at, loss_db in enumerate(np.asarray(to_macro_db).tolist())}
    ends |= {(str(one + 1), str(other + 1)): loss_db for (one, other), loss_db in between_db.items()}
    links = [{"from": one, "to": other, "path_loss_db": float(loss_db)} for (one, other), loss_db in ends.items()]
    return RADIO | {"macro": MACRO, "cells": cells, "links": links, "fading": STEADY} | fields


def hamlet(**fields: object) -> Body:
    """Three weak cells that hear each other, a shadowed one, and its neighbour with a clear view."""
    between_db = {(0, 1): 90.0, (0, 2): 92.0, (1, 2): 88.0, (3, 4): 92.0}
    return network([3000j, 3050j, 60 + 3000j, 900, 950 + 40j], [140, 140, 141, 156, 115], between_db, **fields)


def draw_network(seed: int, cells: int | None = None, far_share: float | None = None) -> Body:
    """A town with shadows, a village far away, or some of both."""
    rng = np.random.default_rng(seed)
    count = cells or int(rng.integers(3, 15))
    is_far = rng.random(count) < (far_share or rng.choice([0, 0, 0.5, 1]))
    near = rng.uniform(100, 700, count) * np.exp(2j * np.pi * rng.random(count))
    places = np.where(is_far, 3000j + 100 * rng.normal(size=2 * count).view(complex), near)
    shadows_db = rng.uniform(15, 35, count) * (rng.random(count) < 0.3)
    to_macro_db = np.where(is_far, rng.normal(138, 2, count), 30 * np.log10(abs(places)) + 34 + shadows_db)
    between_db = {
        (one, other): 25 * np.log10(10 + abs(places[one] - places[other])) + rng.uniform(35, 50)
        for one, other in combinations(range(count), 2)
        if abs(places[one] - places[other]) < 600
    }
    antennas, rician = int(rng.choice([1, 2, 4, 4, 8])), {"model": "rician", "k_db": 12}
    to_macro = [STEADY, RAYLEIGH, RAYLEIGH, rician][seed % 4]
    body = network(places, to_macro_db, between_db, antennas=antennas, layers=min(antennas, int(rng.choice([2, 4]))))
    body["fading"] = [[STEADY, rician, RAYLEIGH][rng.integers(3)], to_macro, to_macro]
    body["hardware"] = {"beam": bool(rng.random() < 0.8)}
    reports: Body = {"feedback_slots": int(rng.choice([1, 4, 8]))}
    for each in body["cells"]:
        each["demand_mbps"] = float(rng.choice([0.25, 0.5, 1]))
    if to_macro != STEADY:
        body["delay_spread_ns"] = int(rng.choice([0, 30, 100, 300]))
        if rng.random() < 0.6:
            body["doppler_hz"], reports["age_slots"] = int(rng.choice([8, 15, 30])), int(rng.integers(3))
    if rng.random() < 0.3:
        reports |= {"error_db": float(rng.choice([0, 1])), "phase_error_deg": 15}
    return body | {"reports": reports}
