"""Theorem 1, as the routes answer it."""

import numpy as np
import pytest

from tests.support import oracles
from tests.support.oracles import MHZ, c, linear

NOISE_DBM = -174 + 10 * np.log10(20e6) + 5


def batch(routes, snr_db, **more):
    rows = [[None if level == -np.inf else level for level in row] for row in np.asarray(snr_db, float).tolist()]
    return routes.post("/select-mode/batch", {"csi": {"snr_db": rows}, **more})


@pytest.mark.parametrize("case", oracles.reference("decisions"))
def test_reference_decisions(routes, case):
    reply = routes.post("/select-mode", case["request"])
    assert reply["mode"] == case["mode"]
    assert [reply["alpha"], reply["beta"]] == pytest.approx([case["alpha"], case["beta"]], rel=1e-9)
    assert reply["metrics_mbps"] == pytest.approx(case["metrics_mbps"], rel=1e-9)
    assert not reply.keys() & {"state", "slot", "phase_rad", "warnings"}


@pytest.mark.parametrize("mu", [0.5, 0.5 + 1e-9, 0.6, 0.9283, 0.999999, 1])
def test_no_optimiser_beats_it(routes, mu):
    rng = np.random.default_rng(1)
    extremes = [[30, 80, -80], [30, -80, 80], [-80, 80, 80], [30, 14, -np.inf], [30, -np.inf, 14], [-np.inf] * 3]
    snr_db = np.vstack([rng.uniform(-20, 40, (40, 3)), rng.uniform(-80, 80, (20, 3)), extremes])
    reply = batch(routes, snr_db, mu=mu, radio={"tx_power_dbm": [20, 26]})
    s, x, y = linear(snr_db).T
    best = np.column_stack(
        [
            (1 - mu) * c(s) + mu * c(x),
            (1 - mu) * c(s * linear(6)) + mu * c(y),
            [oracles.best_metric3(*links, mu) for links in zip(x, y, strict=True)],
        ]
    )
    np.testing.assert_allclose(reply["metrics_mbps"], best * MHZ, atol=1e-4)
    assert np.all(np.array(reply["metrics_mbps"]) >= best * MHZ - 1e-9)

    # The rates that it returns earn the best metric, and can be carried.
    change = np.subtract(reply["rates_mbps"]["stored"], reply["rates_mbps"]["drained"]).sum(axis=1)
    np.testing.assert_allclose(oracles.delivered_mbps(reply) + (1 - mu) * change, best.max(axis=1) * MHZ, atol=1e-4)
    oracles.assert_executable(reply, snr_db, linear(6))


@pytest.mark.parametrize("mu", [0.6, 0.9])
def test_regions_are_the_papers(routes, mu):
    snr_db = np.random.default_rng(2).uniform([-99, -25, -25], [-98, 20, 20], (5000, 3))
    _, x, y = linear(snr_db).T
    edge = (1 - mu) / mu * (1 + (np.sqrt(x) + np.sqrt(y)) ** 2)
    beam = (mu - 0.5) * (1 + x + y)
    conditions = [
        np.minimum(x, y) >= beam,
        np.sqrt(np.minimum(x / y, y / x)) >= edge,
        (np.sqrt(y / x) < edge) & (y < beam) & (y < x),
        (np.sqrt(x / y) < edge) & (x <= beam) & (x < y),
    ]
    regions = batch(routes, snr_db, mu=mu)["region"]
    assert regions == np.select(conditions, ["K1", "K2", "K3", "K4"], "").tolist()
    assert len(set(regions)) == 4


def test_the_four_forms_agree_with_unequal_powers(routes):
    h = np.array([3e-5 - 1e-5j, -2e-6 + 1e-6j, -1e-6j])
    gain = np.abs(h) ** 2
    forms = {
        "h": np.column_stack([h.real, h.imag]),
        "gain": gain,
        "gain_db": 10 * np.log10(gain),
        "snr_db": 10 * np.log10(gain) + [30, 30, 36] - NOISE_DBM,
    }
    asked = {"mu": 0.93, "radio": {"tx_power_dbm": [30, 36]}}
    replies = [routes.post("/select-mode", {"csi": {form: v.tolist()}, **asked}) for form, v in forms.items()]
    for reply in replies[1:]:
        assert reply["metrics_mbps"] == pytest.approx(replies[0]["metrics_mbps"], rel=1e-12)
        assert "phase_rad" not in reply
    arriving = h[1:] * np.exp(1j * np.array(replies[0]["phase_rad"]))
    assert abs(arriving.sum()) == pytest.approx(np.abs(arriving).sum())


def test_null_is_a_gain_of_zero(routes):
    replies = [
        routes.post("/select-mode", {"csi": csi, "mu": 0.9})
        for csi in ({"gain": [1e-8, 1e-10, 0]}, {"gain": [1e-8, 1e-10, None]}, {"h": [[1e-4, 0], [0, 1e-5], None]})
    ]
    assert replies[0] == replies[1]
    assert replies[2]["metrics_mbps"] == pytest.approx(replies[0]["metrics_mbps"])


@pytest.mark.parametrize(
    ("snr_db", "mu", "backlog_bits", "mode"),
    [
        ([30, 14, None], 1, None, 3),
        ([40, 14, 14], 0.5, [5, 5], 1),
        ([40, 14, 14], 0.5, [5, 4], 2),
        ([40, 14, 14], 0.5, [4, 5], 1),
    ],
)
def test_ties_go_to_mode_3_then_the_smaller_backlog_then_cell_1(routes, snr_db, mu, backlog_bits, mode):
    state = backlog_bits and {"backlog_bits": backlog_bits}
    assert routes.post("/select-mode", {"csi": {"snr_db": snr_db}, "mu": mu, "state": state})["mode"] == mode
