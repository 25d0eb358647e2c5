"""A group's scenario, against the one that POST /calibrate makes of its body."""

from dataclasses import replace

import pytest

from backhaul.network import model
from tests.network.towns import MACRO, cell, request_of

CELLS = [cell("mast", 3, 0, 0), cell("mill", 900, 50, 2), cell("inn", 700, -400, 7), cell("dell", 0, 2000, loss_db=400)]
EQUIPMENT = {
    "ideal": {},
    "steady": {"modem": {}, "fading": {"model": "none"}, "propagation": {"path_loss_exponent": 2.7}},
    "band": {"modem": {}, "band": {"subbands": 3}, "delay_spread_ns": 70, "antennas": 4}
    | {"fading": {"model": "rician", "k_db": 4}, "radio": {"bandwidth_mhz": 40, "tx_power_dbm": [30, 30]}},
}


def comparable(scenario):
    """A steady channel is equal only to itself, so a sample stands in for it."""
    return replace(scenario, truth=(type(scenario.truth), scenario.truth.spread_sample(8).truth.snr.tolist()))


@pytest.mark.parametrize("equipment", EQUIPMENT)
@pytest.mark.parametrize("width_mhz", [None, 3.7, 1e-5])
def test_a_pairs_scenario_is_that_of_its_published_body(equipment, width_mhz):
    network = model.Network(request_of({"macro": MACRO, "cells": CELLS, **EQUIPMENT[equipment]}))
    for pair in (0, 1), (1, 2), (2, 1), (2, 3):
        published, _ = model.request_of(network.calibrate_body(pair, width_mhz)).scenario(None)
        assert comparable(network.scenario(pair, width_mhz or network.bandwidth_mhz)) == comparable(published)
