"""How long a plan takes as a job, in how much memory, what screening loses, and what the model leaves out."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np
import psutil

from backhaul import read_sites
from backhaul.cli.plan_command import EXAMPLE_SITES
from backhaul.jobs.in_process import make_plan
from backhaul.network import search
from backhaul.network.model import SCHEMES, Network
from benchmarks.harness import run_sections, service
from tests.network.towns import least_airtimes, request_of, town, with_every_link
from tests.support.server import Server

LOSS_CELLS = 60
BY_FREQUENCY: dict[str, Any] = {"sharing": "frequency"}
REAL_MACRO = BY_FREQUENCY | {"modem": {}, "band": {}, "antennas": 4, "delay_spread_ns": 100}
SIZES: dict[str, tuple[dict[str, Any], tuple[int, ...]]] = {
    "by frequency": (BY_FREQUENCY, (200, 1000)),
    "with a modem, a band and four antennas": (REAL_MACRO, (200,)),
    "in turns": ({}, (200, 1000)),
}


def sizes() -> None:
    print("POST /plans until it has succeeded, on two workers; memory is the largest of the service's processes")
    with service(job_workers=2) as server:
        _run(server, town(2))  # The workers start.
        for title, (equipment, counts) in SIZES.items():
            for cells in counts:
                wall_s, cpu_s, peak_bytes = _run(server, town(cells, **equipment))
                figures = f"{wall_s:6.1f} s  {cpu_s:6.1f} s of CPU  {peak_bytes / 2**20:4.0f} MiB"
                print(f"  {cells:5,} cells {figures}  load average {os.getloadavg()[0]:.1f}  {title}", flush=True)


def links() -> None:
    print("200 cells by frequency, as a job on two workers")
    with service(job_workers=2) as server:
        _run(server, town(2))
        modelled = town(200, **BY_FREQUENCY)
        for title, body in {"modelled": modelled, "every link given": with_every_link(modelled)}.items():
            wall_s, cpu_s, _ = _run(server, body)
            print(f"  {title:<18}{wall_s:6.1f} s  {cpu_s:6.1f} s of CPU", flush=True)


def _run(server: Server, body: object) -> tuple[float, float, int]:
    began_at, (cpu_before_s, peak_bytes) = time.perf_counter(), _usage(server)
    path = f"/plans/{server.post('/plans', body)['id']}"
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
    print(f"The headroom of {LOSS_CELLS} cells, against that with every pair calibrated")
    in_turns, by_frequency = request_of(town(LOSS_CELLS)), request_of(town(LOSS_CELLS, **BY_FREQUENCY))
    plan = make_plan(in_turns)
    with ThreadPoolExecutor(2) as pool:
        for scheme, least in least_airtimes(Network(in_turns), pool.map).items():
            print(f"  in turns      {scheme:<16}{getattr(plan.headroom, scheme) * least - 1:+.3%}", flush=True)
    plan = make_plan(by_frequency)
    with patch.multiple(search, _ALL_CALIBRATED=LOSS_CELLS, _ALL_SCREENED=LOSS_CELLS):
        best = make_plan(by_frequency)
    for scheme in SCHEMES:
        print(f"  by frequency  {scheme:<16}{getattr(plan.headroom, scheme) / getattr(best.headroom, scheme) - 1:+.3%}")


def limits() -> None:
    print(
        "The example's headroom with Shannon's rates in Rayleigh fading, and that of schedulers beyond a plan's model"
    )
    sites = read_sites(EXAMPLE_SITES)
    plan = make_plan(request_of(sites.model_dump(include={"macro", "cells"}) | BY_FREQUENCY))
    mean_snr = 10 ** (np.array([cell.mean_snr_db for cell in plan.cells]) / 10)
    snr = mean_snr * np.random.default_rng(0).exponential(size=(20_000, len(mean_snr)))
    demands = np.array([cell.demand_mbps for cell in plan.cells]) / 20  # In bit/s/Hz.
    headrooms = dict(plan.headroom) | {
        "no pairs, split afresh in each slot": _split_each_slot(snr, demands),
        "no pairs, all at once and cancelled in turn": _all_at_once(snr, demands),
    }
    for title, headroom in headrooms.items():
        print(f"  {title:<46}{headroom:.2f}")


def _all_at_once(snr: np.ndarray, demands: np.ndarray) -> float:
    """The capacity region of a multiple-access channel has a bound for each subset of the cells."""
    subsets = np.array(list(product((0, 1), repeat=len(demands)))[1:])
    return min(float(np.log2(1 + snr @ subset).mean() / (demands @ subset)) for subset in subsets)


def _split_each_slot(snr: np.ndarray, demands: np.ndarray) -> float:
    """Each slot's parts give the highest weighted sum, and the weights move until all cells have one headroom."""
    own_snrs = np.geomspace(1e-6, 1e12, 4000)
    worths = np.log1p(own_snrs) - own_snrs / (1 + own_snrs)  # Of a little more band, at that SNR on one's own part.
    weights = np.ones(len(demands))
    for _ in range(60):
        low, high = np.full((2, len(snr), 1), [[[1e-9]], [[1e3]]])
        for _ in range(25):
            price = np.sqrt(low * high)
            parts = snr / np.interp(price / weights, worths, own_snrs)
            low, high = np.where(parts.sum(axis=1, keepdims=True) > 1, (price, high), (low, price))
        parts /= parts.sum(axis=1, keepdims=True)
        headrooms = (parts * np.log2(1 + snr / parts)).mean(axis=0) / demands
        weights *= (headrooms.mean() / headrooms) ** 0.3
    return float(headrooms.min())


if __name__ == "__main__":
    run_sections(__doc__, {"sizes": sizes, "links": links, "screening": screening, "limits": limits})
