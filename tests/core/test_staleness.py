"""A policy whose channel has changed."""

import numpy as np
import pytest

import backhaul
from tests.support.closed_loop.air import draw_slots
from tests.support.closed_loop.controller import Controller

BUFFERED = {"buffer": {"limit_bits": 400_000}}
CHANNELS = {
    "Rayleigh": {},
    "steady": {"fading": {"model": "none"}},
    "log-normal": {"fading": {"model": "lognormal", "sigma_db": 5}},
    "20 Hz": {"doppler_hz": 20},
}


def body_at(*mean_snr_db, channel=(), **more):
    return BUFFERED | {"channel": {"mean_snr_db": list(mean_snr_db), **dict(channel)}} | more


def stale_slots(scheduler, body, count):
    reports = draw_slots(body, count, np.random.default_rng(count)).reported_db.tolist()
    return [scheduler.decide(snr_db=report).stale for report in reports]


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("channel", CHANNELS.values(), ids=CHANNELS)
def test_only_a_change_is_told_and_with_the_new_means(channel):
    calibration = backhaul.calibrate(**body_at(35, 5, 5, channel=channel))
    assert not any(stale_slots(calibration.scheduler(), body_at(35, 5, 5, channel=channel), 20_000))
    for means in ([29, 5, 5], [35, -1, 5], [35, 5, 11]):
        seen = stale_slots(calibration.scheduler(), body_at(*means, channel=channel), 4000)
        assert any(seen[:2000])
        assert seen[-1].mean_snr_db == pytest.approx(means, abs=1.5)
        assert seen[-1].calibrated_snr_db == pytest.approx((35, 5, 5))


ROOFTOPS = {"fading": {"model": "rician", "k_db": 13}, "antennas": 4, "delay_spread_ns": 30}
RADIO = {"modem": {}, "band": {"subbands": 4}, "carrier": {"blocks": 52}, "hardware": {"superposition": False}}


@pytest.mark.slow
@pytest.mark.parametrize("more", [{"shares": [1, 1]}, {"shares": [1, 1], "reports": {"error_db": 1}}, {}])
@pytest.mark.parametrize("falls", [True, False])
def test_an_adaptive_policy_starts_and_stops_cooperating(more, falls):
    levels = [(35, 1, 1), (35, 1 if more else -5, -5)][:: 1 if falls else -1]
    before, after = (body_at(*means, channel=ROOFTOPS, **RADIO, **more) for means in levels)
    calibration, fresh = backhaul.calibrate(**before, adaptive=True), backhaul.calibrate(**after)
    assert (calibration.cooperates, fresh.cooperates) == (not falls, falls)
    controller, rng = Controller(calibration.scheduler(), before, feedback=True), np.random.default_rng(0)
    controller.drive(draw_slots(before, 1000, rng))
    controller.drive(slots := draw_slots(after, 3000, rng))
    run = controller.drive(slots)
    assert run.mbps > 0.95 * fresh.capacity_mbps
    assert (run.crossed_bits.sum() > 0.05 * run.arrived_mbps.sum() * 2500) == falls
