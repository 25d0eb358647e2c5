"""How long a network's plan takes as a job, in how much memory, and what screening the pairs loses."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil

from backhaul.jobs.in_process import make_plan
from backhaul.network.model import Network
from benchmarks.harness import run_sections, service
from tests.network.towns import least_airtimes, request_of, town
from tests.support.server import Server

LOSS_CELLS = 60


def sizes() -> None:
    print("POST /plans until it has succeeded, on two workers; memory is the largest of the service's processes")
    with service(job_workers=2) as server:
        _run(server, 2)  # The workers start.
        for cells in (100, 200, 1000):
            wall_s, cpu_s, peak_bytes = _run(server, cells)
            figures = f"{wall_s:6.1f} s  {cpu_s:6.1f} s of CPU  {peak_bytes / 2**20:4.0f} MiB"
            print(f"  {cells:5,} cells {figures}  load average {os.getloadavg()[0]:.1f}", flush=True)


def _run(server: Server, cells: int) -> tuple[float, float, int]:
    began_at, (cpu_before_s, peak_bytes) = time.perf_counter(), _usage(server)
    path = f"/plans/{server.post('/plans', town(cells))['id']}"
    while server.get(path)["status"] in ("queued", "running"):
        time.sleep(0.25)
        peak_bytes = max(peak_bytes, _usage(server)[1])
    server.get(f"{path}/result")
    return time.perf_counter() - began_at, _usage(server)[0] - cpu_before_s, peak_bytes


def _usage(server: Server) -> tuple[float, int]:
    cpu_s, most_bytes = 0.0, 0
    for process in server.family():
        with suppress(psutil.NoSuchProcess):
            cpu_s += sum(process.cpu_times()[:2])
            most_bytes = max(most_bytes, process.memory_info().rss)
    return cpu_s, most_bytes


def screening() -> None:
    print(f"The airtime of {LOSS_CELLS} cells, against that with every pair calibrated")
    request, began_s = request_of(town(LOSS_CELLS)), time.process_time()
    plan, planned_s = make_plan(request), time.process_time()
    with ThreadPoolExecutor(2) as pool:
        for scheme, least in least_airtimes(Network(request), pool.map).items():
            print(f"  {scheme:<16}{getattr(plan.airtime, scheme) / least - 1:+.3%}")
    print(f"  => every pair takes {(time.process_time() - planned_s) / (planned_s - began_s):.1f} times the CPU")


if __name__ == "__main__":
    run_sections(__doc__, {"sizes": sizes, "screening": screening})
