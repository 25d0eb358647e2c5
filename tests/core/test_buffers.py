"""Decisions with a backlog, and the policies calibrated for one."""

import re

import numpy as np
import pytest

from backhaul.errors import InvalidInputError
from tests.support import oracles
from tests.support.oracles import BITS_PER_MBPS, MHZ, c, linear

TABLE_I_DB = [44.2069, 14.2069, 14.2069]
LIMIT_BITS = 400_000
BUFFER = {"limit_bits": LIMIT_BITS}


def replay(routes, calibration, snr_db, state=None):
    body = {"csi": {"snr_db": snr_db.tolist()}, "calibration_id": calibration["id"], "state": state}
    return routes.post("/select-mode/batch", body)


def alone_mbps(snr_db):
    return MHZ * c(linear(snr_db[:, 1]) + linear(snr_db[:, 2]))


def gain_mbps(reply, snr_db):
    return (oracles.delivered_mbps(reply) - alone_mbps(snr_db)).mean()


def predicted_gain_mbps(calibration):
    return calibration["capacity_mbps"] - calibration["benchmarks_mbps"]["non_orthogonal"]


def unruly_db(seed, slots=4000):
    """Stretches of unrelated regimes: fixed, fading or scattered, with dead links and ties."""
    rng = np.random.default_rng(seed)
    stretches = []
    while sum(map(len, stretches)) < slots:
        centre = rng.uniform(-30, 70, 3) if rng.random() < 0.5 else rng.choice([-400, 0, 14, 14, 44], 3)
        stretches.append(centre + rng.choice([0, 3, 15]) * rng.normal(size=(rng.integers(1, 80), 3)).clip(-3, 3))
    return np.vstack(stretches)


POLICIES = {
    "table I": {"buffer": BUFFER},
    "tiny buffer": {"buffer": {"limit_bits": 7_000}},
    "rugged": {"buffer": {"limit_bits": 160_000}, "channel": {"fading": {"model": "rician", "k_db": 20}}},
    "unequal powers": {"buffer": BUFFER, "radio": {"tx_power_dbm": [30, 20]}},
    "delay target": {"buffer": {"mean_delay_slots": 5}},
    "never cooperates": {"buffer": BUFFER, "channel": {"mean_snr_db": [10, 14, 14], "fading": {"model": "none"}}},
    "adaptive": {"buffer": BUFFER, "adaptive": True},
}


@pytest.mark.slow(but_first=2)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("request_body", POLICIES.values(), ids=POLICIES)
def test_every_decision_can_be_carried_out_and_the_guarantee_holds(routes, request_body, seed):
    calibration, snr_db = routes.post("/calibrate", request_body), unruly_db(seed)
    limit_bits, (power1, power2) = calibration["buffer"]["limit_bits"], calibration["radio"]["tx_power_dbm"]
    reply = replay(routes, calibration, snr_db)
    oracles.assert_executable(reply, snr_db, linear(power2 - power1))

    backlogs = oracles.backlogs_bits(reply)
    assert backlogs.min() > -1e-4
    assert 0.2 * limit_bits < backlogs.sum(axis=1).max() < limit_bits + 1e-4
    assert reply["state"]["backlog_bits"] == pytest.approx(backlogs[-1], abs=1e-4)
    joint = np.array(reply["mode"]) == 3
    for cell, codeword in enumerate(("u1", "u2")):
        power = np.add(reply["power_split"]["cell1"][codeword], reply["power_split"]["cell2"][codeword])
        assert not power[joint & (np.array(reply["rates_mbps"]["drained"])[:, cell] == 0)].any()

    if not request_body.get("adaptive"):
        lead_bits = np.cumsum(oracles.delivered_mbps(reply) - alone_mbps(snr_db)) * BITS_PER_MBPS
        assert lead_bits.min() >= -limit_bits / 2 - 1e-4


def test_the_state_never_passes_the_limit_even_by_rounding(routes):
    asked = {"calibration_id": routes.post("/calibrate", {"buffer": BUFFER})["id"], "csi": {"snr_db": [80, 14, None]}}
    for backlog_bits in np.random.default_rng(0).uniform(0, LIMIT_BITS / 2, (200, 2)).tolist():
        after = routes.post("/select-mode", {**asked, "state": {"backlog_bits": backlog_bits}})["state"]
        assert LIMIT_BITS - 1e-3 < sum(after["backlog_bits"]) <= LIMIT_BITS


def test_a_vanishing_backlog_drains_to_zero(routes):
    asked = {"csi": {"snr_db": [10, 14, 14]}, "mu": 0.9, "state": {"backlog_bits": [5e-324, 1e-310]}}
    assert routes.post("/select-mode", asked)["state"] == {"backlog_bits": [0, 0]}


@pytest.mark.parametrize("link2_db", [14, -400])
def test_a_backlog_above_the_limit_is_drained_in_proportion(routes, link2_db):
    calibration, start = routes.post("/calibrate", {"buffer": BUFFER}), [3_000_000, 1_000_000]
    snr_db = oracles.rayleigh_db(np.random.default_rng(4), [44, 14, link2_db], 200)
    reply = replay(routes, calibration, snr_db, {"backlog_bits": start})
    oracles.assert_executable(reply, snr_db)
    backlogs = oracles.backlogs_bits(reply, start)
    over = backlogs[backlogs.sum(axis=1) > LIMIT_BITS + 1e-4]
    assert 10 < len(over) < 100
    assert np.all(np.diff(over.sum(axis=1)) < 0)
    assert over[:, 0] / over[:, 1] == pytest.approx(3)
    assert reply["state"]["backlog_bits"] == pytest.approx(backlogs[-1], abs=1e-4)


def test_a_state_with_mu_is_an_endless_buffer_that_starts_where_it_is_told(routes):
    asked = {"csi": {"snr_db": [10, 14, 14]}, "mu": 0.9}
    plenty = routes.post("/select-mode", {**asked, "state": {"backlog_bits": [5e6, 5e6]}})
    empty = routes.post("/select-mode", {**asked, "state": {"backlog_bits": [0, 0]}})
    assert plenty["power_split"] == routes.post("/select-mode", asked)["power_split"]
    assert (empty["alpha"], empty["beta"], empty["state"]) == (0, 0, {"backlog_bits": [0, 0]})


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("case", oracles.reference("buffers"))
def test_reference_buffers_in_prediction_and_in_replay(routes, case):
    calibration = routes.post("/calibrate", case["request"])
    assert calibration["capacity_mbps"] == pytest.approx(case["best_capacity_mbps"], abs=0.03)
    snr_db = oracles.rayleigh_db(np.random.default_rng(5), calibration["mean_snr_db"], 100_000)
    reply = replay(routes, calibration, snr_db)
    assert gain_mbps(reply, snr_db) == pytest.approx(predicted_gain_mbps(calibration), abs=0.06)
    assert oracles.littles_delay_slots(reply) == pytest.approx(calibration["buffer"]["mean_delay_slots"], rel=0.03)
    assert np.bincount(reply["mode"])[1:] / len(snr_db) == pytest.approx(calibration["mode_share"], abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mean_db", "ratio_db", "fading", "limit_bits"),
    [
        ([38, 18, 11], -10, {"model": "rayleigh"}, 200_000),
        ([44, 14, 14], 0, {"model": "rician", "k_db": 10}, 250_000),
        ([44, 14, 14], 0, {"model": "nakagami", "m": 4}, 120_000),  # A concave V falls 0.06 short here,
        ([44, 14, 14], 0, {"model": "rician", "k_db": 20}, 160_000),  # and 0.45 here.
        ([30, 10, 14], 5, {"model": "lognormal", "sigma_db": 6}, 150_000),
    ],
)
def test_no_policy_found_by_value_iteration_is_much_better(routes, mean_db, ratio_db, fading, limit_bits):
    body = {
        "radio": {"tx_power_dbm": [23, 23 + ratio_db]},
        "channel": {"mean_snr_db": mean_db, "fading": fading},
        "buffer": {"limit_bits": limit_bits},
    }
    snr = oracles.sobol_snr(mean_db, [fading] * 3, 12)
    best_mbps = MHZ * oracles.best_buffered_gain(snr, limit_bits / (MHZ * BITS_PER_MBPS), linear(ratio_db))
    assert predicted_gain_mbps(routes.post("/calibrate", body)) == pytest.approx(best_mbps, abs=0.03)


def test_a_vast_buffer_gives_the_papers_capacity(routes):
    found = routes.post("/calibrate", {"buffer": {"limit_bits": 1e12}})
    assert found["capacity_mbps"] == pytest.approx(119.119, abs=0.01)
    assert found["buffer"]["limit_bits"] == 1e12


@pytest.mark.slow
@pytest.mark.parametrize(
    ("buffer", "least_mbps"),
    [
        ({"mean_delay_slots": 5}, 118.4),
        ({"mean_delay_slots": 2}, 115.5),
        ({"mean_delay_slots": 3, "limit_bits": 250_000}, 117.1),
        ({"mean_delay_slots": 50, "limit_bits": 200_000}, 116.87),
    ],
)
def test_a_delay_target_is_met_in_a_replay(routes, buffer, least_mbps):
    calibration = routes.post("/calibrate", {"buffer": buffer})
    assert calibration["capacity_mbps"] >= least_mbps
    assert all(calibration["buffer"][name] <= asked for name, asked in buffer.items())
    snr_db = oracles.rayleigh_db(np.random.default_rng(6), TABLE_I_DB, 100_000)
    reply = replay(routes, calibration, snr_db)
    assert oracles.littles_delay_slots(reply) <= 1.03 * buffer["mean_delay_slots"]
    assert gain_mbps(reply, snr_db) == pytest.approx(predicted_gain_mbps(calibration), abs=0.06)


@pytest.mark.parametrize("channel", [{}, {"mean_snr_db": [44, 14, 14], "fading": {"model": "none"}}])
def test_a_target_out_of_reach_is_told_one_that_can_be_met(routes, channel):
    with pytest.raises(InvalidInputError) as refused:
        routes.post("/calibrate", {"channel": channel, "buffer": {"mean_delay_slots": 0.5}})
    ((param, reason),) = refused.value.faults
    assert param == "/buffer/mean_delay_slots"
    least_slots = float(re.search(r"is ([\d.]+) slots", reason)[1])
    met = routes.post("/calibrate", {"channel": channel, "buffer": {"mean_delay_slots": least_slots}})
    assert 0.999 < met["buffer"]["mean_delay_slots"] <= least_slots


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("target_slots", [1, 1.5])
def test_no_target_of_a_slot_or_more_is_refused(routes, target_slots):
    channel = {"mean_snr_db": [25, 0, 0], "fading": {"model": "none"}}
    found = routes.post("/calibrate", {"channel": channel, "buffer": {"mean_delay_slots": target_slots}})
    assert found["buffer"]["mean_delay_slots"] <= target_slots
    assert found["cooperates"] == (found["gain_percent"] > 0) == (target_slots > 1)
    reply = replay(routes, found, np.tile([25.0, 0, 0], (2000, 1)))
    assert oracles.delivered_mbps(reply).mean() == pytest.approx(found["capacity_mbps"], rel=0.002)


@pytest.mark.parametrize("mean_db", [[44, 14, 14], [35, 16, 11]])
def test_a_fixed_channel_alternates_by_itself(routes, mean_db):
    channel = {"mean_snr_db": mean_db, "fading": {"model": "none"}}
    snr_db = np.tile(np.array(mean_db, float), (5000, 1))
    reply = replay(routes, routes.post("/calibrate", {"channel": channel, "buffer": BUFFER}), snr_db)
    weights = np.linspace(0.5001, 0.9999, 20001)
    time_sharing_mbps = MHZ * oracles.theorem(*np.outer(linear(mean_db), np.ones_like(weights)), weights)[0].min()
    assert oracles.delivered_mbps(reply).mean() == pytest.approx(time_sharing_mbps, abs=0.05)


@pytest.mark.slow
def test_a_correlated_trace_keeps_most_of_the_clairvoyant_gain(routes):
    snr_db = oracles.wandering_db(np.random.default_rng(7), [44, 14, 14], 6000)
    tuned = routes.post("/calibrate", {"channel": {"trace": {"snr_db": snr_db.tolist()}}, "buffer": BUFFER})
    value = np.zeros(81)
    for snr in linear(snr_db)[::-1]:
        value = oracles.bellman_step(value, snr[None], 0.25)[0]
    clairvoyant_mbps = MHZ * value[0] / len(snr_db) - alone_mbps(snr_db).mean()

    reached_mbps = gain_mbps(replay(routes, tuned, snr_db), snr_db)
    assert reached_mbps > 0.9 * clairvoyant_mbps
    assert reached_mbps == pytest.approx(predicted_gain_mbps(tuned), abs=0.02)
    assert reached_mbps > gain_mbps(replay(routes, routes.post("/calibrate", {"buffer": BUFFER}), snr_db), snr_db)


@pytest.mark.slow
def test_an_adaptive_policy_follows_five_regimes(routes):
    rng = np.random.default_rng(8)
    adaptive, stale = (routes.post("/calibrate", {"buffer": BUFFER, "adaptive": flag}) for flag in (True, False))
    gains, state = [], None
    for mean_db in ([20, 14, 14], [32, -9, -9], [50, 31, 31], [50, 22, 6], [30, 24, 20]):
        snr_db = oracles.rayleigh_db(rng, mean_db, 20_000)
        own = routes.post("/calibrate", {"channel": {"mean_snr_db": mean_db}, "buffer": BUFFER})
        replies = [replay(routes, adaptive, snr_db, state), replay(routes, own, snr_db), replay(routes, stale, snr_db)]
        gains.append([gain_mbps(reply, snr_db) for reply in replies])
        state = replies[0]["state"]
    followed, ideal, unmoved = np.sum(gains, axis=0)
    assert followed > 0.97 * ideal
    assert unmoved < 0.9 * ideal
