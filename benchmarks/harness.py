"""What the benchmarks share: the service as it ships, a lean HTTP connection, and interleaved timing."""

import argparse
import json
import re
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.baselines import Floats
from tests.support.server import BACKHAUL, Server, free_port, until

KEY = "benchmark-key-of-ordinary-length-0123456789"
BUFFERED = {"buffer": {"limit_bits": 400_000}}
OLD_REPORTS = {"channel": {"doppler_hz": 5}, "modem": {}, "reports": {"age_slots": 2, "phase_error_deg": 10}}
WITH_BAND: dict[str, Any] = {"modem": {}, "band": {}, "channel": {"mean_snr_db": [35, 0, 0], "delay_spread_ns": 300}}
TABLE_I_DB = np.array([44.2069, 14.2069, 14.2069])


@contextmanager
def service(*flags: str, uds: bool = False, patch: str = "", **settings: Any) -> Iterator[Server]:
    """With its default validation, logging and metrics, and with a key. `patch` is Python to run in it first."""
    with tempfile.TemporaryDirectory() as folder:
        place = Path(folder)
        program = (sys.executable, "-c", f"{patch}\nfrom backhaul.cli import main; main()") if patch else BACKHAUL
        socket_path = place / "socket" if uds else None
        with Server(place, flags, program=program, uds=socket_path, api_keys=KEY, **settings) as server:
            yield server


@contextmanager
def baseline_server(app: str) -> Iterator[int]:
    """The port of one of the baseline applications, with uvicorn's own overheads off as in the service."""
    port = free_port()
    lean = ["--no-access-log", "--no-proxy-headers", "--no-server-header", "--lifespan", "off", "--log-level", "error"]
    command = [sys.executable, "-m", "uvicorn", f"benchmarks.baselines:{app}", "--port", str(port), *lean]
    with subprocess.Popen([*command, "--timeout-keep-alive", "600"]) as process:
        try:
            until(lambda: _listens(port))
            yield port
        finally:
            process.terminate()


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Connection:
    """One kept-alive socket that adds next to nothing to what it measures."""

    def __init__(self, address: int | Path) -> None:
        if isinstance(address, Path):
            self._socket = socket.socket(socket.AF_UNIX)
            self._socket.connect(str(address))
        else:
            self._socket = socket.create_connection(("127.0.0.1", address))
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, request: bytes) -> list[bytes]:
        """The reply, in the pieces in which it came."""
        self._socket.sendall(request)
        pieces = [self._socket.recv(2**16)]
        if not pieces[0].startswith(b"HTTP/1.1 20"):
            raise RuntimeError(pieces[0][:500])
        if length := re.search(rb"content-length: (\d+)", pieces[0]):
            missing = pieces[0].index(b"\r\n\r\n") + 4 + int(length[1]) - len(pieces[0])
            while missing:
                pieces.append(self._socket.recv(2**18))
                missing -= len(pieces[-1])
        else:
            while not b"".join(piece[-7:] for piece in pieces[-7:]).endswith(b"\r\n0\r\n\r\n"):
                pieces.append(self._socket.recv(2**18))
        return pieces


def post(path: str, body: Any) -> bytes:
    content = body if isinstance(body, bytes) else json.dumps(body).encode()
    head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {KEY}\r\n"
    return f"{head}Content-Type: application/json\r\nContent-Length: {len(content)}\r\n\r\n".encode() + content


def rayleigh_db(slots: int, seed: int = 0) -> list[list[float]]:
    rows: list[list[float]] = (
        TABLE_I_DB + 10 * np.log10(np.random.default_rng(seed).exponential(size=(slots, 3)))
    ).tolist()
    return rows


def slot_requests(calibration_id: str, count: int = 1000) -> list[bytes]:
    backlogs_bits = np.random.default_rng(1).uniform(0, 200_000, (count, 2)).tolist()
    return [
        post(
            "/select-mode",
            {"csi": {"snr_db": row}, "calibration_id": calibration_id, "state": {"backlog_bits": bits}, "slot": slot},
        )
        for slot, (row, bits) in enumerate(zip(rayleigh_db(count), backlogs_bits, strict=True))
    ]


def timed(call: Callable[[], object], count: int) -> Floats:
    seconds = np.empty(count)
    for index in range(count):
        started_at = time.perf_counter()
        call()
        seconds[index] = time.perf_counter() - started_at
    return seconds


def interleaved(calls: Mapping[str, Callable[[], object]], rounds: int, each: int) -> dict[str, Floats]:
    """Seconds for every call. They take turns, so that a slow spell of the machine falls on all alike."""
    turns = [{name: timed(call, each) for name, call in calls.items()} for _ in range(rounds + 1)]
    return {name: np.concatenate([turn[name] for turn in turns[1:]]) for name in calls}


def quietest_median(seconds: Floats, rounds: int) -> float:
    """The median of one call's times from `interleaved`, over the tenth of its rounds in which it was quickest."""
    by_round = seconds.reshape(rounds, -1)
    quickest = np.argsort(np.median(by_round, axis=1))[: max(1, rounds // 10)]
    return float(np.median(by_round[quickest]))


def show_us(name: str, seconds: Floats) -> None:
    median, p99, p999, most = np.percentile(seconds, [50, 99, 99.9, 100]) * 1e6
    print(f"  {name:<46} median {median:7.0f}  p99 {p99:7.0f}  p99.9 {p999:7.0f}  max {most:7.0f} µs", flush=True)


def show_ratio(name: str, ratio: float | np.floating[Any]) -> None:
    print(f"  => {name}: {ratio:.2f}", flush=True)


def run_sections(description: str | None, sections: Mapping[str, Callable[[], object]]) -> None:
    for name in chosen_sections(description, sections):
        sections[name]()


def chosen_sections(description: str | None, names: Collection[str]) -> list[str]:
    """Those named on the command line, or all."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", metavar="section", help=f"any of {', '.join(names)}; by default all")
    chosen: list[str] = parser.parse_args().sections
    if unknown := [name for name in chosen if name not in names]:
        parser.error(f"there is no section {unknown[0]}; use {', '.join(names)}")
    return chosen or list(names)
