"""Serving both cells in given proportions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special

import backhaul
from backhaul.core.kernels.records import Snr
from backhaul.core.kernels.slots import Links
from backhaul.core.kernels.state.records import Backlog, State
from backhaul.core.policy import AirInterface, Policy
from tests.core.modem_oracle import Radio, rows_of
from tests.core.test_buffers import TABLE_I_DB, replay, unruly_db
from tests.support import oracles
from tests.support.oracles import MHZ, c, linear

SHARES = oracles.reference("shares")
LARGE = {"limit_bits": 2_000_000}


def cell_mbps(reply):
    return np.add(reply["rates_mbps"]["direct"], reply["rates_mbps"]["drained"])


@pytest.mark.parametrize("case", SHARES)
def test_reference_capacities_and_benchmarks(routes, case):
    found, shares = routes.post("/calibrate", case["request"]), np.array(case["request"]["shares"])
    benchmarks, fractions = found["benchmarks_mbps"], shares / shares.sum()
    assert found["capacity_mbps"] == pytest.approx(case["capacity_mbps"], abs=0.06)
    assert benchmarks["relay"] == pytest.approx(case["relay_mbps"], abs=0.06)
    assert benchmarks["non_orthogonal"] == pytest.approx(case["non_orthogonal_mbps"], abs=0.06)
    assert found["cell_throughput_mbps"] == pytest.approx(found["capacity_mbps"] * fractions)
    to_beat = max(benchmarks["relay"], benchmarks["non_orthogonal"])
    assert found["gain_percent"] == pytest.approx(100 * (found["capacity_mbps"] / to_beat - 1))
    alone = c(oracles.sobol_snr(found["mean_snr_db"], [{"model": "rayleigh"}] * 3, 16)[:, 1:]).mean(axis=0)
    assert benchmarks["orthogonal"] == pytest.approx(MHZ / (fractions / alone).sum(), abs=0.03)


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("case", SHARES)
def test_a_large_buffer_delivers_within_a_percent_of_that(case):
    (point,) = backhaul.evaluate(**case["request"], buffer=LARGE, slots=100_000, progress=False)
    assert point.capacity_mbps > 0.99 * case["capacity_mbps"]
    assert point.capacity_mbps == pytest.approx(point.predicted_capacity_mbps, abs=2 * point.ci95_mbps)
    assert np.divide(*point.cell_throughput_mbps) == pytest.approx(np.divide(*case["request"]["shares"]), rel=0.01)


def best_mode3(x, y, weights, mu, waiting, backlog):
    """Over both orders and both shares, knowing only the rate formulas."""

    def metric(alpha, beta, first):
        own = [(1 - alpha) * x, (1 - beta) * y]
        beam = c((np.sqrt(alpha * x) + np.sqrt(beta * y)) ** 2 / (1 + own[0] + own[1]))
        rates = [c(own[cell] / (1 + own[1 - cell] * (cell == first))) for cell in (0, 1)]
        sent = sum(weights[cell] * np.minimum(rates[cell], waiting[cell]) for cell in (0, 1))
        return sent + mu * np.minimum(beam, backlog)

    axis = np.unique(np.r_[np.geomspace(1e-7, 1, 60), 1 - np.geomspace(1e-7, 1, 90), np.linspace(0, 1, 60)])
    best = 0
    for first in (0, 1):
        grid = metric(axis[:, None], axis, first)
        start = axis[list(np.unravel_index(grid.argmax(), grid.shape))]
        options = {"bounds": [(0, 1)] * 2, "method": "Nelder-Mead", "options": {"xatol": 1e-8, "fatol": 1e-9}}
        best = max(
            best, grid.max(), -optimize.minimize(lambda point, at=first: -metric(*point, at), start, **options).fun
        )
    return best


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("limited", [False, True], ids=["endless", "little data and backlog"])
def test_no_optimiser_beats_the_weighted_power_split(limited):
    rng, plain = np.random.default_rng(1), Policy(AirInterface(), (1.0,), is_steered=True)
    for _ in range(60):
        (x, y), mu = linear(rng.uniform(-15, 30, 2)).tolist(), rng.uniform(0.2, 1)
        weights = rng.permutation([1, rng.choice([1, 0.98, rng.uniform(0.05, 1)])]).tolist()
        waiting, backlog = ([rng.uniform(0, 6)] * 2, rng.uniform(0, 4)) if limited else ([np.inf] * 2, 40.0)
        fairness = plain.fairness._replace(weight1=weights[0], weight2=weights[1])
        policy = replace(plain, mu=(mu, mu), limit_bits=50.0, fairness=fairness)
        found, _ = policy.decide(Snr(0.0, x, y), State(Backlog(bits=(backlog, 0.0))), 1.0, tuple(waiting))
        earned = np.dot(weights, found.rates.direct) + mu * found.rates.drained[0]
        assert earned == pytest.approx(found.metrics[2])
        assert earned == pytest.approx(best_mode3(x, y, weights, mu, waiting, backlog), abs=1e-3 if limited else 1e-5)


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("modem", [None, {}], ids=["ideal", "modem"])
def test_every_decision_with_shares_can_be_carried_out(routes, modem):
    calibration = routes.post("/calibrate", {"shares": [1, 3], "modem": modem, "buffer": {"limit_bits": 400_000}})
    snr_db = unruly_db(1, 1500)
    reply = replay(routes, calibration, snr_db)
    if modem is None:
        oracles.assert_executable(reply, snr_db, at_full_power=False)
    else:
        radio = Radio(modem)
        for decision, snr in zip(rows_of(reply), linear(snr_db), strict=True):
            radio.assert_sendable(decision, snr)
    assert oracles.backlogs_bits(reply).min() > -1e-4
    assert oracles.backlogs_bits(reply).sum(axis=1).max() < 400_000 + 1e-4


@pytest.mark.slow(but_first=2)
@pytest.mark.parametrize(
    "mean_db", [[35, 15, -3], [0, 20, 0], [20, -5, 0]], ids=["shadowed", "no help to be had", "faint"]
)
@pytest.mark.parametrize(
    "more", [{}, {"buffer": LARGE}, {"buffer": LARGE, "modem": {}}], ids=["endless", "buffer", "modem"]
)
def test_shares_hold_on_a_channel_that_was_not_calibrated_for(routes, more, mean_db):
    policy = routes.policy(routes.post("/calibrate", {"shares": [3, 2], **more}))
    links = Links.flat(linear(oracles.rayleigh_db(np.random.default_rng(2), mean_db, 100_000)))
    decisions, _ = policy.decide_each(links, None, 1.0)
    cell1, cell2 = np.add(decisions.rates.direct, decisions.rates.drained).sum(axis=1)
    assert cell1 / cell2 == pytest.approx(1.5, rel=0.005)


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("modem", [None, {}], ids=["ideal", "modem"])
def test_a_dead_link_does_not_stall_the_other_cell_and_is_not_repaid_for_ever(routes, modem):
    calibration, rng = (
        routes.post("/calibrate", {"shares": [1, 1], "buffer": LARGE, "modem": modem}),
        np.random.default_rng(3),
    )
    alive, dead = (oracles.rayleigh_db(rng, mean_db, 6000) for mean_db in (TABLE_I_DB, [-400, 14.2, -400]))
    rates = cell_mbps(replay(routes, calibration, np.vstack([alive, dead, alive])))
    alone_mbps = calibration["benchmarks_mbps"]["orthogonal"]
    assert rates[6300:12_000, 0].mean() == pytest.approx(alone_mbps, rel=0.03)
    assert rates[15_000:].mean(axis=0) == pytest.approx(calibration["cell_throughput_mbps"], rel=0.05)


@pytest.mark.slow
def test_a_cell_with_no_share_lends_all_its_power(routes):
    found = routes.post("/calibrate", {"shares": [0, 1], "channel": {"mean_snr_db": [35, 15, -3]}, "buffer": LARGE})
    rates = cell_mbps(replay(routes, found, oracles.rayleigh_db(np.random.default_rng(4), [35, 15, -3], 20_000)))
    assert rates.mean(axis=0) == pytest.approx([0, found["capacity_mbps"]], abs=0.6)


def test_without_shares_each_cells_part_is_given_and_starving_is_warned_of(routes):
    even, uneven = (
        routes.post("/calibrate", {"channel": {"geometry": {"distance_m": distances_m}}})
        for distances_m in ([100, 1000, 1000], [500, 750, 1250])
    )
    assert even["cell_throughput_mbps"] == pytest.approx([even["capacity_mbps"] / 2] * 2, abs=0.005)
    assert even["warnings"] == []
    reply = replay(routes, uneven, oracles.rayleigh_db(np.random.default_rng(5), uneven["mean_snr_db"], 50_000))
    sent_mbps = np.add(reply["rates_mbps"]["direct"], reply["rates_mbps"]["stored"]).mean(axis=0)
    assert uneven["cell_throughput_mbps"] == pytest.approx(sent_mbps, abs=0.6)
    inverse_snr = 10 ** (-uneven["mean_snr_db"][2] / 10)
    by_turns_mbps = 20 / 2 * np.exp(inverse_snr) * special.exp1(inverse_snr) / np.log(2)
    assert uneven["warnings"][0].startswith(
        f"Cell 2 gets {uneven['cell_throughput_mbps'][1]:.1f} Mbit/s, "
        f"where by taking turns it would get {by_turns_mbps:.1f}."
    )


@pytest.mark.parametrize("mean_snr_db", [(-50, 32, -56), (-30, 32, -56), (-30, -40, 30), (-70, 20, -35)])
def test_a_cell_that_is_all_but_cut_off_is_promised_what_it_can_send(mean_snr_db):
    """Its neighbour needs next to no time. At such SNRs a rate is the SNR over ln 2, so only the means matter."""
    found = backhaul.calibrate(channel={"mean_snr_db": mean_snr_db}, shares=[1, 1])
    between, weak = 10 ** (mean_snr_db[0] / 10), 10 ** (min(mean_snr_db[1:]) / 10)
    better_of_the_two = between + weak - between * weak / (between + weak)
    helped_mbps, apart_mbps = 2 * 20 * np.array([better_of_the_two, weak]) / np.log(2)
    assert found.capacity_mbps == pytest.approx(helped_mbps if found.cooperates else apart_mbps, rel=0.02)
    assert found.benchmarks_mbps.relay == pytest.approx(helped_mbps, rel=0.02)
    assert found.benchmarks_mbps.non_orthogonal == pytest.approx(apart_mbps, rel=0.02)


def test_a_cell_that_sends_nothing_is_not_promised_less_than_that():
    channel = {"mean_snr_db": [30, 4, -4], "fading": {"model": "none"}}
    assert backhaul.calibrate(channel=channel, radio={"tx_power_dbm": [28, 23]}).cell_throughput_mbps[1] == 0
