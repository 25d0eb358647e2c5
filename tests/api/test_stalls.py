"""Callers who stop sending, send without end, or stop reading."""

import json
import select
import socket
import time
from contextlib import ExitStack, closing, suppress

import psutil
import pytest
from websockets.sync.client import connect

from tests.api.wire import HEAD, Wire, post
from tests.support.forked import ForkedServer
from tests.support.server import until

STALL_S = 1
SLOT = {"csi": {"snr_db": [44, 14, 14]}, "mu": 0.9}
KEY = b"Authorization: Bearer key\r\n"
LIVE = b"GET /health/live HTTP/1.1\r\nHost: localhost\r\n\r\n"
GOOD_SLOT = post(SLOT, KEY)
UPLOAD = b"POST /traces?unit=gain HTTP/1.1\r\nHost: localhost\r\n" + KEY


@pytest.fixture(scope="module")
def impatient(tmp_path_factory):
    with ForkedServer(tmp_path_factory.mktemp("impatient"), stall_s=STALL_S, api_keys="key") as server:
        yield server


@pytest.fixture
def dial(impatient):
    with ExitStack() as stack:
        yield lambda: stack.enter_context(closing(Wire(impatient.port)))


def statuses_until_closed(wire):
    statuses = []
    with suppress(ConnectionResetError):
        while wire.incoming.peek(1):
            statuses.append(wire.reply().status)
    return statuses


@pytest.mark.slow
def test_a_request_that_stops_anywhere_is_cut_off(dial):
    stalls = {
        b"": [],
        b"\r\n": [],
        b"GET /ver": [408],
        LIVE + b"GET /version HTTP/1.1\r\nHost:": [200, 408],
        GOOD_SLOT[:-1]: [408],
        GOOD_SLOT + GOOD_SLOT[:-1]: [200, 408],
        GOOD_SLOT[:-1].replace(b"/select-mode", b"/calibrate"): [408],
        UPLOAD + b"Transfer-Encoding: chunked\r\n\r\n1\r\n1\r\n": [408],
        UPLOAD + b"Expect: 100-continue\r\nContent-Length: 9\r\n\r\n": [100, 408],
        post(SLOT)[:-1]: [401],
    }
    wires = {sent: dial() for sent in stalls}
    for sent, wire in wires.items():
        wire.send(sent)
    assert {sent: statuses_until_closed(wire) for sent, wire in wires.items()} == stalls


@pytest.mark.slow
@pytest.mark.parametrize(
    "start",
    [UPLOAD + b"X-Slow: ", UPLOAD + b"Content-Length: 9999\r\n\r\n", HEAD + KEY + b"Content-Length: 9999\r\n\r\n"],
)
def test_a_trickle_does_not_put_off_the_deadline(dial, start):
    wire = dial()
    wire.send(start)
    until(lambda: select.select([wire.incoming], [], [], 0)[0] or wire.send(b" "), 30, every_s=0.1)
    refused = wire.reply()
    assert (refused.status, refused.json["request_id"]) == (408, refused.headers["x-request-id"])


@pytest.mark.slow
def test_a_slow_upload_that_makes_headway_is_waited_for(dial):
    wire, piece, pieces = dial(), b"1,2,3\n" * 3000, 25
    wire.send(UPLOAD + b"Content-Length: %d\r\n\r\n" % (pieces * len(piece)))
    for _ in range(pieces):
        wire.send(piece)
        time.sleep(STALL_S / 10)
    assert wire.reply().json["rows"] == pieces * 3000


@pytest.mark.slow
def test_a_controller_may_be_idle_between_slots(impatient, dial):
    wire, address = dial(), f"ws://127.0.0.1:{impatient.port}/select-mode/stream"
    with connect(address, additional_headers={"Authorization": "Bearer key"}) as stream:
        wire.send(GOOD_SLOT)
        assert wire.reply().status == 200
        assert statuses_until_closed(dial()) == statuses_until_closed(dial()) == []  # Two deadlines pass.
        for piece in (GOOD_SLOT[:-9], GOOD_SLOT[-9:]):
            wire.send(piece)
            time.sleep(STALL_S / 3)
        stream.send(json.dumps(SLOT))
        assert wire.reply().json == json.loads(stream.recv())


def test_a_head_has_a_limit(dial):
    wire = dial()
    for length, status in ((60_000, 200), (60_000, 200), (70_000, 431)):
        wire.send(LIVE[:-2] + b"X-Long: " + b"a" * length + b"\r\n\r\n")
        assert wire.reply().status == status


def test_a_caller_who_sends_ahead_and_never_reads_is_held_back_and_then_cut_off(impatient):
    worker = psutil.Process(impatient.process.pid)
    before_bytes = worker.memory_info().rss
    with socket.create_connection(("127.0.0.1", impatient.port), timeout=30) as connection:

        def send_ahead():
            for _ in range(1000):
                connection.sendall(b"GET /openapi.json HTTP/1.1\r\nHost: localhost\r\n\r\n" * 2000)
                assert worker.memory_info().rss - before_bytes < 30 * 2**20

        with pytest.raises(ConnectionError):
            send_ahead()
    assert not [entry for entry in impatient.logs() if entry["level"] == "error"]


def test_a_thousand_pipelined_requests_are_answered_in_order(dial):
    wire = dial()
    wire.send(b"".join(LIVE[:-2] + b"X-Request-ID: %d\r\n\r\n" % number for number in range(1000)))
    assert [wire.reply().headers["x-request-id"] for _ in range(1000)] == [str(number) for number in range(1000)]
