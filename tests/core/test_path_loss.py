"""The models of path loss, against Sionna's, and the warnings where they stop holding."""

import numpy as np
import pytest

import backhaul
from backhaul.schemas.propagation import Geometry
from tests.support import oracles

IN_SIGHT = {"model": "rician", "k_db": 10}


def losses_db(**geometry):
    return -10 * np.log10(Geometry(antenna_gain_dbi=(0, 0, 0), **geometry).mean_gain())


def test_each_model_is_sionnas():
    for case in oracles.reference("path_loss"):
        model = {name: case[name] for name in ("model", "carrier_ghz", "height_m", "line_of_sight")}
        model["height_m"] = tuple(model["height_m"])
        found = [losses_db(distance_m=(50, metres, metres), **model)[1] for metres in case["distance_m"]]
        assert found == pytest.approx(case["loss_db"], abs=0.01), case


def test_free_space_is_friis_and_a_town_links_its_cells_along_a_street():
    assert losses_db(model="free-space", carrier_ghz=1, distance_m=(100, 1000, 1000))[1] == pytest.approx(
        92.45, abs=0.01
    )
    assert losses_db(model="uma")[0] == losses_db(model="umi")[0]


@pytest.mark.parametrize(
    ("geometry", "fading", "told"),
    [
        ({"model": "uma"}, None, None),
        ({"model": "uma", "distance_m": [100, 6000, 6000]}, None, "links out of sight of 10 to 5,000 m"),
        ({"model": "rma", "distance_m": [100, 6000, 6000], "line_of_sight": True}, IN_SIGHT, None),
        ({"model": "rma", "height_m": [12, 12, 35]}, None, "lower end at heights of 1 to 10 m"),
        ({"model": "umi", "carrier_ghz": 0.4}, None, "carriers of 0.5 to 100 GHz"),
        ({"distance_m": [150, 3000, 3100]}, IN_SIGHT, "mixes the fading of a line of sight"),
        ({"model": "uma"}, IN_SIGHT, "mixes the fading of a line of sight"),
    ],
)
def test_a_model_warns_where_it_does_not_hold(geometry, fading, told):
    warnings = backhaul.calibrate(channel={"geometry": geometry} | ({"fading": fading} if fading else {})).warnings
    about_the_loss = [text for text in warnings if "TR 38.901" in text or "line of sight" in text]
    assert [told in text for text in about_the_loss] == [True] * bool(told)
