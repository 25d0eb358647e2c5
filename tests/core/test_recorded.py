"""Calibrations and shadow runs on recordings, against a radio that shares no code with them."""

from functools import cache

import numpy as np
import pytest

import backhaul
from tests.readers.samples import npy
from tests.support.captures import capture, slots_of
from tests.support.closed_loop.controller import Controller

RADIO = {"modem": {}, "band": {"subbands": 4}, "buffer": {"limit_bits": 400_000}}


def trace_of(h):
    return backhaul.read_trace(npy(h), unit="h", axes="time,subcarrier,link,antenna")


def day(seed, snr_db=(35, -3, -3)):
    return capture(3000, 4, 2, snr_db, k_db=6, cycles=0.01, seed=seed)


@cache
def calibrated(age_slots):
    return backhaul.calibrate(**RADIO, channel={"trace": trace_of(day(0))}, reports={"age_slots": age_slots})


def arrived_mbps(calibration, h, age_slots, passes=1):
    controller = Controller(calibration.scheduler(), RADIO | {"channel": {"antennas": 2}}, feedback=True)
    return np.mean([controller.drive(slots_of(h, age_slots)).mbps for _ in range(passes)])


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("age_slots", [0, 6])
def test_what_a_recording_promises_arrives(age_slots):
    calibration = calibrated(age_slots)
    assert calibration.gain_percent > 10
    assert arrived_mbps(calibration, day(0), age_slots, passes=2) == pytest.approx(calibration.capacity_mbps, rel=0.02)


@pytest.mark.parametrize("pilotless", [[], [4]])
def test_its_policy_takes_that_macros_reports_as_they_were_logged(pilotless):
    h = capture(100, 12, 2, (35, 3, 0), k_db=6, spread_ns=30).astype(complex)
    h *= np.exp(2j * np.arange(12))[:, None, None]  # An offset in timing, by which coefficients would cancel.
    calibration = backhaul.calibrate(**RADIO, channel={"trace": trace_of(h)})
    logged, by_hand = calibration.scheduler(), calibration.scheduler()
    h[:, pilotless] = 0
    for row in h:
        subbands = row.reshape(4, 3, 3, 2)
        power = np.sum(abs(subbands) ** 2 * [[1, 0], [1, 1], [1, 1]], axis=(1, 3))
        cross = np.sum(subbands[:, :, 1].conj() * subbands[:, :, 2], axis=2)
        decision = logged.decide(h=row)
        expected = by_hand.decide(
            gain=power / np.count_nonzero(cross, axis=1)[:, None],
            correlation=abs(cross).sum(axis=1) / np.sqrt(power[:, 1] * power[:, 2]),
        )
        assert (decision.mcs, decision.subbands) == (expected.mcs, expected.subbands)
        middles = cross[range(4), [1, 1 - len(pilotless), 1, 1]]
        assert abs(np.angle(middles * np.exp(1j * np.diff(decision.phase_rad)[:, 0]))).max() < 1e-9


def test_a_recording_needs_a_band():
    with pytest.raises(backhaul.InvalidInputError, match="4 subcarriers and 2 antennas"):
        backhaul.calibrate(channel={"trace": trace_of(day(0))})


def test_an_offset_in_timing_costs_nothing():
    h = capture(300, 24, 2, (35, -3, -3), spread_ns=20)
    late = h * np.exp(1j * np.outer(np.arange(24), [0, 1.0, 2.2]))[:, :, None]
    in_time, offset = (
        backhaul.calibrate(modem={}, band={"subbands": 4}, channel={"trace": trace_of(each)}) for each in (h, late)
    )
    assert offset.capacity_mbps == pytest.approx(in_time.capacity_mbps, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("subcarriers", [1, 4])
def test_phases_age_as_they_were_recorded(subcarriers):
    h = capture(1000, subcarriers, 1, (35, 0, 0), k_db=13, cycles=0.002)
    drifting = h * np.exp(0.8j * np.outer(np.arange(1000), [0, 0, 1]))[:, None, :, None]
    radio = {"modem": {}, "reports": {"age_slots": 2}} | ({"band": {"subbands": 4}} if subcarriers > 1 else {})
    locked, free = (backhaul.calibrate(**radio, channel={"trace": trace_of(each)}) for each in (h, drifting))
    assert free.gain_percent < 3 < 20 < locked.gain_percent


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("age_slots", [0, 6])
def test_a_shadow_run_is_what_a_closed_loop_delivers(age_slots):
    calibration, h = calibrated(age_slots), np.vstack([day(1)[:1500], day(2, (35, -3, -9))[:1500]])
    run = calibration.shadow(trace_of(h), progress=False)
    (point,), timeline = run, run[0].shadow.timeline
    assert point.capacity_mbps == pytest.approx(arrived_mbps(calibration, h, age_slots), rel=0.02)
    assert (point.slots, point.predicted_capacity_mbps) == (3000, calibration.capacity_mbps)
    apart = backhaul.calibrate(
        **RADIO, channel={"trace": trace_of(h * [[0], [1], [1]])}, reports={"age_slots": age_slots}
    )
    assert point.benchmarks_mbps.non_orthogonal == pytest.approx(arrived_mbps(apart, h, age_slots), rel=0.02)
    first, second = np.reshape(timeline.capacity_mbps, (2, -1)).mean(axis=1)
    assert first > 1.2 * second
    assert (first + second) / 2 == pytest.approx(point.capacity_mbps)
    assert len(run.figure().legends[0].texts) == 3


def test_a_short_log_is_not_blamed_on_the_policy():
    trace = trace_of(capture(4, 4, 2, (35, -3, -3), k_db=13))
    calibration = backhaul.calibrate(**RADIO, channel={"trace": trace})
    (once,), (often,) = (calibration.shadow(trace, slots=slots, progress=False) for slots in (None, 4000))
    assert "short beside its buffer" in once.warnings[-1]
    assert often.capacity_mbps == pytest.approx(calibration.capacity_mbps, rel=0.02)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"channel": {"mean_snr_db": [35, 0, 0]}}, "is for 2 antennas, and this has 1"),
        ({"reports": {"age_slots": 1}}, "Slots are independent"),
    ],
)
def test_a_shadow_run_that_cannot_be(change, cause):
    with pytest.raises(backhaul.InvalidInputError, match=cause):
        calibrated(0).shadow(**{"channel": {"mean_snr_db": [35, 0, 0], "antennas": 2}} | change)
