"""The time to start and to stop, and a million decisions on one connection with memory watched."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
import psutil

from benchmarks.harness import BUFFERED, Connection, post, rayleigh_db, run_sections, service, show_us
from tests.support.server import both_workers

DECISIONS, STRETCH = 10**6, 10**5
RIVALS_PER_CORE = 4
STARTING_FOR_S = (0.5, 3, 8)


def start_up() -> None:
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        for name in ("first start, compiling", "later start"):
            started_at = time.perf_counter()
            with service():
                print(f"{name}: ready after {time.perf_counter() - started_at:.1f} s")
        del os.environ["NUMBA_CACHE_DIR"]


@contextmanager
def busy_machine() -> Iterator[None]:
    with ExitStack() as stack:
        for _ in range(RIVALS_PER_CORE * (os.cpu_count() or 1)):
            rival = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            stack.callback(rival.kill)
        yield


def stop() -> None:
    """On a busy machine: with both workers serving, and at some moments in the start of a replacement."""
    for starting_for_s in (0, *STARTING_FOR_S):
        with service("--workers", "2") as server:
            first, _ = both_workers(server)
            time.sleep(5)  # The helpers are still loading.
            with busy_machine():
                if starting_for_s:
                    first.kill()
                    time.sleep(starting_for_s)
                serving, asked_at = len(server.workers()), time.perf_counter()
                status = server.stop()
                seconds = time.perf_counter() - asked_at
        when = f"{starting_for_s} s after a kill" if starting_for_s else "with no kill"
        print(f"SIGTERM {when}, {serving} serving: status {status} after {seconds:.1f} s", flush=True)


def soak() -> None:
    with service() as server:
        time.sleep(5)  # The helper is still loading.
        body = {"calibration_id": server.post("/calibrate", BUFFERED)["id"], "state": None}
        process, connection, seconds = psutil.Process(server.process.pid), Connection(server.port), np.empty(DECISIONS)
        others_mib = sorted(round(other.memory_info().rss / 2**20) for other in server.family())
        print(f"resident MiB of the other processes: {others_mib}")
        for first in range(0, DECISIONS, STRETCH):
            for slot, row in enumerate(rayleigh_db(STRETCH, seed=first), first):
                request = post("/select-mode", {**body, "csi": {"snr_db": row}, "slot": slot})
                started_at = time.perf_counter()
                pieces = connection.send(request)  # Raises on anything but success.
                seconds[slot] = time.perf_counter() - started_at
                reply = json.loads(b"".join(pieces).partition(b"\r\n\r\n")[2])
                if reply["slot"] != slot:
                    raise RuntimeError(f"slot {slot} was answered with {reply}")
                body["state"] = reply["state"]
            print(f"after {first + STRETCH:>9,} decisions: {process.memory_info().rss / 2**20:.1f} MiB", flush=True)
    show_us(f"{DECISIONS:,} decisions, no errors", seconds)
    print(f"  over 1 ms: {np.mean(seconds > 1e-3):.4%}")


if __name__ == "__main__":
    run_sections(__doc__, {"start-up": start_up, "stop": stop, "soak": soak})
