"""How quickly slots are decided: alone, at a controller's pace, through the client, in batches, beside other work."""

import io
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle
from pathlib import Path
from typing import Any

import httpx
import numpy as np

import backhaul
from backhaul_client import Client, _quick_json
from benchmarks.baselines import Floats
from benchmarks.harness import (
    BUFFERED,
    KEY,
    WITH_BAND,
    Connection,
    baseline_server,
    chosen_sections,
    interleaved,
    post,
    quietest_median,
    rayleigh_db,
    service,
    show_ratio,
    show_us,
    slot_requests,
    timed,
)
from tests.support.closed_loop.air import draw_slots
from tests.support.server import Server, until

ROUNDS = 100  # Many short ones, so that each call meets the machine's quiet spells.
SLOT_S = 1e-3


def deciding(connection: Connection, requests: Sequence[bytes]) -> Callable[[], object]:
    turns = cycle(requests)
    return lambda: connection.send(next(turns))


def show_ratios(name: str, above: Floats, below: Floats) -> None:
    show_ratio(name, np.median(above) / np.median(below))
    show_ratio("the same in the quietest rounds", quietest_median(above, ROUNDS) / quietest_median(below, ROUNDS))


def single_posts(server: Server, id: str) -> None:
    print("POST /select-mode, buffered and with state")
    with (
        baseline_server("bare_asgi") as bare_port,
        baseline_server("empty_route") as empty_port,
        service(uds=True) as local,
        service("--workers", "2") as pair,
    ):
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
        seconds = interleaved(calls, ROUNDS, each=200)
    for name, taken in seconds.items():
        show_us(name, taken)
    show_ratios("time over the empty route's", seconds["Backhaul"], seconds["empty FastAPI route"])
    show_ratios("time over bare ASGI's", seconds["Backhaul"], seconds["bare ASGI"])


def kinds_of_requests(server: Server, with_grants: bool = False) -> dict[str, list[bytes]]:
    """For each kind of policy, slots with the state that the last reply would have left."""
    by_kind = {}
    kinds: dict[str, dict[str, Any]] = {"Shannon": {}, "modem": {"modem": {}}, "shares": {"shares": [2, 1]}}
    with_antennas = WITH_BAND["channel"] | {"mean_snr_db": [35, -9, -9], "antennas": 4}
    kinds |= {"13 subbands": WITH_BAND, "13 subbands, 4 antennas": WITH_BAND | {"channel": with_antennas}}
    if with_grants:
        kinds["13 subbands, with grants"] = WITH_BAND | {"carrier": {"blocks": 52}}
    for name, more in kinds.items():
        body, requests = {"calibration_id": server.post("/calibrate", BUFFERED | more)["id"], "state": None}, []
        for slot, csi in enumerate(reports_of(more, 1001)):
            asked = body | {"csi": csi, "slot": slot}
            requests.append(post("/select-mode", asked))
            body["state"] = server.post("/select-mode", asked)["state"]
        by_kind[name] = requests[1:]
    return by_kind


def kinds_of_policy(server: Server, _: str) -> None:
    print("POST /select-mode, with state")
    by_kind = kinds_of_requests(server, with_grants=True)
    calls = {name: deciding(Connection(server.port), requests) for name, requests in by_kind.items()}
    seconds = interleaved(calls, ROUNDS, each=200)
    for name, taken in seconds.items():
        show_us(name, taken)
    for name in ("modem", "shares"):
        show_ratios(f"{name}, time over Shannon's", seconds[name], seconds["Shannon"])
    for name in ("13 subbands", "13 subbands, 4 antennas"):
        show_ratios(f"{name}, time over a flat modem's", seconds[name], seconds["modem"])
    show_ratios("with grants, time over without", seconds["13 subbands, with grants"], seconds["13 subbands"])


def reports_of(scenario: dict[str, Any], count: int) -> list[dict[str, Any]]:
    if "band" not in scenario:
        return [{"snr_db": row} for row in rayleigh_db(count)]
    slots = draw_slots(scenario, count, np.random.default_rng(0))
    if "antennas" not in scenario["channel"]:
        return [{"snr_db": rows} for rows in slots.reported_db.tolist()]
    pairs = zip(slots.reported_db.tolist(), slots.reported_correlation.tolist(), strict=True)
    return [{"snr_db": rows, "correlation": correlation} for rows, correlation in pairs]


def each_slot(call: Callable[[], object], slots: int) -> Floats:
    """Seconds for each call, made as a slot begins. Slots that begin while a reply is awaited are left out."""
    seconds = np.empty(slots)
    for index in range(slots):
        time.sleep(SLOT_S - time.perf_counter() % SLOT_S)
        (seconds[index],) = timed(call, 1)
    return seconds


def paced_posts(server: Server, id: str) -> None:
    """Between slots the service sleeps and its caches cool, so this is slower than one request after another."""
    print("POST /select-mode, one each millisecond")
    with baseline_server("bare_asgi") as bare_port:
        ports = {"bare ASGI": bare_port, "Backhaul": server.port}
        calls = {name: deciding(Connection(port), slot_requests(id)) for name, port in ports.items()}
        turns = [{name: each_slot(call, 200) for name, call in calls.items()} for _ in range(ROUNDS + 1)]
    seconds = {name: np.concatenate([turn[name] for turn in turns[1:]]) for name in calls}
    for name, taken in seconds.items():
        show_us(name, taken)
    show_ratios("time over bare ASGI's", seconds["Backhaul"], seconds["bare ASGI"])
    for name, taken in seconds.items():
        print(f"  => later than 1 ms, {name}: {np.mean(taken > SLOT_S):.3%} of {len(taken):,}")


def through_the_client(server: Server, id: str) -> None:
    print("One slot through the Python client")
    rows = cycle(rayleigh_db(1000))
    body = {"calibration_id": id, "state": {"backlog_bits": [90000.5, 70000.5]}, "slot": 17}
    in_process = backhaul.calibrate(buffer=BUFFERED["buffer"]).scheduler()
    with (
        baseline_server("empty_route") as empty_port,
        httpx.Client(base_url=f"http://127.0.0.1:{empty_port}") as plain,
        Client(server.url, api_key=KEY) as client,
        client.scheduler(id) as over_http,
        client.scheduler(id, stream=True) as over_stream,
    ):

        def without_msgspec() -> object:
            decoder, _quick_json._DECODER = _quick_json._DECODER, None
            decision = over_http.decide(snr_db=next(rows))
            _quick_json._DECODER = decoder
            return decision

        calls: dict[str, Callable[[], object]] = {
            "httpx POST to the empty route": lambda: plain.post(
                "/select-mode", json={"csi": {"snr_db": next(rows)}, **body}
            ),
            "a raw socket's POST": deciding(Connection(server.port), slot_requests(id)),
            "decide, HTTP": lambda: over_http.decide(snr_db=next(rows)),
            "decide, HTTP, without msgspec": without_msgspec,
            "decide_within, HTTP": lambda: over_http.decide_within(1.0, snr_db=next(rows)),
            "select_mode": lambda: client.select_mode(id, snr_db=next(rows), state=over_http.state, slot=17),
            "decide, stream": lambda: over_stream.decide(snr_db=next(rows)),
            "decide_within, stream": lambda: over_stream.decide_within(1.0, snr_db=next(rows)),
            "decide, in process": lambda: in_process.decide(snr_db=next(rows)),
        }
        seconds = interleaved(calls, ROUNDS, each=100)
    for name, taken in seconds.items():
        show_us(name, taken)
    for name in ("decide, stream", "decide_within, stream"):
        show_ratios(f"{name}, times faster than httpx", seconds["httpx POST to the empty route"], seconds[name])
    for name in (
        "decide, HTTP",
        "decide, HTTP, without msgspec",
        "decide_within, HTTP",
        "decide, stream",
        "decide_within, stream",
    ):
        show_ratios(f"{name}, time over a raw socket's", seconds[name], seconds["a raw socket's POST"])
    show_ratios("in process, times faster than the stream", seconds["decide, stream"], seconds["decide, in process"])


def batch_request(id: str, rows: int) -> bytes:
    return post("/select-mode/batch", {"csi": {"snr_db": rayleigh_db(rows)}, "calibration_id": id})


def in_batches(server: Server, id: str) -> None:
    print("10,000 slots")
    connection = Connection(server.port)
    single, batch = deciding(connection, slot_requests(id)), deciding(connection, [batch_request(id, 10_000)])
    seconds = interleaved({"singly": lambda: timed(single, 10_000), "in one batch": batch}, rounds=7, each=1)
    for name, taken in seconds.items():
        print(f"  {name:<46} {np.median(taken) * 100:.2f} µs a slot")
    show_ratio("times faster", np.median(seconds["singly"]) / np.median(seconds["in one batch"]))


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
        show_ratio("p99 over idle", ratio)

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


SECTIONS = {
    "single": single_posts,
    "kinds": kinds_of_policy,
    "paced": paced_posts,
    "client": through_the_client,
    "batch": in_batches,
    "busy": beside_other_work,
}


def main() -> None:
    chosen = chosen_sections(__doc__, SECTIONS)
    with service() as server:
        id = server.post("/calibrate", BUFFERED)["id"]
        for name in chosen:
            SECTIONS[name](server, id)


if __name__ == "__main__":
    main()
