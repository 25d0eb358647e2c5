"""The scheduler of a whole macro: what it reaches, whether that arrives, and how long its slots and its plans take."""

import itertools
import json
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import backhaul
from backhaul_client import Client
from benchmarks.harness import KEY, interleaved, run_sections, service, show_ratio, show_us
from tests.support.macro.networks import RADIO, draw_network
from tests.support.macro.radio import Radio
from tests.support.macro.trial import Trial, try_network

NETWORKS = 100
REFERENCES = Path(__file__).parents[1] / "tests" / "data" / "networks.json"
SCHEMES = ("ofdma", "non_orthogonal", "relay", "cooperative")
FOUR_LAYERS: dict[str, Any] = {"antennas": 4, "delay_spread_ns": 100, "fading": {"model": "rayleigh"}}
WIDE = {"carrier": {"blocks": 273}}


def references() -> None:
    print("Headrooms, each with its share of the reference's")
    for case in json.loads(REFERENCES.read_text()):
        plan, request = backhaul.plan(**case["request"], progress=False), case["request"]
        figures = [
            f"{getattr(plan.headroom, name):.2f} ({getattr(plan.headroom, name) / case['headroom'][name]:.0%})"
            for name in SCHEMES
        ]
        built = [f"{group.kind} of {len(group.cells)}" for group in plan.groups if group.kind]
        print(
            f"  {case['name']}, {request['antennas']} antennas: {' | '.join(figures)}; {', '.join(built)}", flush=True
        )


def try_seed(seed: int) -> Trial:
    return try_network(draw_network(seed), seed)


def promises() -> None:
    with ProcessPoolExecutor() as pool:
        trials = list(pool.map(try_seed, range(NETWORKS)))
    summarise(trials)
    if any(trial.faults() for trial in trials):
        sys.exit(1)


def summarise(trials: list[Trial]) -> None:
    for seed, trial in enumerate(trials):
        if trial.faults():
            print(f"  Seed {seed}: {', '.join(trial.faults())}; {trial}")
    spreads = {
        "The worst cell's rate over its promise, with full queues": [trial.with_full_queues for trial in trials],
        "The same with traffic": [trial.with_traffic for trial in trials],
        "Our ordinary macro over the rival": [trial.ordinary / trial.rival for trial in trials if trial.rival],
    }
    for title, values in spreads.items():
        print(f"| {title} | " + " | ".join(f"{value:.1%}" for value in np.percentile(values, [0, 50, 100])) + " |")
    print(f"{sum(bool(trial.faults()) for trial in trials)} of {len(trials)} networks have a fault")


def _loop(scheduler: Any, reports: list[dict[str, Any]]) -> Callable[[], None]:
    """Each slot is acknowledged."""
    endless = itertools.cycle(reports)
    return lambda: scheduler.report(scheduler.decide(**next(endless)))


def slots() -> None:
    print("A slot with a full report and feedback, through the client over the stream")
    bodies = {"24 cells": _town(24), "200 cells, 273 blocks": _town(200) | WIDE}
    with service(job_workers=2) as server, Client(server.url, api_key=KEY, timeout_s=3600) as client:
        pair = {name: RADIO[name] for name in ("modem", "band", "carrier")} | {"buffer": {"limit_bits": 400_000}}
        calibration = client.calibrate(**pair, channel={"mean_snr_db": [35, 0, 0], "delay_spread_ns": 100})
        levels_db = [35, 0, 0] + 10 * np.log10(np.random.default_rng(0).exponential(size=(100, 17, 3)))
        calls = {"a pair": _loop(client.scheduler(calibration, stream=True), [{"snr_db": each} for each in levels_db])}
        for title, body in bodies.items():
            client.wait_for_plan(job := client.submit_plan(**body))
            reports = Radio(body, 100).reports
            calls[title] = _loop(client.macro_scheduler(job, stream=True), [{"h": each} for each in reports])
            if title == "24 cells":
                as_lists = [{"h": each[..., None].view(float).tolist()} for each in reports]
                calls["24 cells, as JSON lists"] = _loop(client.macro_scheduler(job, stream=True), as_lists)
        seconds = interleaved(calls, rounds=20, each=100)
    for title, each in seconds.items():
        show_us(title, each)
    medians = {title: np.median(each) for title, each in seconds.items()}
    show_ratio("24 cells over a pair", medians["24 cells"] / medians["a pair"])
    show_ratio("200 cells over 24", medians["200 cells, 273 blocks"] / medians["24 cells"])


def _town(cells: int) -> dict[str, Any]:
    """With shadows, and a quarter of its cells far away, in Rayleigh fading."""
    drawn = draw_network(0, cells, far_share=0.25)
    return {name: drawn[name] for name in ("macro", "cells", "links")} | RADIO | FOUR_LAYERS


def _cost_of_plan(body: dict[str, Any]) -> tuple[float, float, str]:
    """Seconds of CPU, and the MiB by which the process's peak grows, and what was found."""
    backhaul.plan(**body | {name: _town(3)[name] for name in ("cells", "links")}, progress=False)
    began_s, before_kib = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    plan = backhaul.plan(**body, progress=False)
    seconds, peak_kib = time.process_time() - began_s, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    built = sum(bool(group.kind or group.equip) for group in plan.groups)
    return seconds, (peak_kib - before_kib) / 1024, f"{built} groups; {plan.headroom}"


def plans() -> None:
    print("Each in a process of its own, once the kernels are loaded")
    bodies = {
        "24 cells, by frequency": _town(24) | {"sharing": "frequency", "hardware": {"superposition": False}},
        "24 cells": _town(24),
        "200 cells, 273 blocks": _town(200) | WIDE,
    }
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        costs = dict(zip(bodies, pool.map(_cost_of_plan, bodies.values()), strict=True))
    for title, (seconds, mib, found) in costs.items():
        print(f"  {title:<26}{seconds:7.1f} s {mib:5.0f} MiB  {found}")
    show_ratio("Scheduled over by frequency", costs["24 cells"][0] / costs["24 cells, by frequency"][0])
    show_ratio("200 cells over 24", costs["200 cells, 273 blocks"][0] / costs["24 cells"][0])


if __name__ == "__main__":
    run_sections(__doc__, {"references": references, "promises": promises, "slots": slots, "plans": plans})
