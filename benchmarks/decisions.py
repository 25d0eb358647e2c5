"""How quickly slots are decided: alone, through the client, in batches, and while other work runs."""

import io
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle
from pathlib import Path

import httpx
import numpy as np

from backhaul_client import Client
from benchmarks.baselines import Floats
from benchmarks.bench import (
    BUFFERED,
    KEY,
    Connection,
    baseline_server,
    interleaved,
    post,
    rayleigh_db,
    service,
    show_ratio,
    show_us,
    slot_requests,
    timed,
)
from tests.server import Server, until


def deciding(connection: Connection, requests: Sequence[bytes]) -> Callable[[], object]:
    turns = cycle(requests)
    return lambda: connection.send(next(turns))


def single_posts(server: Server, id: str, empty_port: int) -> None:
    print("POST /select-mode, buffered and with state")
    with baseline_server("bare_asgi") as bare_port, service(uds=True) as local, service("--workers", "2") as pair:
        for other in (local, pair):
            other.post("/calibrate", BUFFERED)
        time.sleep(3)  # Their helpers are still loading.
        addresses: dict[str, int | Path] = {
            "bare ASGI": bare_port,
            "empty FastAPI route": empty_port,
            "Backhaul": server.port,
            "Backhaul, Unix socket": local.log_file.with_name("socket"),
            "Backhaul, two workers": pair.port,
        }
        calls = {name: deciding(Connection(address), slot_requests(id)) for name, address in addresses.items()}
        seconds = interleaved(calls, rounds=20, each=1000)
    for name, taken in seconds.items():
        show_us(name, taken)
    ours = np.median(seconds["Backhaul"])
    show_ratio("time over the empty route's", ours / np.median(seconds["empty FastAPI route"]), "at most 1")
    show_ratio("time over bare ASGI's", ours / np.median(seconds["bare ASGI"]))


def through_the_client(server: Server, id: str, empty_port: int) -> None:
    print("One slot through the Python client")
    rows = cycle(rayleigh_db(1000))
    body = {"calibration_id": id, "state": {"backlog_bits": [90000.5, 70000.5]}, "slot": 17}
    with (
        httpx.Client(base_url=f"http://127.0.0.1:{empty_port}") as plain,
        Client(server.url, api_key=KEY) as client,
        client.scheduler(id) as over_http,
        client.scheduler(id, stream=True) as over_stream,
    ):
        calls: dict[str, Callable[[], object]] = {
            "httpx POST to the empty route": lambda: plain.post(
                "/select-mode", json={"csi": {"snr_db": next(rows)}, **body}
            ),
            "decide, HTTP": lambda: over_http.decide(snr_db=next(rows)),
            "decide, stream": lambda: over_stream.decide(snr_db=next(rows)),
            "decide_within, stream": lambda: over_stream.decide_within(1.0, snr_db=next(rows)),
        }
        seconds = interleaved(calls, rounds=20, each=500)
    for name, taken in seconds.items():
        show_us(name, taken)
    ratio = np.median(seconds["httpx POST to the empty route"]) / np.median(seconds["decide, stream"])
    show_ratio("times faster over the stream", ratio, "at least 3")


def batch_request(id: str, rows: int) -> bytes:
    return post("/select-mode/batch", {"csi": {"snr_db": rayleigh_db(rows)}, "calibration_id": id})


def in_batches(server: Server, id: str) -> None:
    print("10,000 slots")
    connection = Connection(server.port)
    single, batch = deciding(connection, slot_requests(id)), deciding(connection, [batch_request(id, 10_000)])
    seconds = interleaved({"singly": lambda: timed(single, 10_000), "in one batch": batch}, rounds=7, each=1)
    for name, taken in seconds.items():
        print(f"  {name:<46} {np.median(taken) * 100:.2f} µs a slot")
    show_ratio("times faster", np.median(seconds["singly"]) / np.median(seconds["in one batch"]), "at least 25")


def send_timed(port: int, request: bytes) -> float:
    connection = Connection(port)
    return float(timed(lambda: connection.send(request), 1)[0])


def beside_other_work(server: Server, id: str) -> None:
    """The other work is sent from another process, so that it does not disturb the measuring one."""
    decide = deciding(Connection(server.port), slot_requests(id))

    with ProcessPoolExecutor(1) as sender:

        def during(request: bytes) -> tuple[Floats, float]:
            other, seconds = sender.submit(send_timed, server.port, request), []
            while not other.done():
                seconds.append(timed(decide, 5))
            return np.concatenate(seconds), other.result()

        print("Decisions while an evaluation and a buffered calibration run")
        idle, busy = [], []
        for turn in range(8):
            idle.append(timed(decide, 10_000))
            place = f"/evaluations/{server.post('/evaluations', {'slots': 1e10, 'sweep': {'d0_m': [50, 100]}})['id']}"
            until(lambda: server.get(place)["progress"]["fraction"])
            busy.append(during(post("/calibrate", {"buffer": {"limit_bits": 500_000 + turn}}))[0])
            server.http.delete(place)
            time.sleep(1)
        show_us("idle", np.concatenate(idle))
        show_us("busy", np.concatenate(busy))
        ratio = np.percentile(np.concatenate(busy), 99) / np.percentile(np.concatenate(idle), 99)
        show_ratio("p99 over idle", ratio, "at most 2")

        print("Decisions during one large request")
        file = io.BytesIO()
        np.savetxt(file, rayleigh_db(10**6), "%.3f", ",")
        for name, request in {
            "batch of 10,000": batch_request(id, 10_000),
            "batch of 100,000": batch_request(id, 100_000),
            "upload of 1,000,000 rows": post("/traces?unit=snr_db", file.getvalue()),
        }.items():
            runs = [during(request) for _ in range(5)]
            show_us(
                f"{name}, taking {np.median([taken for _, taken in runs]) * 1e3:.0f} ms",
                np.concatenate([s for s, _ in runs]),
            )


def main() -> None:
    with service() as server, baseline_server("empty_route") as empty_port:
        id = server.post("/calibrate", BUFFERED)["id"]
        single_posts(server, id, empty_port)
        through_the_client(server, id, empty_port)
        in_batches(server, id)
        beside_other_work(server, id)


if __name__ == "__main__":
    main()
