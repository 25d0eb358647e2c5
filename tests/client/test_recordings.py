"""From a log to the air, through the service."""

import httpx
import numpy as np
import pytest

from backhaul_client import ApiError
from tests.core.test_recorded import RADIO, calibrated, day, trace_of
from tests.core.test_staleness import body_at
from tests.readers.samples import npy
from tests.support.captures import capture


def test_a_shadow_run_as_a_job(server, connect):
    client = connect(server.url)
    monday, tuesday = (client.upload_trace(npy(day(seed)), unit="h", axes="time,tone,link,antenna") for seed in (0, 1))
    calibration = client.calibrate(**RADIO, channel={"trace_id": monday.id})
    job = client.submit_evaluation(calibration_id=calibration, channel={"trace_id": tuesday.id})
    client.delete_calibration(calibration)
    (point,), (here,) = client.wait(job), calibrated(0).shadow(trace_of(day(1)), progress=False)
    assert (point.capacity_mbps, point.shadow.calibration_id) == (pytest.approx(here.capacity_mbps), calibration.id)


def test_a_row_of_the_log_is_a_report_for_the_service_and_for_the_fallback(server, connect, free_tcp_port):
    h = np.pad(capture(200, 12, 2, (35, 9, 3)), ((0, 0), (2, 1), (0, 0), (0, 0)))
    client = connect(server.url)
    trace = client.upload_trace(npy(h), unit="h", axes="time,tone,link,antenna")
    calibration = client.calibrate(modem={}, band={"subbands": 4}, channel={"trace_id": trace.id})
    assert (calibration.band.subcarriers, calibration.band.subcarrier_runs) == (15, ((2, 3), (5, 3), (8, 3), (11, 3)))
    gain = np.sum(abs(h[0, 2:14].astype(complex)) ** 2, axis=2).reshape(4, 3, 3).mean(axis=1)
    cut_off = connect(f"http://127.0.0.1:{free_tcp_port}")
    by_subcarrier, by_subband = (
        cut_off.scheduler(calibration).decide_within(0.01, **csi) for csi in ({"h": h[0]}, {"gain": gain})
    )
    assert by_subcarrier.rates_mbps == by_subband.rates_mbps
    assert sum(by_subband.rates_mbps.direct) > 0
    batch = client.select_mode_batch(calibration, h=h[:1], state={"backlog_bits": [0, 0]})
    assert batch[0].rates_mbps == client.scheduler(calibration).decide(h=h[0]).rates_mbps
    with pytest.raises(ApiError, match="4 subbands, or of the recording's 15 subcarriers, not 12"):
        client.scheduler(calibration).decide(h=h[0, :12])


def test_a_scheduler_moves_to_a_new_calibration_with_its_backlog_and_its_feedback(server, connect):
    def counted():
        lines = httpx.get(f"{server.url}/metrics").text.splitlines()
        return next(float(line.split()[1]) for line in lines if line.startswith("backhaul_stale_slots_total"))

    client, before = connect(server.url), counted()
    steady = {"fading": {"model": "none"}}
    scheduler = client.scheduler(client.calibrate(**body_at(35, 12, 12, channel=steady), modem={}))
    while not (decision := scheduler.decide(snr_db=[35, 0, 0])).stale:
        assert decision.slot < 2000
    assert counted() == before + 1
    assert "calibrate again" in decision.warnings[0]
    while not any(decision.rates_mbps.drained):
        decision = scheduler.decide(snr_db=[35, 0, 0])

    scheduler.report(decision, lost=["beam"])
    held_bits = sum(scheduler.state["backlog_bits"]) + 1000 * sum(decision.rates_mbps.drained)
    scheduler.move_to(client.calibrate(**body_at(35, 0, 0, channel=steady), modem={}))
    after = scheduler.decide(snr_db=[None, None, None])
    assert (sum(after.state["backlog_bits"]), after.stale) == (pytest.approx(held_bits), None)
    with pytest.raises(ValueError, match="slots of another length"):
        scheduler.move_to(client.calibrate(radio={"slot_ms": 0.5}))
