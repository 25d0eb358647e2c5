"""Start-up time, and a million decisions on one connection with memory watched."""

import json
import os
import tempfile
import time

import numpy as np
import psutil

from benchmarks.harness import BUFFERED, Connection, post, rayleigh_db, run_sections, service, show_us

DECISIONS, STRETCH = 10**6, 10**5


def start_up() -> None:
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        for name in ("first start, compiling", "later start"):
            started_at = time.perf_counter()
            with service():
                print(f"{name}: ready after {time.perf_counter() - started_at:.1f} s")
        del os.environ["NUMBA_CACHE_DIR"]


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
    run_sections(__doc__, {"start-up": start_up, "soak": soak})
