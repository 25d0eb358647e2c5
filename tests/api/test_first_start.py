"""With no kernel compiled yet."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.server import Server, until

pytestmark = pytest.mark.slow

DECIDING = {
    "decide_ideal",
    "decide_steered",
    "decide_each_ideal",
    "decide_each_steered",
    "apply_feedback",
    "search_band",
}
COMPILED_AFTER_WARMING_UP = """
import gc
import backhaul
from numba.core.dispatcher import Dispatcher
from backhaul.operations.warmup import warm_up
from tests.core.test_bounds import SCENARIOS

def versions():
    functions = [each for each in gc.get_objects() if isinstance(each, Dispatcher)]
    return {(each.__name__, kinds) for each in functions for kinds in each.overloads}

warm_up()
warm = versions()
for scenario in [*SCENARIOS[:6], {"channel": {"fading": {"model": "none"}}, "buffer": {"limit_bits": 1e5}}]:
    backhaul.evaluate(**scenario, slots=7001, progress=False)
print(sorted(name for name, _ in versions() - warm))
"""


def test_ready_means_that_every_policy_can_decide_and_the_rest_follows(serve, tmp_path, monkeypatch):
    def cached():
        return {file.name.partition("-")[0] for file in (tmp_path / "cache").rglob("*.code")}

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    server = serve(kind=Server)
    assert cached() >= DECIDING
    body = {"modem": {}, "band": {}, "channel": {"mean_snr_db": [35, 0, 0]}}
    slot = {"calibration_id": server.post("/calibrate", body)["id"], "csi": {"snr_db": [35, 2, -4]}}
    assert any(server.post("/select-mode", slot)["subbands"].values())
    until(lambda: cached() >= {"mean_tally", "replay_steered", "add_delays"}, 180)
    assert {line["level"].lower() for line in server.logs()} == {"info"}


def test_warming_up_leaves_no_kernel_for_a_request_to_compile():
    printed = subprocess.check_output([sys.executable, "-c", COMPILED_AFTER_WARMING_UP], cwd=Path(__file__).parents[2])
    assert json.loads(printed.replace(b"'", b'"')) == []
