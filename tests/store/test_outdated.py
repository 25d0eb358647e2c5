"""Figures that an older release stored stay as they are, with a warning where they may now be wrong."""

import json
from contextlib import closing

import pytest
import sqlalchemy as sa

from backhaul.api.deciders import Deciders
from backhaul.schemas.decision import DecisionRequest
from backhaul.schemas.outdated import calibration_as_served
from backhaul.settings import Settings
from backhaul.store import Store, tables
from tests.support import oracles

STATIC = {"channel": {"mean_snr_db": [35, 15, -3], "fading": {"model": "none"}}}
WITH_SHARES = STATIC | {"shares": [1, 1], "buffer": {"limit_bits": 400_000}}


def as_an_older_release_left_it(figures):
    return {name: value for name, value in figures.items() if name != "computed_by"}


@pytest.mark.parametrize(
    ("asked", "is_warned"),
    [
        ({}, False),
        ({"modem": {}}, False),
        ({"shares": [1, 1]}, False),
        ({"buffer": {"mean_delay_slots": 3}}, False),
        ({"shares": [1, 1], "channel": {"doppler_hz": 5}}, True),
        ({"shares": [1, 1], "channel": {"trace_id": "any"}}, True),
        ({"modem": {}, "reports": {"error_db": 1}}, True),
        ({"modem": {}, "buffer": {"mean_delay_slots": 3}}, True),
    ],
)
def test_only_figures_that_may_be_wrong_are_warned_of(asked, is_warned):
    summary = {
        "request": asked,
        "capacity_mbps": 9,
        "benchmarks_mbps": {"non_orthogonal": 8, "ofdma": 8},
        "warnings": [],
    }
    assert len(calibration_as_served(summary)["warnings"]) == is_warned
    assert calibration_as_served(summary | {"computed_by": "0.4.0"})["warnings"] == []


def test_a_modems_gain_that_was_not_held_against_splitting_the_band_is_warned_of():
    summary = {"capacity_mbps": 9, "benchmarks_mbps": {"non_orthogonal": 8}, "warnings": [], "computed_by": "0.4.0"}
    (warning,) = calibration_as_served(summary | {"request": {"modem": {}}})["warnings"]
    assert "not held against splitting the band" in warning
    assert calibration_as_served(summary | {"request": {}})["warnings"] == []


@pytest.mark.slow
def test_the_warning_says_how_to_get_new_figures_and_that_works(serve, tmp_path):
    server = serve(data_dir=tmp_path)
    made, job = server.post("/calibrate", WITH_SHARES), server.post("/evaluations", WITH_SHARES | {"slots": 2000})
    (point,) = server.result(job)
    with closing(Store(Settings(data_dir=tmp_path))) as store, store.database.write() as connection:
        connection.execute(sa.update(tables.calibrations).values(summary=as_an_older_release_left_it(made)))
        connection.execute(sa.update(tables.job_parts).values(result=json.dumps(as_an_older_release_left_it(point))))

    place = f"/calibrations/{made['id']}"
    for served in (server.get(place), server.post("/calibrate", WITH_SHARES), *server.get("/calibrations")["items"]):
        assert "delete this calibration" in served["warnings"].pop()
        assert served == as_an_older_release_left_it(made)
    (served,) = server.result(job)
    assert "Submit the evaluation again" in served["warnings"].pop()
    assert served == as_an_older_release_left_it(point)
    assert "Submit the evaluation again" in server.http.get(f"/evaluations/{job['id']}/result.csv").text

    server.http.delete(place)
    assert server.post("/calibrate", WITH_SHARES) == made


def test_another_worker_notices_a_calibration_that_was_made_again(store):
    deciders = Deciders(store.calibrations)
    for recorded in oracles.reference("policies-2"):
        store.calibrations.add({"id": "same", "radio": recorded["radio"]}, recorded["policy"])
        deciders.load_all()
        assert (
            deciders.in_memory(DecisionRequest(calibration_id="same")).policy.limit_bits
            == recorded["policy"]["limit_bits"]
        )
        store.calibrations.delete("same")
