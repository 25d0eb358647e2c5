"""How quickly a buffer is calibrated for, beside the first release. It needs the repository's history."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from backhaul.core.channel.fading import Rician
from backhaul.core.channel.sources import FadingChannel
from benchmarks.harness import TABLE_I_DB, show_ratio

FIRST_RELEASE = "d5bfaed"
ROOT = Path(__file__).parents[1]
ROUNDS = 5

# Runs in either tree: a request's JSON in, and the seconds and the capacity out.
_CALIBRATOR = """
import sys, time
from backhaul.operations.calibrating import calibrate
from backhaul.schemas.calibration import CalibrateRequest, parse_scenario
for line in sys.stdin:
    asked = parse_scenario(CalibrateRequest, line.encode())
    started_at = time.perf_counter()
    preview, _ = calibrate(*asked)
    print(time.perf_counter() - started_at, preview.capacity_mbps, flush=True)
"""


@contextmanager
def calibrator(tree: Path) -> Iterator[subprocess.Popen[str]]:
    variables = os.environ | {"PYTHONPATH": str(tree / "service"), "OPENBLAS_NUM_THREADS": "1"}
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", _CALIBRATOR], env=variables, text=True, **pipes) as process:
        yield process


def ask(process: subprocess.Popen[str], body: object) -> list[float]:
    assert process.stdin is not None
    assert process.stdout is not None
    print(json.dumps(body), file=process.stdin, flush=True)
    return [float(figure) for figure in process.stdout.readline().split()]


def cases() -> dict[str, object]:
    gains = FadingChannel((1.0, 1.0, 1.0), (Rician(),) * 3, doppler_cycles_per_slot=0.02).stretch(0, 0, 20_000)
    trace = {"trace": {"snr_db": (TABLE_I_DB + 10 * np.log10(gains)).tolist()}}
    limit, delay = {"limit_bits": 400_000}, {"mean_delay_slots": 5}
    return {
        "400,000 bits": {"buffer": limit},
        "150,000 bits": {"buffer": {"limit_bits": 150_000}},
        "5 slots": {"buffer": delay},
        "2 slots": {"buffer": {"mean_delay_slots": 2}},
        "a trace of 20,000 rows, 400,000 bits": {"channel": trace, "buffer": limit},
        "a trace of 20,000 rows, 5 slots": {"channel": trace, "buffer": delay},
        "10 Hz of Doppler, 400,000 bits": {"channel": {"doppler_hz": 10}, "buffer": limit},
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", FIRST_RELEASE, "service"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        with calibrator(Path(folder)) as released, calibrator(ROOT) as ours:
            for name, body in cases().items():
                rounds = [[ask(process, body) for process in (released, ours)] for _ in range(ROUNDS + 1)]
                (released_s, released_mbps), (our_s, our_mbps) = np.median(rounds[1:], axis=0)
                print(f"{name}: {our_s:.3f} s, {our_mbps:.3f} Mbit/s; released {released_s:.3f}, {released_mbps:.3f}")
                show_ratio("times faster", released_s / our_s)


if __name__ == "__main__":
    main()
