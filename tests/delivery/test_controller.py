import re
import runpy
import subprocess
import sys
from argparse import Namespace

import httpx
import pytest

from backhaul_client import Client
from tests.delivery.dependencies import ROOT

CONTROLLER = ROOT / "examples" / "controller.py"
PATIENT = ("--deadline-ms", "60000")


def control(server, *flags):
    command = [sys.executable, "-W", "error", CONTROLLER, "--url", server.url, *flags]
    return subprocess.run(command, capture_output=True, text=True)


def figures(done):
    """The numbers on each line, by its label."""
    assert done.returncode == 0, done.stderr
    lines = (line.partition(":") for line in done.stdout.splitlines())
    return {label: [float(number) for number in re.findall(r"[-+]?\d[\d.]*", rest)] for label, _, rest in lines}


@pytest.mark.slow
def test_what_arrives_is_near_the_prediction(server):
    found = figures(control(server, *PATIENT, "--stream"))
    for label in ("arrived", "no cooperation"):
        measured, predicted = found[label]
        assert measured == pytest.approx(predicted, rel=0.025)
    gain, predicted = found["gain"]
    assert gain > 10
    assert gain == pytest.approx(predicted, abs=2.5)
    assert found["fell back"] == [0, 5000]


@pytest.mark.slow
def test_light_traffic_all_arrives(server):
    found = figures(control(server, *PATIENT, "--slots", "500", "--offered-mbps", "2"))
    assert found["arrived"][0] == pytest.approx(4, abs=0.1)


@pytest.mark.slow
def test_slots_that_fall_back_still_carry_data_and_gain_nothing(server, monkeypatch):
    monkeypatch.syspath_prepend(CONTROLLER.parent)
    controller = runpy.run_path(str(CONTROLLER))
    options = Namespace(slots=2000, seed=0, stream=False, offered_mbps=100)
    with Client(server.url, timeout_s=300) as client:
        calibration = controller["calibrate"](client, between_db=35)
    with Client(transport=httpx.MockTransport(lambda _: httpx.Response(503)), retries=0) as cut_off:
        arrived_mbps, fallbacks = controller["drive"](cut_off, calibration, options, deadline_s=60)
    assert fallbacks == 2000
    assert 0.85 < arrived_mbps / calibration.benchmarks_mbps.relay < 1.03


@pytest.mark.slow
def test_a_refusal_is_one_line(serve, monkeypatch):
    server = serve(api_keys="right")
    monkeypatch.setenv("BACKHAUL_API_KEYS", "right,next")
    assert control(server, "--slots", "1").returncode == 0
    refused = control(server, "--key", "wrong")
    assert refused.returncode == 1
    assert re.fullmatch(r"controller: 401: .*\n", refused.stderr)
