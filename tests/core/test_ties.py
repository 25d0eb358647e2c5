"""A modem's steps make ties, and neither cell may win them all."""

import numpy as np
import pytest

import backhaul


def scenario(snrs_db, subbands=None, is_steady=False, **more):
    channel = {"mean_snr_db": snrs_db} | more.pop("channel", {}) | ({"fading": {"model": "none"}} if is_steady else {})
    return {"modem": {}, "band": subbands and {"subbands": subbands}, "channel": channel, **more}


IDENTICAL = {
    "weak and steady": scenario([35, -10, -10], 3, is_steady=True, buffer={"limit_bits": 40_000}),
    "modes tie too": scenario([44, 10, 10], is_steady=True),
    "no cooperation": scenario([0, 5, 5], 3, is_steady=True, hardware={"superposition": False}),
    "exchanges cost nothing": scenario([44, -6, -6]),
    "many subbands": scenario([44, -6, -6], 17, channel={"delay_spread_ns": 100}),
}
UNLIKE = {
    "both at the top step": scenario([0, 40, 37]),
    "exchanges cost nothing": scenario([44, -5, -9]),
    "modes tie in fading": scenario([35, 0, -6], 3, hardware={"superposition": False}),
    "one is left out": scenario([44, 3, -2], 3, is_steady=True),
}


def predicted_as_simulated(body):
    calibration, (point,) = backhaul.calibrate(**body), backhaul.evaluate(**body, slots=30_000, progress=False)
    assert calibration.cell_throughput_mbps == pytest.approx(
        point.cell_throughput_mbps, abs=0.015 * point.capacity_mbps
    )
    return calibration


@pytest.mark.slow(but_first=4)
@pytest.mark.parametrize("name", IDENTICAL)
def test_identical_cells_get_the_same(name):
    calibration = predicted_as_simulated(IDENTICAL[name])
    assert calibration.cell_throughput_mbps[0] == pytest.approx(calibration.capacity_mbps / 2, rel=0.02)
    assert not any("by taking turns it would" in warning for warning in calibration.warnings)


@pytest.mark.parametrize("name", UNLIKE)
def test_each_cell_gets_what_was_predicted(name):
    calibration = predicted_as_simulated(UNLIKE[name])
    assert any("Cell 2 gets" in warning for warning in calibration.warnings) == (name == "one is left out")


def test_the_state_that_travels_keeps_the_turn(server):
    calibration_id, state, stored = server.post("/calibrate", IDENTICAL["weak and steady"])["id"], None, np.zeros(2)
    for _ in range(100):
        slot = {"calibration_id": calibration_id, "csi": {"snr_db": [35, -10, -10]}, "state": state}
        decision = server.post("/select-mode", slot)
        state, stored = decision["state"], stored + decision["rates_mbps"]["stored"]
    assert stored[0] == pytest.approx(stored[1], rel=0.3)


def test_with_no_state_the_fading_breaks_the_tie(server):
    calibration_id = server.post("/calibrate", IDENTICAL["exchanges cost nothing"])["id"]
    slots = ({"calibration_id": calibration_id, "csi": {"snr_db": [44, *each]}} for each in ([-20, -19], [-19, -20]))
    assert [server.post("/select-mode", slot)["mode"] for slot in slots] == [1, 2]
