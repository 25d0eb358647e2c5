"""A controller's slots, and the service's memory, while greedy callers send the largest requests that are allowed.

Needs Linux. The callers stand for other machines, so they give way to the controller as the helpers do.
"""

import asyncio
import io
import os
import re
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import orjson
import psutil
from websockets.frames import Opcode

from backhaul.readers.limits import MAX_FILE_BYTES, MAX_ROWS
from backhaul.schemas.csi import MAX_INLINE_TRACE_ROWS
from backhaul.schemas.report import MAX_BATCH_ROWS
from benchmarks.baselines import Floats
from benchmarks.decisions import deciding, each_slot
from benchmarks.harness import (
    BUFFERED,
    KEY,
    TABLE_I_DB,
    Connection,
    chosen_sections,
    post,
    service,
    slot_requests,
    timed,
)
from tests.support.exhaustion import idle_callers, masked, raw_streams
from tests.support.server import Server

LOAD_S, IDLE_S, SETTLE_S = 13, 3, 3
MIB = 2**20
STREAMS = 990  # Nearly all that a worker admits.
FLOOD = 2000  # They fit the queue of the listening socket. More would wait for TCP to try again, and so come slower.
MAX_GROWTH_MIB, MAX_CONNECTION_MIB, MAX_SERVICE_MIB = 256, 2.5, 8192  # As docs/operations.md states them.


class Callers(NamedTuple):
    number: int
    request: Callable[[str], bytes]
    """Given the id of the longest stored trace."""
    patience_s: float | None = None


def levels_db(rows: int) -> Floats:
    levels: Floats = TABLE_I_DB + 10 * np.log10(np.random.default_rng(0).exponential(size=(rows, 3)))
    return levels


def as_json(document: object) -> bytes:
    return orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY)


def largest_batch(_: str) -> bytes:
    coefficients = np.random.default_rng(0).normal(scale=1e-6, size=(MAX_BATCH_ROWS, 3, 2))
    return post("/select-mode/batch", as_json({"csi": {"h": coefficients}, "mu": 0.9}))


def largest_upload(_: str) -> bytes:
    table = np.zeros((MAX_ROWS, MAX_FILE_BYTES // (8 * MAX_ROWS)))
    table[:, :3] = levels_db(MAX_ROWS)
    np.save(file := io.BytesIO(), table)
    return post("/traces?unit=snr_db&columns=0,1,2", file.getvalue())


def longest_inline_trace(_: str) -> bytes:
    return post("/calibrate/preview", as_json({"channel": {"trace": {"snr_db": levels_db(MAX_INLINE_TRACE_ROWS)}}}))


MIXES = {
    "batches": [Callers(48, largest_batch)],
    "uploads": [Callers(16, largest_upload)],
    "evaluations": [Callers(16, lambda id: post("/evaluations", {"channel": {"trace_id": id}, "slots": 1000}))],
    "previews": [
        Callers(4, longest_inline_trace),
        Callers(4, lambda _: post("/calibrate/preview", {})),
        Callers(8, lambda id: post("/calibrate/preview", {"channel": {"trace_id": id}, **BUFFERED}), patience_s=2),
    ],
}
MIXES["all"] = [callers for mix in MIXES.values() for callers in mix]

_prepared: list[tuple[Callers, bytes]] = []


def prepare(mix: str, trace_id: str) -> None:
    os.nice(10)
    os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    _prepared[:] = [(callers, callers.request(trace_id)) for callers in MIXES[mix]]


async def ask(port: int, request: bytes) -> int:
    """The status. Like most clients, it sends the whole request before it looks at the reply."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port, limit=MIB)
    with closing(writer):
        try:
            for start in range(0, len(request), MIB):
                writer.write(request[start : start + MIB])
                await writer.drain()
            head = await reader.readuntil(b"\r\n\r\n")
            (missing_bytes,) = map(int, re.findall(rb"content-length: (\d+)", head))
            while missing_bytes and (piece := await reader.read(MIB)):
                missing_bytes -= len(piece)
            return int(head.split()[1])
        finally:
            writer.transport.abort()


def press(port: int) -> Counter[str]:
    """Each caller asks again as soon as it may. Gives what came of the requests."""
    outcomes: Counter[str] = Counter()

    async def keep_asking(request: bytes, patience_s: float | None) -> None:
        while True:
            try:
                outcome = str(await asyncio.wait_for(ask(port, request), patience_s))
            except TimeoutError:
                outcome = "abandoned"
            except ConnectionError:
                outcome = "cut off"
            outcomes[outcome] += 1
            await asyncio.sleep(1 if outcome == "429" else 0)

    async def all_at_once() -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(LOAD_S), asyncio.TaskGroup() as group:
                for callers, request in _prepared:
                    for _ in range(callers.number):
                        group.create_task(keep_asking(request, callers.patience_s))

    asyncio.run(all_at_once())
    return outcomes


def memory_mib(process_id: int, field: str) -> float:
    """VmRSS is what is resident now, and VmHWM its peak. 0 for a process that has ended."""
    with suppress(OSError):
        for kib in re.findall(rf"{field}:\s+(\d+)", Path(f"/proc/{process_id}/status").read_text()):
            return int(kib) / 1024
    return 0.0


class Spell(NamedTuple):
    paced_s: Floats
    back_to_back_s: Floats
    service_mib: float


def decide_for(seconds: float, decide: Callable[[], object], server: Server) -> Spell:
    """Slots at a controller's pace, and one after another, by turns. Memory is read in between."""
    paced, back_to_back, service_mib = [], [], 0.0
    end_at = time.monotonic() + seconds
    while time.monotonic() < end_at:
        paced.append(each_slot(decide, 60))
        back_to_back.append(timed(decide, 400))
        family: Sequence[psutil.Process] = [psutil.Process(server.process.pid), *server.family()]
        service_mib = max(service_mib, sum(memory_mib(process.pid, "VmRSS") for process in family))
    return Spell(np.concatenate(paced), np.concatenate(back_to_back), service_mib)


def show_p99(name: str, idle_s: Floats, loaded_s: Floats) -> None:
    idle_us, loaded_us = (np.percentile(seconds, 99) * 1e6 for seconds in (idle_s, loaded_s))
    figures = f"p99 {idle_us:5.0f} µs idle, {loaded_us:5.0f} µs loaded, worst {loaded_s.max() * 1e3:4.0f} ms"
    print(f"  {name:<24} {figures}  => {loaded_us / idle_us:.2f} times")


def run_mix(mix: str, server: Server, decide: Callable[[], object], trace_id: str) -> Spell:
    with ProcessPoolExecutor(1, initializer=prepare, initargs=(mix, trace_id)) as callers:
        callers.submit(os.getpid).result()
        time.sleep(SETTLE_S)
        idle = decide_for(IDLE_S, decide, server)
        pressing = callers.submit(press, server.port)
        loaded = decide_for(LOAD_S, decide, server)
        print(f"{mix}: {', '.join(f'{count} × {outcome}' for outcome, count in sorted(pressing.result().items()))}")
    show_p99("a slot each millisecond", idle.paced_s, loaded.paced_s)
    show_p99("slots back to back", idle.back_to_back_s, loaded.back_to_back_s)
    print(f"  all processes together   {loaded.service_mib:.0f} MiB", flush=True)
    for job in server.get("/evaluations?limit=1000")["items"]:
        server.http.delete(f"/evaluations/{job['id']}")
    return loaded


def hold_connections() -> None:
    """The most that one can hold is the longest message, and all but the end of another."""
    longest = masked(Opcode.TEXT, bytes(MIB))
    with service() as server:
        time.sleep(SETTLE_S)
        at_rest_mib = memory_mib(server.process.pid, "VmRSS")
        with raw_streams(server.port, STREAMS, KEY) as streams:
            idle_mib = memory_mib(server.process.pid, "VmRSS") - at_rest_mib
            for stream in streams:
                stream.sendall(longest + longest[:-1])
            time.sleep(SETTLE_S)
            full_mib = memory_mib(server.process.pid, "VmHWM") - at_rest_mib
    print(f"{STREAMS} streams: {idle_mib:.0f} MiB when idle, and {full_mib:.0f} MiB when each holds all that it can")
    print(f"=> {full_mib / STREAMS:.2f} MiB for each; the cap is {MAX_CONNECTION_MIB}")


def flood(port: int, request: bytes) -> float:
    """The seconds that a newcomer then waits for its decision."""
    with idle_callers(port, FLOOD):
        return float(timed(lambda: Connection(port).send(request), 1)[0])


def withstand_flood() -> None:
    request = post("/select-mode", {"mu": 0.9, "csi": {"snr_db": TABLE_I_DB.tolist()}})
    with service() as server, ProcessPoolExecutor(1) as callers:
        callers.submit(os.getpid).result()
        time.sleep(SETTLE_S)
        decide = deciding(Connection(server.port), [request])
        idle_s = each_slot(decide, 1000)
        flooding, loaded_s = callers.submit(flood, server.port, request), []
        while not flooding.done():
            loaded_s.append(each_slot(decide, 20))
    print(f"{FLOOD:,} idle callers at once: a newcomer behind them waits {flooding.result():.2f} s")
    show_p99("a slot each millisecond", idle_s, np.concatenate(loaded_s))


def run_mixes(chosen: Sequence[str]) -> None:
    with service() as server:
        decide = deciding(Connection(server.port), slot_requests(server.post("/calibrate", BUFFERED)["id"]))
        decide()  # A connection that has never been used is soon closed.
        at_rest_mib = memory_mib(server.process.pid, "VmRSS")
        Connection(server.port).send(largest_upload(""))
        (trace,) = server.get("/traces")["items"]
        service_mib = max(run_mix(mix, server, decide, trace["id"]).service_mib for mix in chosen)
        growth_mib = memory_mib(server.process.pid, "VmHWM") - at_rest_mib
        print(
            f"=> The worker grew by at most {growth_mib:.0f} MiB, from {at_rest_mib:.0f}; the cap is {MAX_GROWTH_MIB}"
        )
        print(f"=> All processes together took at most {service_mib:.0f} MiB; the cap is {MAX_SERVICE_MIB}")
        peaks_mib = sorted(round(memory_mib(process.pid, "VmHWM")) for process in server.family())
        print(f"=> The peaks of the other processes, each by itself: {', '.join(map(str, peaks_mib))} MiB")


if __name__ == "__main__":
    sections = chosen_sections(__doc__, [*MIXES, "connections"])
    if mixes := [name for name in sections if name in MIXES]:
        run_mixes(mixes)
    if "connections" in sections:
        hold_connections()
        withstand_flood()
