"""Poor reports, and the acknowledgements that correct for them."""

import numpy as np
import pytest

import backhaul
from backhaul.core.calibration.calibrate import calibrate_scenario
from backhaul.schemas.calibration import CalibrateRequest
from tests.core.modem_oracle import CODEWORDS
from tests.core.test_buffers import BUFFER, TABLE_I_DB, unruly_db
from tests.support import oracles
from tests.support.closed_loop.air import Slots, draw_slots
from tests.support.closed_loop.controller import Controller
from tests.support.oracles import BITS_PER_MBPS, linear

POOR_REPORTS = oracles.reference("modems")["poor_reports"]
MODEM = {"modem": {}, "buffer": BUFFER}


def sent(decision):
    rates = decision["rates_mbps"]
    carried = (sum(rates["stored"]), sum(rates["drained"]), *rates["direct"])
    return [name for name, mbps in zip(CODEWORDS, carried, strict=True) if mbps]


def balance_bits(state):
    return np.subtract(state["backlog_bits"], state.get("owed_bits", 0))


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "body", [MODEM, {**MODEM, "shares": [2, 1]}, {"buffer": BUFFER}], ids=["modem", "shares", "ideal"]
)
def test_bits_are_conserved_whatever_is_lost_and_however_late_it_is_told(routes, body, seed):
    id, rng = routes.post("/calibrate", body)["id"], np.random.default_rng(seed)
    loss_chance, telling_chance = [0.05, 0.3, 0.6, 1][seed], [1, 0.3, 0.05, 0.01][seed]
    state, in_flight, expected_bits, has_owed = {"backlog_bits": [0, 0]}, [], np.zeros(2), False
    for snr_db in np.vstack([oracles.rayleigh_db(rng, TABLE_I_DB, 300), unruly_db(seed, 200)]):
        rng.shuffle(in_flight)
        count = rng.binomial(len(in_flight), telling_chance)
        told, in_flight = in_flight[:count], in_flight[count:]
        asked = {"calibration_id": id, "csi": {"snr_db": snr_db.tolist()}, "state": state, "feedback": told}
        decision = routes.post("/select-mode", asked)
        for outcome in told:
            expected_bits -= np.multiply(
                outcome["rates_mbps"]["stored"], BITS_PER_MBPS * ("exchange" in outcome["lost"])
            )
            expected_bits += np.multiply(outcome["rates_mbps"]["drained"], BITS_PER_MBPS * ("beam" in outcome["lost"]))
        rates, state = decision["rates_mbps"], decision["state"]
        assert np.all(np.multiply(rates["drained"], BITS_PER_MBPS) <= expected_bits.clip(0) + 1e-4)
        expected_bits += np.subtract(rates["stored"], rates["drained"]) * BITS_PER_MBPS
        assert balance_bits(state) == pytest.approx(expected_bits, abs=1e-4)
        in_flight.append({"rates_mbps": rates, "lost": [name for name in sent(decision) if rng.random() < loss_chance]})
        has_owed |= "owed_bits" in state
    assert has_owed or seed < 2


@pytest.mark.slow
@pytest.mark.parametrize("worse_db", [2, 0, -2])
def test_feedback_finds_the_modem_that_is_really_there(routes, worse_db):
    snr_db = oracles.rayleigh_db(np.random.default_rng(1), TABLE_I_DB, 20_000)

    def without_feedback_mbps(gap_db):
        id = routes.post("/calibrate", {"modem": {"gap_db": gap_db}, "buffer": BUFFER})["id"]
        reply = routes.post("/select-mode/batch", {"calibration_id": id, "csi": {"snr_db": snr_db.tolist()}})
        return oracles.delivered_mbps(reply).mean()

    controller = Controller(backhaul.calibrate(**MODEM).scheduler(), MODEM, feedback=True, worse_db=worse_db)
    ones = np.ones(len(snr_db))
    arrived_mbps = controller.drive(Slots(linear(snr_db), snr_db, ones, ones, ones)).mbps
    true_mbps, said_mbps = without_feedback_mbps(3 + worse_db), without_feedback_mbps(3)
    least_mbps = {2: 0.97 * true_mbps, 0: 0.99 * true_mbps, -2: said_mbps + 0.7 * (true_mbps - said_mbps)}
    assert arrived_mbps > least_mbps[worse_db]


def test_margins_do_not_wind_up_at_either_end_of_the_table():
    scheduler = backhaul.calibrate(**MODEM).scheduler()
    for _ in range(6000):  # Far above the top step, where a success says nothing of a lower margin.
        decision = scheduler.decide(snr_db=[None, 60, None])
        scheduler.report(decision)
    assert (decision.mcs.v1, scheduler.state["margins_db"]) == (27, [0, 0, 0])

    for _ in range(2000):  # A link that loses everything: the margin rises only until nothing is sent.
        decision = scheduler.decide(snr_db=[None, -2, None])
        scheduler.report(decision, ["v1"] if decision.mcs.v1 is not None else [])
    assert 2.4 < scheduler.state["margins_db"][2] < 2.7
    for _ in range(6000):  # And comes down again though nothing was being sent.
        decision = scheduler.decide(snr_db=[None, -2, None])
        scheduler.report(decision)
    assert decision.mcs.v1 >= 1


def test_a_loss_moves_the_margin_of_the_codeword_that_is_to_blame(routes):
    asked = {"calibration_id": routes.post("/calibrate", MODEM)["id"], "csi": {"snr_db": [44, 14, 14]}}
    rates = {"direct": [20, 0], "stored": [0, 0], "drained": [30, 30]}

    def after(lost):
        feedback = [{"rates_mbps": rates, "lost": lost}]
        return routes.post("/select-mode", {**asked, "state": {"backlog_bits": [0, 0]}, "feedback": feedback})

    assert np.sign(after(["beam", "v1"])["state"]["margins_db"]).tolist() == [0, 1, 0]
    assert np.sign(after(["v1"])["state"]["margins_db"]).tolist() == [0, 0, 1]
    assert after(["exchange"])["state"] == after([])["state"]
    assert "exchange was lost where its rates show none" in after(["exchange"])["warnings"][0]


@pytest.mark.slow
@pytest.mark.parametrize("case", POOR_REPORTS)
def test_reference_poor_reports(case):
    (point,) = backhaul.evaluate(**case["request"], slots=1_000_000, progress=False)
    assert point.predicted_capacity_mbps > 0.99 * case["reached_mbps"]
    assert point.capacity_mbps == pytest.approx(point.predicted_capacity_mbps, rel=0.02)
    # The reference is one short run, so its luck is taken out by comparing gains.
    assert point.benchmarks_mbps.non_orthogonal == pytest.approx(case["no_cooperation_mbps"], rel=0.02)
    assert (
        point.capacity_mbps / point.benchmarks_mbps.non_orthogonal
        > 0.995 * case["reached_mbps"] / case["no_cooperation_mbps"]
    )
    assert 0 < point.lost_share.beam < 0.5


@pytest.mark.slow
def test_what_is_promised_arrives_on_a_radio_of_the_tests_own():
    reports = {"age_slots": 3, "error_db": 0.5, "phase_error_deg": 20}
    body = {**MODEM, "channel": {"mean_snr_db": [44, 8, 8], "doppler_hz": 20}, "reports": reports}
    calibration, slots = backhaul.calibrate(**body), draw_slots(body, 40_000, np.random.default_rng(2))
    arrived_mbps = Controller(calibration.scheduler(), body, feedback=True).drive(slots).mbps
    assert arrived_mbps == pytest.approx(calibration.capacity_mbps, rel=0.02)
    assert arrived_mbps > 1.15 * calibration.benchmarks_mbps.non_orthogonal


@pytest.mark.slow
def test_with_no_common_phase_cooperation_stops():
    body = {"modem": {}, "reports": {"phase_error_deg": 180}, "channel": {"mean_snr_db": (30, 22, 22)}}
    scenario, _ = CalibrateRequest.model_validate(body).scenario(None)
    found = calibrate_scenario(scenario)
    assert not found.promise.policy.cooperates
    assert found.promise.rates.capacity == pytest.approx(found.benchmarks.non_orthogonal)


@pytest.mark.slow
def test_less_arrives_with_the_age_of_a_report_and_exact_ones_lose_nothing():
    channel = {"trace": {"snr_db": oracles.wandering_db(np.random.default_rng(3), [44, 8, 8], 20_000)}}
    fresh, old = backhaul.evaluate(modem={}, channel=channel, sweep={"reports_age_slots": [0, 8]}, slots=20_000)
    assert set(dict(fresh.lost_share).values()) == {0}
    assert min(old.lost_share.beam, old.lost_share.exchange) > 0
    assert old.capacity_mbps < 0.9 * fresh.capacity_mbps
    assert "holds no phases" in old.warnings[0]


@pytest.mark.slow
def test_noisy_reports_of_a_steady_link_are_mostly_ignored():
    scenario = {"modem": {}, "channel": {"mean_snr_db": [-20, 14, 14], "fading": {"model": "none"}}}
    exact, noisy = (backhaul.calibrate(**scenario, reports={"error_db": error_db}) for error_db in (0, 3))
    assert noisy.capacity_mbps > 0.9 * exact.capacity_mbps
    levels_db = [step.alone_snr_db[0] for step in noisy.modem.steps]
    assert levels_db == sorted(levels_db)
