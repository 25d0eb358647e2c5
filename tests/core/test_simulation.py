"""What a point reports, against the same slots sent through the batch route."""

import json
import pickle
import tracemalloc
from collections import deque

import numpy as np
import pytest

from backhaul.operations.evaluating import CalibratedPoint
from backhaul.schemas.calibration import parse_scenario
from backhaul.schemas.evaluation import EvaluationRequest
from tests.support import oracles
from tests.support.oracles import MHZ, c, linear
from tests.support.points import evaluate_point


def simulate(**body):
    request, trace = parse_scenario(EvaluationRequest, json.dumps(body).encode())
    return evaluate_point(request, trace, 0)


def decoding_delays(reply):
    delays, rates = [], reply["rates_mbps"]
    for stored, drained in zip(np.transpose(rates["stored"]), np.transpose(rates["drained"]), strict=True):
        codewords = deque()
        for slot, (arriving, leaving) in enumerate(zip(stored, drained, strict=True)):
            while codewords and codewords[0][1] <= leaving + 1e-6:
                born, left = codewords.popleft()
                delays.append(slot - born)
                leaving -= left
            if codewords:
                codewords[0][1] -= leaving
            if arriving:
                codewords.append([slot, arriving])
    return delays


@pytest.mark.slow
@pytest.mark.parametrize("buffer", [{"limit_bits": 400_000}, None])
def test_a_trace_is_replayed_in_order_as_the_batch_route_would(routes, buffer):
    once_db = oracles.wandering_db(np.random.default_rng(1), [44, 16, 12], 45_000, memory=0.999)
    scenario, snr_db = {"channel": {"trace": {"snr_db": once_db.tolist()}}, "buffer": buffer}, np.tile(once_db, (2, 1))
    point = simulate(**scenario, slots=len(snr_db))
    asked = {"calibration_id": routes.post("/calibrate", scenario)["id"], "state": {"backlog_bits": [0, 0]}}
    reply = routes.post("/select-mode/batch", {"csi": {"snr_db": snr_db.tolist()}, **asked})

    rates, mode, backlog_bits = reply["rates_mbps"], np.array(reply["mode"]), oracles.backlogs_bits(reply).sum(axis=1)
    assert point.capacity_mbps == pytest.approx(oracles.delivered_mbps(reply).mean())
    assert point.cell_throughput_mbps == pytest.approx(np.add(rates["direct"], rates["drained"]).mean(axis=0))
    assert point.non_cooperative_mbps == pytest.approx((np.sum(rates["direct"], axis=1) * (mode == 3)).mean())
    assert point.mode_share == pytest.approx(np.bincount(mode)[1:] / len(mode))
    assert (point.mean_backlog_bits, point.peak_backlog_bits) == pytest.approx(
        (backlog_bits.mean(), backlog_bits.max())
    )
    assert point.mean_delay_slots == pytest.approx(oracles.littles_delay_slots(reply))
    expected = np.quantile(decoding_delays(reply), [0.5, 0.99], method="inverted_cdf")
    assert (point.median_decoding_delay_slots, point.p99_decoding_delay_slots) == pytest.approx(expected, rel=1e-3)
    _, x, y = linear(snr_db).T
    benchmarks = [(c(x) + c(y)) / 2, c(x + y), c((np.sqrt(x) + np.sqrt(y)) ** 2), c(np.maximum(x, y))]
    assert list(dict(point.benchmarks_mbps).values()) == pytest.approx([*MHZ * np.mean(benchmarks, axis=1), None])
    assert [warning for warning in point.warnings if "taking turns" not in warning] == []
    assert "first 2,000 of the trace's 45,000 rows" in simulate(**scenario, slots=2000).warnings[-1]
    # Going round the trace again is no new evidence.
    assert point.ci95_mbps == pytest.approx(simulate(**scenario, slots=len(once_db)).ci95_mbps)


@pytest.mark.slow
@pytest.mark.parametrize("channel", [{}, {"doppler_hz": 10}], ids=["independent", "correlated"])
def test_the_interval_is_as_wide_as_the_spread_between_seeds(channel):
    points = [simulate(channel=channel, slots=60_000, seed=seed) for seed in range(60)]
    spread_mbps = np.std([point.capacity_mbps for point in points], ddof=1)
    assert np.mean([point.ci95_mbps for point in points]) == pytest.approx(1.96 * spread_mbps, rel=0.25)


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize(
    "channel",
    [
        {"doppler_hz": 30, "fading": [{"model": "none"}, {"model": "rician", "k_db": 6}, {"model": "rayleigh"}]},
        {"fading": [{"model": "nakagami", "m": 3}, {"model": "lognormal", "sigma_db": 5}, {"model": "rayleigh"}]},
        {"fading": {"model": "none"}},
    ],
)
def test_each_kind_of_channel_delivers_its_prediction(channel):
    point = simulate(channel=channel, buffer={"limit_bits": 300_000})
    assert point.capacity_mbps == pytest.approx(point.predicted_capacity_mbps, abs=2 * point.ci95_mbps + 0.005)
    assert point.peak_backlog_bits <= 300_000
    assert point.gain_percent > 4


def test_pausing_changes_nothing():
    body = {"channel": {"doppler_hz": 5}, "slots": 300_000, "seed": 9}
    request = EvaluationRequest.model_validate_json(json.dumps(body))
    run, pauses = CalibratedPoint.start(request, None, 0), 0
    (piece,) = run.pieces()
    while not piece.finished:
        run.advance(piece, request, None, 0)
        (run, piece), pauses = pickle.loads(pickle.dumps((run, piece))), pauses + 1
    point = run.result([piece], request, None)
    assert pauses > 2
    assert point == simulate(**body)
    assert point.capacity_mbps != simulate(**body | {"seed": 10}).capacity_mbps


def test_no_array_grows_with_the_slots():
    peaks_bytes = []
    for slots in (300_000, 300_000, 6_000_000):
        tracemalloc.start()
        simulate(slots=slots)
        peaks_bytes.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks_bytes[2] < 1.5 * peaks_bytes[1]
