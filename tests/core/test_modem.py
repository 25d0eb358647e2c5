"""Decisions that a real modem can send, with exact reports."""

import numpy as np
import pytest

import backhaul
from backhaul.errors import InvalidInputError
from tests.core.modem_oracle import Radio, rows_of, value
from tests.core.test_buffers import BUFFER, LIMIT_BITS, TABLE_I_DB, replay, unruly_db
from tests.support import oracles
from tests.support.oracles import BITS_PER_MBPS, MHZ, linear

EXACT_REPORTS = oracles.reference("modems")["exact_reports"]
OWN_STEPS = EXACT_REPORTS[2]["request"]["modem"]
MANY_STEPS = {"steps": [{"bits_per_symbol": 0.2 * k, "snr_db": 0.7 * k - 4} for k in range(1, 41)], "evm_db": -35}
POLICIES = {
    "default": {"modem": {}, "buffer": BUFFER},
    "endless": {"modem": {"table": "nr-64qam"}},
    "own steps": {"modem": OWN_STEPS, "buffer": BUFFER, "radio": {"tx_power_dbm": [28, 23]}},
    "many steps": {"modem": MANY_STEPS, "buffer": {"limit_bits": 70_000}},
    "one step": {"modem": {"steps": [{"bits_per_symbol": 2, "snr_db": 9}]}, "buffer": BUFFER},
    "low table": {"modem": {"table": "nr-64qam-low", "gap_db": 1, "evm_db": -18}, "buffer": {"mean_delay_slots": 3}},
}


def power_ratio(calibration):
    power1_dbm, power2_dbm = calibration["radio"]["tx_power_dbm"]
    return float(linear(power2_dbm - power1_dbm))


@pytest.mark.parametrize("table", oracles.reference("mcs")["tables"])
def test_the_tables_are_the_standards(routes, table):
    modem = {"table": table, "gap_db": 2.5}
    steps = sorted(routes.post("/calibrate", {"modem": modem})["modem"]["steps"], key=lambda step: step["mcs"])
    assert [step["bits_per_symbol"] for step in steps] == Radio(modem).rates.tolist()
    assert linear([step["snr_db"] for step in steps]) == pytest.approx(Radio(modem).needs)


@pytest.mark.parametrize("case", EXACT_REPORTS)
def test_reference_capacities(routes, case):
    found = routes.post("/calibrate", case["request"])
    benchmarks = found["benchmarks_mbps"]
    assert found["capacity_mbps"] == pytest.approx(case["capacity_mbps"], abs=0.05)
    assert benchmarks["non_orthogonal"] == pytest.approx(case["non_orthogonal_mbps"], abs=0.05)
    baseline = "non_orthogonal" if "steps" in case["request"]["modem"] else "ofdma"
    assert found["gain_percent"] == pytest.approx(100 * (found["capacity_mbps"] / benchmarks[baseline] - 1))
    assert found["gain_over"] == baseline
    assert set(found["lost_share"].values()) == {0}

    radio, snr = (
        Radio(case["request"]["modem"]),
        oracles.sobol_snr(found["mean_snr_db"], [{"model": "rayleigh"}] * 3, 15),
    )
    alone = (radio.rates * (snr[:, 1:, None] / (1 + radio.evm * snr[:, 1:, None]) >= radio.needs)).max(axis=2) * MHZ
    assert (benchmarks["orthogonal"], benchmarks["relay"]) == pytest.approx(
        (alone.mean(), alone.max(1).mean()), abs=0.05
    )
    assert benchmarks["genie"] > found["capacity_mbps"]


@pytest.mark.slow(but_first=2)
@pytest.mark.parametrize("with_waiting", [False, True], ids=["endless data", "little data"])
@pytest.mark.parametrize("body", POLICIES.values(), ids=POLICIES)
def test_no_combination_of_steps_beats_the_choice(routes, body, with_waiting):
    calibration, radio, rng = routes.post("/calibrate", body), Radio(body["modem"]), np.random.default_rng(1)
    policy, ratio = routes.policy(calibration), power_ratio(calibration)
    limit = (policy.limit_bits or np.inf) / (MHZ * BITS_PER_MBPS)
    for snr_db in np.vstack([oracles.rayleigh_db(rng, TABLE_I_DB, 25), rng.uniform(-10, 45, (15, 3))]):
        # An endless buffer's price rises with its backlog once data can run out, so it is tried empty.
        backlog = rng.choice([0, 0.1, 1]) * rng.uniform(0, min(limit, 20)) * (limit < np.inf or not with_waiting)
        waiting = rng.uniform(0, 8) if with_waiting else np.inf
        asked = {"csi": {"snr_db": snr_db.tolist()}, "state": {"backlog_bits": [backlog * 20_000, 0]}}
        asked |= {"waiting_bits": [waiting * 20_000] * 2} if with_waiting else {}
        decision = routes.post("/select-mode", {"calibration_id": calibration["id"], **asked})
        radio.assert_sendable(decision, linear(snr_db), ratio)

        v1, v2, exchange1, exchange2, beam = radio.every_action(linear(snr_db), ratio).T
        v1, v2, drained = v1.clip(max=waiting), v2.clip(max=waiting), beam.clip(max=backlog)
        stored = np.minimum(np.minimum(exchange1, waiting - v1) + np.minimum(exchange2, waiting - v2), limit - backlog)
        best = (v1 + v2 + drained + value(policy, backlog + stored - drained)).max()
        after = sum(decision["state"]["backlog_bits"]) / 20_000
        assert oracles.delivered_mbps(decision) / MHZ + value(policy, after) == pytest.approx(best, abs=1e-5)


@pytest.mark.slow(but_first=2)
@pytest.mark.parametrize("body", [*POLICIES.values(), {"modem": {}, "buffer": BUFFER, "adaptive": True}])
def test_nothing_is_lost_on_any_channel_and_the_guarantee_holds(routes, body):
    calibration, radio, snr_db = routes.post("/calibrate", body), Radio(body["modem"]), unruly_db(0, 1200)
    reply = replay(routes, calibration, snr_db, {"backlog_bits": [0, 0]})
    for decision, snr in zip(rows_of(reply), linear(snr_db), strict=True):
        radio.assert_sendable(decision, snr, power_ratio(calibration))
    backlogs = oracles.backlogs_bits(reply)
    assert backlogs.min() > -1e-4
    assert reply["state"]["backlog_bits"] == pytest.approx(backlogs[-1], abs=1e-4)
    if "buffer" in body and "adaptive" not in body:
        limit_bits = calibration["buffer"]["limit_bits"]
        assert backlogs.sum(axis=1).max() <= limit_bits + 1e-4
        apart = routes.post("/calibrate", {"modem": body["modem"], "channel": {"mean_snr_db": [-50, 14, 14]}})
        apart_mbps = oracles.delivered_mbps(replay(routes, apart, snr_db))
        assert np.cumsum(oracles.delivered_mbps(reply) - apart_mbps).min() * BITS_PER_MBPS >= -limit_bits


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario",
    [
        {"buffer": {"mean_delay_slots": 4}},
        {"buffer": BUFFER, "adaptive": True},
        {"buffer": BUFFER, "channel": {"fading": {"model": "none"}}},
        {
            "buffer": BUFFER,
            "channel": {"fading": [{"model": "nakagami", "m": 3}] + [{"model": "lognormal", "sigma_db": 5}] * 2},
        },
        {
            "buffer": BUFFER,
            "channel": {"trace": {"snr_db": oracles.wandering_db(np.random.default_rng(2), TABLE_I_DB, 5000)}},
        },
    ],
    ids=["delay target", "adaptive", "fixed", "other laws", "trace"],
)
def test_each_kind_of_scenario_delivers_its_prediction(scenario):
    (point,) = backhaul.evaluate(modem={}, slots=100_000, progress=False, **scenario)
    assert point.capacity_mbps == pytest.approx(point.predicted_capacity_mbps, abs=2 * point.ci95_mbps + 0.02)
    assert point.capacity_mbps > 1.01 * point.benchmarks_mbps.non_orthogonal
    assert point.peak_backlog_bits <= point.buffer.limit_bits
    assert point.mean_delay_slots <= 1.03 * scenario["buffer"].get("mean_delay_slots", np.inf)


def test_a_backlog_above_the_limit_is_drained_even_through_one_link(routes):
    calibration, snr_db = routes.post("/calibrate", POLICIES["default"]), np.tile([44.0, 14, -400], (30, 1))
    reply = replay(routes, calibration, snr_db, {"backlog_bits": [2 * LIMIT_BITS, 0]})
    assert sum(reply["state"]["backlog_bits"]) <= LIMIT_BITS


@pytest.mark.parametrize("buffer", [None, BUFFER, {"mean_delay_slots": 2}])
def test_where_cooperation_does_not_pay_the_policy_stops_and_says_so(routes, buffer):
    found = routes.post("/calibrate", {"modem": {}, "channel": {"mean_snr_db": [-10, 14, 14]}, "buffer": buffer})
    assert (found["cooperates"], found["mode_share"]) == (False, [0, 0, 1])
    assert found["capacity_mbps"] == found["benchmarks_mbps"]["non_orthogonal"]
    assert "does not cooperate" in found["warnings"][0]
    reply = replay(routes, found, oracles.rayleigh_db(np.random.default_rng(3), TABLE_I_DB, 200))
    assert set(reply["mcs"]["exchange"] + reply["mcs"]["beam"]) == {None}


def steps(*pairs):
    return [{"bits_per_symbol": bits, "snr_db": snr_db} for bits, snr_db in pairs]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"modem": {"steps": steps((2, 9), (1, 12))}}, "/modem/steps/1/bits_per_symbol: 1 is out of order after 2"),
        ({"modem": {"steps": steps((1, 5), (2, 9), (3, 9))}}, "/modem/steps/2/snr_db: 9 is repeated"),
        ({"modem": {"steps": steps((1, 5), (9, 31))}}, "/modem/steps/1/snr_db: .* out of reach.* EVM of -30 dB"),
        ({"modem": {"gap_db": 30, "evm_db": -10}}, "/modem/evm_db: Every step is out of reach"),
        ({"modem": {"steps": steps((1, 5)), "gap_db": 3}}, "/modem/gap_db: .* includes its gap"),
        ({"modem": {"steps": steps((1, 5)), "table": "nr-64qam"}}, "/modem/table: .* not both"),
        ({"modem": {}, "reports": {"age_slots": 2}}, "/reports/age_slots: Slots are independent"),
        ({"reports": {"error_db": 1}}, "/reports: .* needs a modem"),
        ({"shares": [0, 0]}, "/shares: At least one"),
    ],
)
def test_a_mistake_is_told_its_cause(routes, body, words):
    with pytest.raises(InvalidInputError, match=words):
        routes.post("/calibrate", body)


def test_a_step_beyond_shannons_bound_is_named():
    found = backhaul.calibrate(modem={"steps": steps((2, -1), (4, 11.77), (6, 17))})
    assert [warning.split()[2] for warning in found.warnings if "Shannon's bound" in warning] == [
        "/modem/steps/0",
        "/modem/steps/2",
    ]


def test_a_table_that_the_evm_cuts_short_gets_a_warning(routes):
    warning = routes.post("/calibrate", {"modem": {"evm_db": -20}})["warnings"][0]
    assert warning.startswith(f"MCS {np.argmax(Radio({}).needs >= 100)} and above are out of reach")


def test_the_default_modem_is_part_of_the_id_and_spelling_it_out_is_not(routes):
    spelt_out = {"modem": {"table": "nr-256qam", "gap_db": 3, "evm_db": -30}, "reports": {"age_slots": 0}}
    none, default, spelt = (routes.post("/calibrate", body) for body in ({}, {"modem": {}}, spelt_out))
    assert none["id"] != default["id"] == spelt["id"]
    assert not none.keys() & {"modem", "lost_share"}
