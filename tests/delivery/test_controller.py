import re
import subprocess
import sys
from argparse import Namespace
from importlib import import_module

import httpx
import numpy as np
import pytest

from backhaul_client import Client
from tests.delivery.dependencies import ROOT

CONTROLLER = ROOT / "examples" / "controller.py"
PATIENT = ("--deadline-ms", "60000")
SEED = 0


def control(server, *flags):
    command = [sys.executable, "-W", "error", CONTROLLER, "--url", server.url, *flags]
    return subprocess.run(command, capture_output=True, text=True)


def figures(done):
    """The numbers on each line, by its label."""
    assert done.returncode == 0, done.stderr
    lines = (line.partition(":") for line in done.stdout.splitlines())
    return {label: [float(number) for number in re.findall(r"[-+]?\d[\d.]*", rest)] for label, _, rest in lines}


@pytest.fixture
def controller(monkeypatch):
    monkeypatch.syspath_prepend(CONTROLLER.parent)
    return import_module("controller")


@pytest.fixture
def client(server):
    with Client(server.url, timeout_s=300) as client:
        yield client


def drive(controller, client, calibration, slots, stream=True):
    options = Namespace(slots=slots, seed=SEED, stream=stream, offered_mbps=20)
    return controller.drive(client, calibration, options, deadline_s=60)


def with_and_without(controller, client, slots):
    """The calibration, and the Mbit/s that arrive with cooperation and without on the same fading."""
    together, apart = (controller.calibrate(client, between_db) for between_db in (35, controller.OUT_OF_RANGE_DB))
    return together, *(drive(controller, client, calibration, slots)[0] for calibration in (together, apart))


def with_calibrated_fading(controller):
    """The example's radio, but with the endless number of paths that a calibration takes a link to have.

    Its own dozen make a flatter band. That costs an ordinary macro 1%, and adds 1.6 points to the gain on any seed.
    """
    subbands = 17
    apart_mhz = np.subtract.outer(*[np.arange(subbands)] * 2) * 3 * 0.36
    mixing = np.linalg.cholesky(1 / (1 + 2j * np.pi * apart_mhz * controller.DELAY_SPREAD_NS * 1e-3))

    class Radio(controller.Radio):
        def _faded(self, mean_snr):
            paths = np.array([self._draws.gauss(0, 1) for _ in range(2 * subbands)]).view(complex)
            return (mean_snr / 2 * abs(mixing @ paths) ** 2).tolist()

    return Radio


def best_alone_mbps(controller, client, calibration, slots):
    """What arrives in the example's slots if the service is asked for each cell alone, and the better one sends."""
    radio = controller.Radio(calibration, SEED)
    reports = [radio.measure() for _ in range(slots)]
    only_cell1 = [[[None, snr1, None] for _, snr1, _ in report] for report in reports]
    only_cell2 = [[[None, None, snr2] for _, _, snr2 in report] for report in reports]
    choices = [client.select_mode_batch(calibration, snr_db=snr_db) for snr_db in (only_cell1, only_cell2)]

    radio, arrived_mbps = controller.Radio(calibration, SEED), 0
    for decisions in zip(*choices, strict=True):
        radio.measure()
        best = max(decisions, key=lambda decision: decision.delivered_mbps)
        if not radio.transmit(best.grants):
            arrived_mbps += best.delivered_mbps / slots
    return arrived_mbps


@pytest.mark.slow
def test_what_arrives_is_near_the_prediction(controller, client, monkeypatch):
    monkeypatch.setattr(controller, "Radio", with_calibrated_fading(controller))
    calibration, arrived_mbps, baseline_mbps = with_and_without(controller, client, slots=10_000)
    # With the calibration's own error, a rate has a standard deviation of about 0.25%, and the gain of 0.3 points.
    assert arrived_mbps == pytest.approx(calibration.capacity_mbps, rel=0.01)
    assert baseline_mbps == pytest.approx(calibration.benchmarks_mbps.non_orthogonal, rel=0.01)
    assert 100 * (arrived_mbps / baseline_mbps - 1) == pytest.approx(calibration.gain_percent, abs=1)


@pytest.mark.slow
def test_it_prints_what_arrived_beside_the_prediction(server, controller, client):
    found = figures(control(server, *PATIENT, "--stream", "--slots", "500", "--seed", str(SEED)))
    calibration, arrived_mbps, baseline_mbps = with_and_without(controller, client, slots=500)
    expected = {
        "arrived": [arrived_mbps, calibration.capacity_mbps],
        "no cooperation": [baseline_mbps, calibration.benchmarks_mbps.non_orthogonal],
        "gain": [100 * (arrived_mbps / baseline_mbps - 1), calibration.gain_percent],
        "fell back": [0, 500],
    }
    for label, numbers in expected.items():
        assert found[label] == [round(number, 1 if label == "gain" else 2) for number in numbers]
    assert found["gain"][0] > 5


@pytest.mark.slow
def test_light_traffic_all_arrives(server):
    found = figures(control(server, *PATIENT, "--slots", "500", "--offered-mbps", "0.4"))
    assert found["arrived"][0] == pytest.approx(0.8, abs=0.02)


@pytest.mark.slow
def test_slots_that_fall_back_carry_what_one_cell_alone_can(controller, client):
    calibration = controller.calibrate(client, between_db=35)
    with Client(transport=httpx.MockTransport(lambda _: httpx.Response(503)), retries=0) as cut_off:
        arrived_mbps, fallbacks = drive(controller, cut_off, calibration, slots=2000, stream=False)
    assert fallbacks == 2000
    # It tries only a few runs, and takes each subband's report as it is. That costs 2%, give or take 0.15 by the seed.
    assert 0.97 < arrived_mbps / best_alone_mbps(controller, client, calibration, slots=2000) < 1


@pytest.mark.slow
def test_a_refusal_is_one_line(serve, monkeypatch):
    server = serve(api_keys="right")
    monkeypatch.setenv("BACKHAUL_API_KEYS", "right,next")
    assert control(server, "--slots", "1").returncode == 0
    refused = control(server, "--key", "wrong")
    assert refused.returncode == 1
    assert re.fullmatch(r"controller: 401: .*\n", refused.stderr)
