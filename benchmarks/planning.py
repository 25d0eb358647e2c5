"""How quickly scenarios are calibrated and simulated, and in how much memory."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from itertools import count
from pathlib import Path

import numpy as np
import psutil

from backhaul.core.kernels import replay, waiting
from backhaul.core.simulation import Simulation
from backhaul.planning import calibrate
from backhaul.schemas.calibration import Buffer, CalibrateRequest
from benchmarks import baselines
from benchmarks.bench import TABLE_I_DB, Connection, interleaved, post, service, show_ratio, timed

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

        for buffer in ({"limit_bits": 400_000}, {"limit_bits": 150_000}, {"mean_delay_slots": 5}):
            seconds = timed(lambda: server.post("/calibrate/preview", {"buffer": buffer}), 5).tolist()
            print(f"  with {json.dumps(buffer):<28} median {np.median(seconds):.2f} s")


def simulation() -> None:
    print(f"{SLOTS:,} slots on one core, random draws included")
    request = CalibrateRequest(buffer=Buffer(limit_bits=400_000))
    (preview, policy), (scenario, _) = calibrate(request, None), request.scenario(None)

    def ours() -> None:
        run = Simulation(policy, scenario.channel, SLOTS, seed=0)
        while run.slots_done < SLOTS:
            run.step(scenario.channel)
        run.outcome()

    def numpy_pass() -> None:
        baselines.theorem_pass(baselines.rayleigh_draws(10 ** (TABLE_I_DB / 10), SLOTS, seed=0), preview.mu)

    seconds = interleaved({"NumPy, no queue": numpy_pass, "Backhaul, buffered": ours}, rounds=15, each=1)
    for name, taken in seconds.items():
        print(f"  {name:<20} {np.median(taken) * 1e9 / SLOTS:.0f} ns a slot")
    ratio = np.median(seconds["NumPy, no queue"]) / np.median(seconds["Backhaul, buffered"])
    show_ratio("times faster", ratio)

    snr, histogram = scenario.channel.stretch(0, 0, 2**16), np.zeros(waiting.BINS)
    _, history_bits, _ = policy.run(snr)
    parts: dict[str, Callable[[], object]] = {
        "draws": lambda: scenario.channel.stretch(0, 0, len(snr)),
        "decisions and queues": lambda: policy.run(snr),
        "decoding delays": lambda: [waiting.count_delays(np.empty((0, 2)), 0.0, h, histogram) for h in history_bits],
        "benchmarks": lambda: replay.sum_benchmarks(snr),
    }
    for name, taken in interleaved(parts, rounds=30, each=1).items():
        print(f"    of which {name:<22} {np.median(taken) * 1e9 / len(snr):.0f} ns")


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
    calibration()
    simulation()
    memory()
