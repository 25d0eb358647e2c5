"""Each limit, just exceeded, on a service that has little memory to spare."""

import gzip
import json
import socket
import sys
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

import psutil
import pytest

from tests.support.daemons import frozen
from tests.support.forked import ForkedServer

JSON = {"Content-Type": "application/json"}
SPARE_BYTES = 700 * 2**20


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("the memory cap needs Linux")
    with ForkedServer(
        tmp_path_factory.mktemp("capped"), max_computing=2, max_queued_evaluations=2, max_evaluations=3
    ) as server:
        server.post("/calibrate", {"buffer": {"limit_bits": 4e5}})  # So that a helper is up, and capped too.
        for process in (psutil.Process(server.process.pid), *server.family()):
            process.rlimit(psutil.RLIMIT_AS, (process.memory_info().vms + SPARE_BYTES,) * 2)
        yield server


@pytest.fixture(autouse=True)
def _decisions_go_on(capped):
    yield
    assert capped.post("/select-mode", {"csi": {"snr_db": [44, 14, 2]}, "mu": 0.9})["mode"] == 1


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize(
    ("path", "limit_bytes"),
    [("/select-mode", 2**16), ("/select-mode/batch", 2**25), ("/calibrate", 2**25), ("/traces?unit=gain", 320 * 2**20)],
)
def test_a_long_body_is_refused_before_it_ends(capped, path, limit_bytes, chunked):
    framing = "Transfer-Encoding: chunked" if chunked else f"Content-Length: {limit_bytes + 1}"
    with socket.create_connection(("127.0.0.1", capped.port), timeout=30) as connection:
        connection.sendall(
            f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n{framing}\r\n\r\n".encode()
        )
        for _ in range(limit_bytes // 2**16 + 1 if chunked else 0):
            connection.sendall(b"10000\r\n" + b" " * 2**16 + b"\r\n")
        assert connection.recv(4096).startswith(b"HTTP/1.1 413")


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize(
    ("path", "frame", "limit"),
    [
        ("/select-mode/batch", '{"mu": 0.9, "csi": {"snr_db": [%s]}}', 100_000),
        ("/calibrate/preview", '{"channel": {"trace": {"snr_db": [%s]}}}', 500_000),
    ],
)
def test_rows(capped, path, frame, limit):
    at_limit, over = (frame % ",".join(["[44,14,14]"] * rows) for rows in (limit, limit + 1))
    assert capped.http.post(path, content=at_limit, headers=JSON).status_code == 200
    refused = capped.http.post(path, content=over, headers=JSON)
    assert (refused.status_code, f"at most {limit:,}" in refused.text) == (422, True)


WASTEFUL = {
    "values": lambda: '{"csi": {"gain": [%s0]}}' % ("0," * 16_000_000),
    "bad rows": lambda: json.dumps({"csi": {"gain": [["x", "x", "x"]] * 100_000}}),
    "fields": lambda: json.dumps({str(name): 0 for name in range(500_000)}),
    "long names": lambda: json.dumps({"\U0001f4e1" * 10_000 + str(name): 0 for name in range(199)}),
    "nesting": lambda: "[" * 30_000_000,
}


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("path", ["/select-mode/batch", "/calibrate"])
@pytest.mark.parametrize("body", WASTEFUL.values(), ids=WASTEFUL)
def test_wasteful_json_gets_a_short_refusal(capped, path, body):
    refused = capped.http.post(path, content=body(), headers=JSON)
    assert refused.status_code in (400, 413, 422)
    assert len(refused.content) < 8192


def test_a_file_that_unpacks_past_the_limit(capped):
    bomb = gzip.compress(b"1,2,3\n" * 2**20) * 43
    assert capped.http.post("/traces?unit=gain", content=bomb).status_code == 413


def test_computations_at_once(capped):
    bodies = [{"buffer": {"mean_delay_slots": slots}} for slots in (3, 4, 5)]
    # Frozen, so that no calibration ends before the last request has come.
    with ThreadPoolExecutor(3) as threads, frozen(*capped.background()):
        calls = [threads.submit(capped.http.post, "/calibrate/preview", json=body) for body in bodies]
        wait(calls, 30, FIRST_COMPLETED)
    replies = [call.result() for call in calls]
    assert sorted(reply.status_code for reply in replies) == [200, 200, 429]
    assert max(replies, key=lambda reply: reply.status_code).headers["retry-after"] == "1"


def test_queued_and_stored_evaluations(capped):
    largest = {"slots": 1e10, "sweep": {"d0_m": list(range(50, 2550))}}
    jobs = [capped.post("/evaluations", largest) for _ in range(2)]
    assert "2 unfinished" in capped.http.post("/evaluations", json=largest).json()["detail"]
    for job in jobs:
        capped.post(f"/evaluations/{job['id']}/cancel", None)
    capped.post(f"/evaluations/{capped.post('/evaluations', largest)['id']}/cancel", None)
    refused = capped.http.post("/evaluations", json=largest)
    assert (refused.status_code, "BACKHAUL_MAX_EVALUATIONS" in refused.text) == (429, True)
