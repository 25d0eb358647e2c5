"""This checkout beside an earlier commit, in turns: the first start, calibrations, decisions, simulations, the tests.

The commit is that of BASELINE_COMMIT, by default release 0.6.0. Both use the libraries that are installed here.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.decisions import deciding, kinds_of_requests
from benchmarks.harness import BUFFERED, KEY, OLD_REPORTS, WITH_BAND, Connection, chosen_sections, interleaved
from tests.support.server import BACKHAUL, Server

ROOT = Path(__file__).parents[1]
README_CALIBRATION = {"modem": {}, "band": {}, "channel": {"mean_snr_db": [35, 0, 0]}, **BUFFERED}
_POOR = {"modem": {}, "band": {}, "reports": {"age_slots": 2, "error_db": 1, "phase_error_deg": 10}, "shares": [1, 1]}
_ROOFTOPS = {"fading": {"model": "rician", "k_db": 10}, "delay_spread_ns": 100, "doppler_hz": 5, "antennas": 4}
HEAVY = {
    "13 subbands, 5 slots": _POOR
    | {"channel": WITH_BAND["channel"] | {"doppler_hz": 10}, "buffer": {"mean_delay_slots": 5}},
    "4 antennas, 15 slots": _POOR
    | {"channel": _ROOFTOPS | {"mean_snr_db": [35, -3, -9]}, "shares": [2, 1], "buffer": {"mean_delay_slots": 15}},
    "32 subbands, 8 antennas, 3 slots": _POOR
    | {
        "band": {"subbands": 32},
        "channel": {"mean_snr_db": [35, -9, -12], "delay_spread_ns": 300, "doppler_hz": 5, "antennas": 8},
        "buffer": {"mean_delay_slots": 3},
    },
}
# It times each line that it is sent, with nothing but the public names.
_TIMER = """
import sys, time, backhaul, backhaul_client
for line in sys.stdin:
    code, started_at = compile(line, "line", "exec"), time.perf_counter()
    exec(code)
    print(time.perf_counter() - started_at, flush=True)
"""

Trees = Mapping[str, Path]
"""The earlier one first."""


def _program(tree: Path, *command: str, **variables: str) -> list[str]:
    variables |= {"PYTHONPATH": f"{tree / 'service'}:{tree / 'clients' / 'python'}", "OPENBLAS_NUM_THREADS": "1"}
    return ["env", *(f"{name}={value}" for name, value in variables.items()), *command]


@contextmanager
def _service(tree: Path, **variables: str) -> Iterator[Server]:
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder), program=_program(tree, *BACKHAUL, **variables), api_keys=KEY) as server,
    ):
        yield server


@contextmanager
def _timer(tree: Path) -> Iterator[Callable[[str], float]]:
    def seconds_for(line: str) -> float:
        assert process.stdout
        print(line, file=process.stdin, flush=True)
        return float(process.stdout.readline())

    command = _program(tree, sys.executable, "-c", _TIMER)
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield seconds_for


def _show(name: str, before: Any, now: Any, unit: str = "s") -> None:
    before, now = np.median(before), np.median(now)
    print(f"  {name:<46} {before:8.1f} {now:8.1f} {unit:<3} {before / now:5.2f} times as fast", flush=True)


def _compare(trees: Trees, name: str, set_up: str, line: str, rounds: int, unit: str = "s", scale: float = 1) -> None:
    with ExitStack() as stack:
        timers = [stack.enter_context(_timer(tree)) for tree in trees.values()]
        for timer in timers:
            timer(set_up)
        before, now = scale * np.transpose([[timer(line) for timer in timers] for _ in range(rounds)])
        _show(name, before, now, unit)


def first_start(trees: Trees) -> None:
    def once(tree: Path) -> tuple[float, float]:
        with tempfile.TemporaryDirectory() as cache:
            started_at = time.perf_counter()
            with _service(tree, NUMBA_CACHE_DIR=cache) as server:
                ready_s = time.perf_counter() - started_at
                server.post("/calibrate", README_CALIBRATION)
                return ready_s, time.perf_counter() - started_at

    ready_s, answered_s = np.transpose([[once(tree) for tree in trees.values()] for _ in range(3)])
    _show("A first start, until ready", *ready_s)
    _show("Until the README's calibration is answered", *answered_s)


def calibrations(trees: Trees) -> None:
    for name, body in HEAVY.items():
        _compare(trees, name, "backhaul.calibrate(modem={}, band={})", f"backhaul.calibrate(**{body})", rounds=3)


def decisions(trees: Trees) -> None:
    with ExitStack() as stack:
        servers = [stack.enter_context(_service(tree)) for tree in trees.values()]
        by_server = [kinds_of_requests(server) for server in servers]
        for kind, requests in by_server[0].items():
            calls = {
                name: deciding(Connection(server.port), requests) for name, server in zip(trees, servers, strict=True)
            }
            before, now = interleaved(calls, rounds=50, each=200).values()
            _show(f"POST, {kind}", before * 1e6, now * 1e6, "µs")

        slots = "for _ in range(200): decision = scheduler.decide(snr_db=snr_db)"
        client = f"client = backhaul_client.Client({servers[0].url!r}, api_key={KEY!r})"
        over_http = f"{client}; scheduler = client.scheduler(client.calibrate(**{BUFFERED})); snr_db = [44, 14, 12]"
        _compare(trees, "The client's decide, over HTTP", over_http, slots, 30, "µs", 1e6 / 200)
    for kind, body in {"Shannon": {}, "modem": {"modem": {}}, "13 subbands": WITH_BAND}.items():
        snr_db = [35, 0, -2] if body is WITH_BAND else [44, 14, 12]  # Near the means, or it would go stale.
        in_process = f"scheduler = backhaul.calibrate(**{body | BUFFERED}).scheduler(); snr_db = {snr_db}"
        _compare(trees, f"The library's decide, {kind}", in_process, slots, 200, "µs", 1e6 / 200)
        _compare(trees, "  and its report", in_process, slots + "; scheduler.report(decision)", 200, "µs", 1e6 / 200)


def simulations(trees: Trees) -> None:
    kinds: dict[str, tuple[dict[str, Any], float]] = {
        "Shannon": ({}, 15e6),
        "modem": ({"modem": {}}, 3e6),
        "shares": ({"shares": [2, 1]}, 3e6),
        "modem, old reports": (OLD_REPORTS, 3e6),
        "13 subbands": (WITH_BAND, 5e5),
    }
    for kind, (body, slots) in kinds.items():
        evaluate = f"backhaul.evaluate(**{json.dumps(body | BUFFERED)}, progress=False, slots="
        _compare(trees, f"Evaluating {slots:,.0f} slots, {kind}", f"{evaluate}1000)", f"{evaluate}{slots})", rounds=3)


def quick_tests(trees: Trees) -> None:
    """With no kernel compiled, as in a new clone."""

    def seconds_for(tree: Path) -> float:
        on_every_core = "--numprocesses=logical", "--dist=loadgroup", "--no-loadscope-reorder"
        with tempfile.TemporaryDirectory() as cache:
            command = _program(tree, sys.executable, "-m", "pytest", "-q", *on_every_core, NUMBA_CACHE_DIR=cache)
            started_at = time.perf_counter()
            verdict = subprocess.check_output(command, cwd=tree, text=True).splitlines()[-1]
            print(f"  {verdict}", flush=True)
            return time.perf_counter() - started_at

    before_s, now_s = map(seconds_for, trees.values())
    _show("The quick tests", before_s, now_s)


SECTIONS = {
    "first-start": first_start,
    "calibrations": calibrations,
    "decisions": decisions,
    "simulations": simulations,
    "tests": quick_tests,
}


def main() -> None:
    chosen, commit = chosen_sections(__doc__, SECTIONS), os.environ.get("BASELINE_COMMIT", "1b91002")
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        print(f"{'':<48} {commit:>8} {'now':>8}")
        for name in chosen:
            SECTIONS[name]({commit: Path(folder), "now": ROOT})


if __name__ == "__main__":
    main()
