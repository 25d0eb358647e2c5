import subprocess
import sys

import pytest

from tests.delivery.dependencies import ROOT
from tests.delivery.test_controller import PATIENT, figures


@pytest.mark.slow
def test_every_cell_of_the_town_gets_its_promise(server):
    command = [sys.executable, "-W", "error", ROOT / "examples" / "town.py", "--url", server.url, "--stream", *PATIENT]
    found = figures(subprocess.run(command, capture_output=True, text=True))
    planned, ordinary = found.pop("headroom")
    assert planned > 1.5 * ordinary
    assert (found.pop("build"), found.pop("fell back")) == ([], [0, 4000])
    assert len(found) == 8
    for name, (arrived_mbps, promised_mbps) in found.items():
        assert arrived_mbps == pytest.approx(promised_mbps, rel=0.03), name
