"""What each use of uvicorn's and numba's internals buys: the same work with it, and with it patched out."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import cycle
from typing import Any
from unittest import mock

import numpy as np

from backhaul.core.engines import FOR_SIMULATING, ideal
from backhaul.core.kernels import decisions
from backhaul.core.kernels.records import Snr
from backhaul.core.kernels.state.records import FRESH
from backhaul.operations.calibrating import calibrate
from backhaul.schemas.calibration import CalibrateRequest
from backhaul_client import Client
from benchmarks.baselines import Floats
from benchmarks.decisions import SLOT_S, deciding, each_slot, send_timed
from benchmarks.harness import (
    BUFFERED,
    KEY,
    Connection,
    interleaved,
    post,
    rayleigh_db,
    run_sections,
    service,
    show_ratio,
    show_us,
    slot_requests,
)
from tests.support.server import Server

_NO_FAST_PATH = "from backhaul.api.http import fast_path; fast_path.SLOTS_PER_READ = 0"
_NO_PACING = "from backhaul.api.offload.transfer_queue import TransferQueue; TransferQueue.piece_bytes = 2**40"
_SENDERS = 4
_WITHOUT_OPTIONS = """
import numba
njit = numba.njit
numba.njit = lambda *given, **options: njit(*given, **{{name: options[name] for name in options.keys() - {}}})
"""
_COMPILER_PATCHES = {
    "counting references": _WITHOUT_OPTIONS.format(["_nrt"]),
    "with every wrapper": _WITHOUT_OPTIONS.format(["no_cfunc_wrapper", "no_cpython_wrapper"]),
    "with machine code for each function": _WITHOUT_OPTIONS.format(["pipeline_class"]),
    "with numba's boxing": "from backhaul.core.jit import boxing; boxing.box_our_records_quickly = int",
}
_COMPILE_AND_RUN = """
import time, timeit
from backhaul.operations.calibrating import calibrate
from backhaul.core.kernels.records import Snr
from backhaul.operations.warmup import warm_up
from backhaul.schemas.calibration import CalibrateRequest
warm_up()
compiled_s, request = time.process_time(), CalibrateRequest(modem={}, buffer={"limit_bits": 4e5})
policy, channel = calibrate(request, None)[1], request.scenario(None)[0].channel
slots = channel.stretch(0, 0, 10_000)
slot_ns = min(timeit.repeat(lambda: policy.replay(slots), number=1, repeat=100)) * 1e5
decision_us = min(timeit.repeat(lambda: policy.decide(Snr(1e4, 30.0, 20.0), None, 1.0), number=1000, repeat=50)) * 1e3
print(f"{compiled_s:4.0f} s to compile, {slot_ns:5.0f} ns for a modem's slot, {decision_us:4.1f} µs for a decision")
"""


def _with_and_without(stack: ExitStack, patch: str) -> dict[str, tuple[Server, str]]:
    """Two services, each with the id of a calibration."""
    servers = {"with": stack.enter_context(service()), "without": stack.enter_context(service(patch=patch))}
    return {name: (server, server.post("/calibrate", BUFFERED)["id"]) for name, server in servers.items()}


def fast_path() -> None:
    print("Answering a slot at the socket")
    rows, calls = cycle(rayleigh_db(1000)), dict[str, Callable[[], object]]()
    with ExitStack() as stack:
        for name, (server, id) in _with_and_without(stack, _NO_FAST_PATH).items():
            client = stack.enter_context(Client(server.url, api_key=KEY))
            decide = stack.enter_context(client.scheduler(id, stream=True)).decide
            calls[f"POST, {name}"] = deciding(Connection(server.port), slot_requests(id))
            calls[f"stream, {name}"] = partial(lambda decide: decide(snr_db=next(rows)), decide)
        seconds = interleaved(calls, rounds=30, each=200)
    for route in ("POST", "stream"):
        ratio = np.median(seconds[f"{route}, without"]) / np.median(seconds[f"{route}, with"])
        show_ratio(f"{route}, time without over with", ratio)


def pacing() -> None:
    """A slot each millisecond, for as long as other processes' uploads take."""
    print(f"Reading large bodies in pieces, between slots: {_SENDERS} senders of 16 MiB")
    upload = post("/traces?unit=snr_db", b"44,14,14\n" + b" " * 2**24)
    with ExitStack() as stack, ProcessPoolExecutor(_SENDERS) as senders:
        servers = _with_and_without(stack, _NO_PACING)
        seconds: dict[str, list[Floats]] = {name: [] for name in servers}
        for _ in range(8):
            for name, (server, id) in servers.items():
                decide = deciding(Connection(server.port), slot_requests(id))
                others = [senders.submit(send_timed, server.port, upload) for _ in range(_SENDERS)]
                while not all(other.done() for other in others):
                    seconds[name].append(each_slot(decide, 5))
    for name, taken in seconds.items():
        show_us(f"{name}: {np.mean(np.concatenate(taken) > SLOT_S):.2%} late", np.concatenate(taken))


def lanes_and_dispatch() -> None:
    request = CalibrateRequest.model_validate(BUFFERED)
    found, channel = calibrate(request, None)[1], request.scenario(None)[0].channel
    slots, snr = channel.stretch(0, 0, 125_008), Snr(1e4, 30.0, 20.0)
    patched_out: dict[str, tuple[Callable[[], object], Any]] = {
        "Lanes, over a replay": (
            partial(found.replay, slots, shortcuts=FOR_SIMULATING),
            mock.patch.object(ideal, "_LEAD_IN_SLOTS", slots.size),
        ),
        "Skipping numba's dispatch, over 1,000 decisions": (
            lambda: [found.decide(snr, FRESH, 1.0) for _ in range(1000)],
            mock.patch.object(ideal, "_decide", decisions.decide_ideal),
        ),
    }
    for name, (work, patch) in patched_out.items():
        seconds = interleaved({"with": work, "without": patch(lambda: work())}, rounds=10, each=1)
        show_ratio(f"{name}: time without over with", np.median(seconds["without"]) / np.median(seconds["with"]))


def compiler_options() -> None:
    """Each runs at the same time as the code that ships, since the machine's speed drifts over a compilation."""

    def figures_with(patch: str) -> str:
        with tempfile.TemporaryDirectory() as folder:
            variables = os.environ | {"NUMBA_CACHE_DIR": folder}
            return subprocess.check_output([sys.executable, "-c", patch + _COMPILE_AND_RUN], env=variables, text=True)

    print("numba's private options, each from an empty cache")
    with ThreadPoolExecutor(2) as threads:
        for name, patch in _COMPILER_PATCHES.items():
            shipped, patched = threads.map(figures_with, ("", patch))
            print(f"  {name:<38}{patched}  {'  as it ships':<38}{shipped}", end="", flush=True)


if __name__ == "__main__":
    run_sections(
        __doc__, {"fast-path": fast_path, "pacing": pacing, "lanes": lanes_and_dispatch, "compiler": compiler_options}
    )
