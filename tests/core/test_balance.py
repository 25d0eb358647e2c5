"""Calibration for an endless buffer."""

import numpy as np
import pytest

from tests.support import oracles
from tests.support.oracles import MHZ, c, linear

RAYLEIGH, FIXED = {"model": "rayleigh"}, {"model": "none"}


@pytest.mark.parametrize("case", oracles.reference("calibrations"))
def test_reference_calibrations(routes, case):
    found = routes.post("/calibrate", case["request"])
    assert found["mu"] == pytest.approx(case["mu"], abs=2e-5)
    assert found["capacity_mbps"] == pytest.approx(case["capacity_mbps"], abs=0.005)
    assert oracles.the_papers(found["benchmarks_mbps"]) == pytest.approx(case["benchmarks_mbps"], abs=0.005)
    assert found["cooperative_mbps"] + found["non_cooperative_mbps"] == pytest.approx(found["capacity_mbps"])
    assert "buffer" not in found


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mean_db", "ratio_db", "fading"),
    [
        ([5, -20, -20], 0, [RAYLEIGH] * 3),
        ([80, 62, 70], -12, [RAYLEIGH] * 3),
        ([60, 25, 3], 15, [RAYLEIGH] * 3),
        ([44, 14, 13], 0, [{"model": "rician", "k_db": 35}] * 3),
        ([44, 14, 16], 3, [FIXED, RAYLEIGH, RAYLEIGH]),
        ([35, 14, 12], 0, [RAYLEIGH, FIXED, {"model": "lognormal", "sigma_db": 0.5}]),
        ([44, 14, 12], -4, [FIXED, {"model": "nakagami", "m": 0.5}, FIXED]),
        ([44, 14, 12], 6, [RAYLEIGH, FIXED, FIXED]),
        ([50, 20, 20], 0, [{"model": "lognormal", "sigma_db": 12}] * 3),
    ],
)
def test_against_sobol_integration(routes, mean_db, ratio_db, fading):
    radio = {"tx_power_dbm": [23, 23 + ratio_db]}
    found = routes.post("/calibrate", {"radio": radio, "channel": {"mean_snr_db": mean_db, "fading": fading}})
    snr = oracles.sobol_snr(mean_db, fading, 21).T

    # The true root lies within 2e-5 if the surplus changes sign across that.
    below, above = (oracles.theorem(*snr, found["mu"] + step, linear(ratio_db)) for step in (-2e-5, 2e-5))
    assert below[1].mean() > 0 > above[1].mean()
    weight = below[1].mean() / (below[1].mean() - above[1].mean())

    def at_root(figure):
        return (1 - weight) * figure(below) + weight * figure(above)

    assert found["capacity_mbps"] == pytest.approx(MHZ * at_root(lambda run: run[0].mean()), abs=0.005)
    shares = at_root(lambda run: np.bincount(run[2], minlength=4)[1:] / len(run[2]))
    assert found["mode_share"] == pytest.approx(shares, abs=2e-4)
    # Sobol's own error, on an integrand with steps as high as the rate, sets this tolerance.
    private_mbps = MHZ * at_root(lambda run: run[3].mean())
    assert found["non_cooperative_mbps"] == pytest.approx(private_mbps, abs=0.005, rel=5e-5)
    assert found["benchmarks_mbps"]["non_orthogonal"] == pytest.approx(MHZ * c(snr[1] + snr[2]).mean(), abs=0.005)
    assert found["benchmarks_mbps"]["relay"] == pytest.approx(MHZ * c(snr[1:].max(axis=0)).mean(), abs=0.005)


def test_gains_snrs_and_geometry_agree(routes):
    by_geometry = routes.post("/calibrate", {})
    assert by_geometry["mean_snr_db"] == pytest.approx([44.21, 14.21, 14.21], abs=0.005)
    gains_db = np.array(by_geometry["mean_snr_db"]) - 23 + (-174 + 10 * np.log10(20e6) + 5)
    for channel in ({"mean_snr_db": by_geometry["mean_snr_db"]}, {"mean_gain_db": gains_db.tolist()}):
        assert routes.post("/calibrate", {"channel": channel})["mu"] == pytest.approx(by_geometry["mu"], abs=1e-7)


@pytest.mark.parametrize("step_db", [0.001, 15], ids=["distinct", "repeated"])
def test_a_trace_gives_the_minimum_of_the_dual(routes, step_db):
    snr_db = np.round(oracles.rayleigh_db(np.random.default_rng(3), [44, 14, 14], 3000) / step_db) * step_db
    found = routes.post("/calibrate", {"channel": {"trace": {"snr_db": snr_db.tolist()}}})

    def dual_mbps(mu):
        return MHZ * oracles.theorem(*linear(snr_db).T, mu)[0].mean()

    assert found["capacity_mbps"] == pytest.approx(dual_mbps(found["mu"]), abs=1e-6)
    assert all(dual_mbps(found["mu"] + step) > found["capacity_mbps"] for step in (-0.02, -1e-4, 1e-4, 0.02))
    assert sum(found["mode_share"]) == pytest.approx(1)
    assert bool(found["warnings"]) == (step_db == 15)


def test_tied_modes_share_the_time_so_that_fill_equals_drain(routes):
    found = routes.post("/calibrate", {"channel": {"mean_snr_db": [44, 14, 14], "fading": FIXED}})
    stored, drained = c(linear(44)) - c(linear(14)), np.log2(found["mu"] / (1 - found["mu"]))
    share1, share2, share3 = found["mode_share"]
    assert (share1 + share2) * stored == pytest.approx(share3 * drained)
    assert share1 == pytest.approx(share2)
    assert "taking turns" in found["warnings"][0]


def test_a_dead_link_gives_mu_1_and_no_gain(routes):
    rows = [[level, 14, None] for level in range(30, 50)]
    found = routes.post("/calibrate", {"channel": {"trace": {"snr_db": rows}}})
    assert (found["mu"], found["mode_share"], found["gain_percent"]) == (1, [0, 0, 1], 0)
    assert found["capacity_mbps"] == pytest.approx(MHZ * c(linear(14)))
