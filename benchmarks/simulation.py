"""How quickly scenarios are simulated, and in how much memory."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from math import inf
from typing import Any

import numpy as np
import psutil

from backhaul.core.engines import FOR_SIMULATING
from backhaul.core.kernels.bulk.ideal_replay import sum_benchmarks
from backhaul.core.kernels.records import NEITHER
from backhaul.core.simulation.delays import DecodingDelays
from backhaul.core.simulation.simulator import Simulation
from backhaul.operations.calibrating import calibrate
from backhaul.operations.evaluating import CalibratedPoint
from backhaul.schemas.calibration import Buffer, CalibrateRequest
from backhaul.schemas.evaluation import EvaluationRequest
from benchmarks import baselines
from benchmarks.harness import (
    BUFFERED,
    OLD_REPORTS,
    TABLE_I_DB,
    interleaved,
    run_sections,
    service,
    show_ratio,
    timed,
)

SLOTS = 10**6


def against_numpy() -> None:
    print(f"{SLOTS:,} slots on one core, random draws included")
    request = CalibrateRequest(buffer=Buffer(limit_bits=400_000))
    (preview, policy), (scenario, _) = calibrate(request, None), request.scenario(None)

    def ours() -> None:
        run = Simulation.of(policy, scenario.channel, SLOTS, seed=0)
        (piece,) = run.pieces()
        while not piece.finished:
            piece.simulate_chunk(scenario.channel)
        run.measured([piece])

    def numpy_pass() -> None:
        baselines.theorem_pass(baselines.rayleigh_draws(10 ** (TABLE_I_DB / 10), SLOTS, seed=0), preview.mu)

    seconds = interleaved({"NumPy, no queue": numpy_pass, "Backhaul, buffered": ours}, rounds=15, each=1)
    for name, taken in seconds.items():
        print(f"  {name:<20} {np.median(taken) * 1e9 / SLOTS:.0f} ns a slot")
    ratio = np.median(seconds["NumPy, no queue"]) / np.median(seconds["Backhaul, buffered"])
    show_ratio("times faster", ratio)

    slots = scenario.channel.stretch(0, 0, SLOTS // 8)
    track = policy.replay(slots, shortcuts=FOR_SIMULATING).track
    parts: dict[str, Callable[[], object]] = {
        "draws": lambda: scenario.channel.stretch(0, 0, slots.size),
        "decisions and queues": lambda: policy.replay(slots, shortcuts=FOR_SIMULATING),
        "decoding delays": lambda: DecodingDelays().follow(NEITHER, track),
        "benchmarks": lambda: sum_benchmarks(slots.truth.snr),
    }
    for name, taken in interleaved(parts, rounds=30, each=1).items():
        print(f"    of which {name:<22} {np.median(taken) * 1e9 / slots.size:.0f} ns")


def kinds_of_policy() -> None:
    print(f"{SLOTS:,} slots with a buffer, on one core, benchmarks included")
    bodies: dict[str, dict[str, Any]] = {
        "Shannon": {},
        "modem": {"modem": {}},
        "shares": {"shares": (2, 1)},
        "Shannon, 5 Hz": {"channel": {"doppler_hz": 5}},
        "modem, 5 Hz, old reports": OLD_REPORTS,
    }

    def simulating(body: dict[str, Any]) -> Callable[[], object]:
        request = EvaluationRequest.model_validate(body | BUFFERED | {"slots": SLOTS})
        run = CalibratedPoint.start(request, None, 0)
        return lambda: run.advance(run.pieces()[0], request, None, inf)

    seconds = interleaved({name: simulating(body) for name, body in bodies.items()}, rounds=5, each=1)
    median_s = {name: np.median(taken) for name, taken in seconds.items()}
    for name, taken in median_s.items():
        print(f"  {name:<26} {taken * 1e9 / SLOTS:.0f} ns a slot")
    show_ratio("modem, time over Shannon's", median_s["modem"] / median_s["Shannon"])
    show_ratio("shares, time over Shannon's", median_s["shares"] / median_s["Shannon"])
    show_ratio(
        "old reports, time over Shannon's at 5 Hz", median_s["modem, 5 Hz, old reports"] / median_s["Shannon, 5 Hz"]
    )


def cores() -> None:
    slots = 256 * SLOTS
    body = {"slots": slots, **BUFFERED}
    print(f"One point of {slots:,} slots with a buffer, from start to result")
    usable = psutil.Process().cpu_affinity()

    def by_command(processors: list[int], slots: int = slots) -> object:
        flags = ["--slots", str(slots), "--limit-bits", str(BUFFERED["buffer"]["limit_bits"]), "--json"]
        run = psutil.Popen([sys.executable, "-m", "backhaul", "evaluate", *flags], stdout=subprocess.PIPE)
        run.cpu_affinity(processors)
        return json.loads(run.communicate()[0])["points"]

    def by_two_commands() -> None:
        """Half the slots each. They share nothing, so this is what a second core is worth on this machine."""
        with ThreadPoolExecutor(2) as threads:
            list(threads.map(partial(by_command, slots=slots // 2), ([usable[0]], [usable[1]])))

    with service(job_workers=1) as one, service(job_workers=2) as two:
        for server in (one, two):
            server.result(server.post("/evaluations", body | {"slots": 16 * SLOTS}))  # Their workers start.
        ways: dict[str, Callable[[], object]] = {
            "backhaul evaluate, one core": lambda: by_command(usable[:1]),
            "backhaul evaluate, two cores": lambda: by_command(usable[:2]),
            "two independent processes": by_two_commands,
            "the service, one worker": lambda: one.result(one.post("/evaluations", body)),
            "the service, two workers": lambda: two.result(two.post("/evaluations", body)),
        }
        points: list[object] = []
        seconds = {name: timed(lambda: points.append(way()), 1)[0] for name, way in ways.items()}
    for name, taken in seconds.items():
        on_one_s = seconds["the service, one worker" if "service" in name else "backhaul evaluate, one core"]
        print(f"  {name:<30} {taken:5.1f} s, {on_one_s / taken:.2f} times as fast as on one")
    print(f"  the same numbers: {all(each == points[0] for each in points if each)}")


def memory() -> None:
    print("Peak resident memory of `backhaul evaluate`, sampled every 10 ms")
    for flags in ([], ["--limit-bits", "4e5"]):
        for slots in ("1e7", "1e8"):
            command = [sys.executable, "-m", "backhaul", "evaluate", "--slots", slots, *flags]
            run, peak_bytes = psutil.Popen(command, stdout=subprocess.DEVNULL), 0
            while run.poll() is None:
                peak_bytes = max(peak_bytes, run.memory_info().rss)
                time.sleep(0.01)
            print(f"  {' '.join(command[4:]):<30} {peak_bytes / 2**20:.0f} MiB")


if __name__ == "__main__":
    run_sections(__doc__, {"numpy": against_numpy, "kinds": kinds_of_policy, "cores": cores, "memory": memory})
