import re
import subprocess
import sys

import pytest

from tests.delivery.dependencies import ROOT

PATIENT = ("--deadline-ms", "60000")


def control(server, *flags):
    command = [sys.executable, "-W", "error", ROOT / "examples" / "controller.py", "--url", server.url, *flags]
    return subprocess.run(command, capture_output=True, text=True)


def figures(done):
    """The gain, the predicted gain and the number of slots that fell back."""
    assert done.returncode == 0, done.stderr
    found = re.search(r"gain: +(\S+)% \(predicted (\S+)%\)\nfell back: +(\d+) of", done.stdout)
    return tuple(map(float, found.groups()))


@pytest.mark.parametrize("transport", [(), ("--stream",)], ids=["http", "stream"])
def test_the_gain_is_near_the_prediction(server, transport):
    gain, predicted, fallbacks = figures(control(server, "--slots", "2000", *PATIENT, *transport))
    assert gain > 0
    assert gain == pytest.approx(predicted, abs=1)
    assert fallbacks == 0


def test_slots_that_fall_back_gain_nothing(server):
    gain, _, fallbacks = figures(control(server, "--slots", "2000", "--deadline-ms", "0"))
    assert fallbacks > 1900
    assert gain == pytest.approx(0, abs=0.5)


def test_a_refusal_is_one_line(serve, monkeypatch):
    server = serve(api_keys="right")
    monkeypatch.setenv("BACKHAUL_API_KEYS", "right,next")
    assert control(server, "--slots", "1").returncode == 0
    refused = control(server, "--key", "wrong")
    assert refused.returncode == 1
    assert re.fullmatch(r"controller: 401: .*\n", refused.stderr)
