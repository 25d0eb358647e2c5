"""A policy whose channel has changed."""

import numpy as np
import pytest

import backhaul
from tests.support.closed_loop.air import draw_slots
from tests.support.closed_loop.scenarios import draw_body
from tests.support.closed_loop.steps import after_a_step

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


@pytest.mark.parametrize("seed", [95, 352])
def test_a_trace_is_not_stale_from_whichever_row_it_is_joined(seed):
    channel = draw_body(seed)["channel"]
    calibration, rows = backhaul.calibrate(channel=channel), channel["trace"]["snr_db"]
    for first in range(0, len(rows), 150):
        scheduler = calibration.scheduler()
        assert not any(scheduler.decide(snr_db=row).stale for row in rows[first:] + rows[:first])


@pytest.mark.parametrize("options", [{"modem": {}}, {"shares": [1, 2]}], ids=["modem", "shares"])
def test_a_trace_with_a_period_is_not_stale_and_gives_what_its_rows_give_shuffled(options):
    rng = np.random.default_rng(0)
    rows = [35, 5, 5] + 10 * np.log10(rng.exponential(size=(10_000, 3)))
    rows[::5, 1:] -= 15  # Interference in one slot of each frame.
    periodic, shuffled = (
        backhaul.calibrate(channel={"trace": {"snr_db": each.tolist()}}, **options)
        for each in (rows, rng.permutation(rows))
    )
    assert periodic.capacity_mbps == pytest.approx(shuffled.capacity_mbps, rel=0.01)
    scheduler = periodic.scheduler()
    assert not any(scheduler.decide(snr_db=row).stale for row in rows[:2000].tolist())


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("falls", [True, False])
@pytest.mark.parametrize("name", ["steady links", "old reports", "a delay target"])
def test_an_adaptive_policy_starts_and_stops_cooperating(name, falls):
    step = after_a_step(name, falls)
    assert step.cooperates == (not falls, falls)
    assert step.kept > 0.97
