"""How quickly scenarios are calibrated and simulated, and in how much memory."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from itertools import count
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from backhaul.core import replay
from backhaul.core.kernels.bulk.ideal_replay import sum_benchmarks
from backhaul.core.kernels.records import State
from backhaul.core.simulation.delays import DecodingDelays
from backhaul.core.simulation.simulator import Simulation
from backhaul.operations.calibrating import calibrate
from backhaul.operations.evaluating import PointRun
from backhaul.schemas.calibration import Buffer, CalibrateRequest
from backhaul.schemas.evaluation import EvaluationRequest
from benchmarks import baselines
from benchmarks.harness import (
    BUFFERED,
    TABLE_I_DB,
    Connection,
    chosen_sections,
    interleaved,
    post,
    service,
    show_ratio,
    timed,
)

SLOTS = 10**6
REFERENCE = Path(__file__).parents[1] / "tests" / "data" / "calibrations.json"


def calibration() -> None:
    print("POST /calibrate, Rayleigh, a new scenario each time, stored")
    cases = json.loads(REFERENCE.read_text())[:4]  # d0 = 50, 100, 200 and 500 m.
    ours_s, papers_s, our_errors, papers_errors, serials = [], [], [], [], count(1)
    with service() as server:
        connection = Connection(server.port)
        for turn, case in enumerate(cases * 2):
            found = server.post("/calibrate/preview", case["request"])
            mean_snr = 10 ** (np.array(found["mean_snr_db"]) / 10)
            our_errors.append(found["mu"] - case["mu"])
            papers_s += [*timed(lambda: papers_errors.append(baselines.papers_mu(mean_snr, turn) - case["mu"]), 1)]
            for _ in range(25):
                request = post(
                    "/calibrate", {**case["request"], "radio": {"noise_figure_db": 5 + next(serials) / 1000}}
                )
                ours_s += [*timed(lambda: connection.send(request), 1)]
        for name, seconds, errors in (
            ("the paper's method", papers_s, papers_errors),
            ("Backhaul", ours_s, our_errors),
        ):
            print(
                f"  {name:<20} median {np.median(seconds) * 1e3:7.1f} ms, worst error in mu {np.abs(errors).max():.1e}"
            )
        show_ratio("times faster", np.median(papers_s) / np.median(ours_s))


def simulation() -> None:
    print(f"{SLOTS:,} slots on one core, random draws included")
    request = CalibrateRequest(buffer=Buffer(limit_bits=400_000))
    (preview, policy), (scenario, _) = calibrate(request, None), request.scenario(None)

    def ours() -> None:
        run = Simulation.of(policy, scenario.channel, SLOTS, seed=0)
        (piece,) = run.pieces()
        while not piece.finished:
            piece.run_chunk(scenario.channel)
        run.measured([piece])

    def numpy_pass() -> None:
        baselines.theorem_pass(baselines.rayleigh_draws(10 ** (TABLE_I_DB / 10), SLOTS, seed=0), preview.mu)

    seconds = interleaved({"NumPy, no queue": numpy_pass, "Backhaul, buffered": ours}, rounds=15, each=1)
    for name, taken in seconds.items():
        print(f"  {name:<20} {np.median(taken) * 1e9 / SLOTS:.0f} ns a slot")
    ratio = np.median(seconds["NumPy, no queue"]) / np.median(seconds["Backhaul, buffered"])
    show_ratio("times faster", ratio)

    snr = scenario.channel.stretch(0, 0, SLOTS // 8)
    track = replay.run(policy, scenario.channel, snr, State(), replay.RANDOM_SLACK).track
    parts: dict[str, Callable[[], object]] = {
        "draws": lambda: scenario.channel.stretch(0, 0, len(snr)),
        "decisions and queues": lambda: replay.run(policy, scenario.channel, snr, State(), replay.RANDOM_SLACK),
        "decoding delays": lambda: DecodingDelays().follow(State(), track),
        "benchmarks": lambda: sum_benchmarks(snr),
    }
    for name, taken in interleaved(parts, rounds=30, each=1).items():
        print(f"    of which {name:<22} {np.median(taken) * 1e9 / len(snr):.0f} ns")


def kinds_of_policy() -> None:
    print(f"{SLOTS:,} slots with a buffer, on one core, benchmarks included")
    old_reports = {"channel": {"doppler_hz": 5}, "modem": {}, "reports": {"age_slots": 2, "phase_error_deg": 10}}
    bodies: dict[str, dict[str, Any]] = {
        "Shannon": {},
        "modem": {"modem": {}},
        "shares": {"shares": (2, 1)},
        "Shannon, 5 Hz": {"channel": {"doppler_hz": 5}},
        "modem, 5 Hz, old reports": old_reports,
    }

    def simulating(body: dict[str, Any]) -> Callable[[], object]:
        request = EvaluationRequest.model_validate(body | BUFFERED | {"slots": SLOTS})
        run = PointRun.start(request, None, 0)
        return lambda: run.advance(run.pieces()[0], request, None, inf)

    seconds = interleaved({name: simulating(body) for name, body in bodies.items()}, rounds=5, each=1)
    median_s = {name: np.median(taken) for name, taken in seconds.items()}
    for name, taken in median_s.items():
        print(f"  {name:<26} {taken * 1e9 / SLOTS:.0f} ns a slot")
    show_ratio("modem, time over Shannon's", median_s["modem"] / median_s["Shannon"])
    show_ratio("the same at 5 Hz", median_s["modem, 5 Hz, old reports"] / median_s["Shannon, 5 Hz"])

    print("Calibrating in process, with no buffer unless one is named")
    bodies = {name: bodies[name] for name in ("Shannon", "modem", "shares")} | {
        "old reports, buffer": old_reports | BUFFERED
    }
    calls = {name: partial(calibrate, CalibrateRequest.model_validate(body), None) for name, body in bodies.items()}
    median_s = {name: np.median(taken) for name, taken in interleaved(calls, rounds=5, each=1).items()}
    for name, taken in median_s.items():
        print(f"  {name:<26} {taken * 1e3:.1f} ms")
    show_ratio("shares, time over Shannon's", median_s["shares"] / median_s["Shannon"])


def cores() -> None:
    body = {"slots": 10**9, **BUFFERED}
    print(f"One point of {body['slots']:,} slots with a buffer, from start to result")
    usable = psutil.Process().cpu_affinity()

    def by_command(count: int) -> object:
        flags = ["--slots", str(body["slots"]), "--limit-bits", str(BUFFERED["buffer"]["limit_bits"]), "--json"]
        run = psutil.Popen([sys.executable, "-m", "backhaul", "evaluate", *flags], stdout=subprocess.PIPE)
        run.cpu_affinity(usable[:count])
        return json.loads(run.communicate()[0])["points"]

    with service(job_workers=1) as one, service(job_workers=2) as two:
        servers = {1: one, 2: two}

        def by_service(count: int) -> object:
            return servers[count].result(servers[count].post("/evaluations", body))

        for name, way in {"backhaul evaluate": by_command, "the service": by_service}.items():
            points: list[object] = []
            one_s, two_s = (timed(lambda: points.append(way(count)), 1)[0] for count in (1, 2))
            print(f"  {name}: {one_s:.1f} s on one core, {two_s:.1f} s on two; same numbers: {points[0] == points[1]}")
            show_ratio("times faster", one_s / two_s)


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
    sections = {
        "calibration": calibration,
        "simulation": simulation,
        "kinds": kinds_of_policy,
        "cores": cores,
        "memory": memory,
    }
    for name in chosen_sections(__doc__, sections):
        sections[name]()
