"""msgspec makes a slot quicker, and changes nothing else."""

import subprocess
import sys

import numpy as np
import pytest

from backhaul_client import ApiError, Client, _quick_json

SLOTS = [
    {"snr_db": [44.0, 14.5, 9.25]},
    {"snr_db": np.array([44, 3, 20]), "waiting_bits": (np.float64(9e4), 5000)},
    {"gain_db": [-80.0, float("-inf"), -110.0]},
    {"h": [1e-4, 3e-6 - 1e-6j, np.complex64(4e-7j)]},
    {"snr_db": [44, 95, None]},
]


def decisions(client, calibration):
    with client.scheduler(calibration, stream=True) as scheduler:
        decided = []
        for slot in SLOTS:
            decided.append(scheduler.decide(**slot))
            scheduler.report(decided[-1])
        return decided


def test_decisions_are_the_same_without_it(server, monkeypatch):
    assert _quick_json._DECODER is not None
    with Client(server.url) as client:
        calibration = client.calibrate(modem={})
        with_it = decisions(client, calibration)
        monkeypatch.setattr(_quick_json, "_DECODER", None)
        assert repr(decisions(client, calibration)) == repr(with_it)


@pytest.mark.parametrize("bad", [float("nan"), float("inf"), np.float32("nan")])
def test_what_is_no_number_is_refused_and_not_taken_for_a_dead_link(server, bad):
    with Client(server.url) as client, client.scheduler(client.calibrate(), stream=True) as scheduler:
        with pytest.raises(ApiError):
            scheduler.decide(snr_db=[44.0, bad, 14.0])
        assert scheduler.slot == 0


def test_the_client_loads_without_it():
    code = "import sys; sys.modules['msgspec'] = None; import backhaul_client, backhaul_client._stream"
    subprocess.run([sys.executable, "-c", code], check=True)
