"""Slots that are answered at the socket cannot be told from those that pass the routes."""

import asyncio
import json
import time
from contextlib import closing
from types import SimpleNamespace

import httpx
import pytest
import uvicorn
from uvicorn.server import ServerState
from websockets.asyncio.client import connect as connect_async
from websockets.sync.client import connect

from backhaul.api.access import Access
from backhaul.api.app import create_api
from backhaul.api.deciders import Deciders
from backhaul.api.gateway import Gateway
from backhaul.api.http.uvicorn_adapter import HttpConnection, StreamConnection
from backhaul.api.metrics import Metrics
from backhaul.api.offload.transfer_queue import TransferQueue
from backhaul.api.routes import decisions
from backhaul.settings import Settings
from tests.api.wire import HEAD, Wire, chunked, post

SLOT = {"csi": {"snr_db": [44, 14, 14]}, "mu": 0.9}
UNKNOWN = {"csi": SLOT["csi"], "calibration_id": "unknown"}  # Waits for the store, and is then refused.


@pytest.fixture
def wire(server):
    with closing(Wire(server.port)) as connection:
        yield connection


def test_good_slots_take_the_fast_path_and_nothing_else_does():
    async def teapot(scope, receive, send):
        if scope["type"] == "http":
            await send({"type": "http.response.start", "status": 418})
            await send({"type": "http.response.body"})
            return
        await receive()
        await send({"type": "websocket.accept"})
        while (await receive())["type"] == "websocket.receive":
            await send({"type": "websocket.send", "text": '{"status": 418}'})

    async def ask(documents):
        gateway = Gateway(teapot, Access(Settings.from_environment({})))
        config = uvicorn.Config(gateway, ws=StreamConnection, proxy_headers=False, log_config=None, access_log=False)
        service = SimpleNamespace(
            deciders=Deciders(None), metrics=Metrics(), settings=Settings(), transfers=TransferQueue()
        )
        state = {"service": service}
        loop = asyncio.get_running_loop()
        async with await loop.create_server(
            lambda: HttpConnection(config, ServerState(), state), "127.0.0.1"
        ) as server:
            place = f"127.0.0.1:{server.sockets[0].getsockname()[1]}/select-mode"
            async with (
                httpx.AsyncClient(trust_env=False) as http,
                connect_async(f"ws://{place}/stream", compression=None) as stream,
            ):
                statuses = []
                for document in documents:
                    await stream.send(json.dumps(document))
                    streamed = json.loads(await stream.recv()).get("status", 200)
                    statuses.append((streamed, (await http.post(f"http://{place}", json=document)).status_code))
                return statuses

    assert asyncio.run(ask([SLOT] * 9 + [{}, UNKNOWN, SLOT])) == [(200, 200)] * 9 + [(418, 418)] * 2 + [(200, 200)]


def test_nothing_is_added_to_the_routes_that_the_fast_path_would_miss():
    api = create_api(Settings.from_environment({}))
    assert (api.user_middleware, api.router.dependencies) == ([], [])
    routes = {route.path: route for route in decisions.router.routes}
    assert [routes[path].dependant.dependencies for path in ("/select-mode", "/select-mode/stream")] == [[], []]


def test_the_fast_path_and_the_route_give_the_same_reply(wire):
    request = post(SLOT, b"X-Request-ID: mine\r\n")
    wire.send(request)
    direct = wire.reply()
    wire.send(request.replace(b"/select-mode", b"/select-mode?"))
    routed = wire.reply()
    assert direct.headers.pop("date")[-3:] == routed.headers.pop("date")[-3:] == "GMT"
    assert direct == routed
    assert (direct.status, direct.json["mode"], direct.headers["x-request-id"]) == (200, 3, "mine")


def test_pipelined_requests_are_answered_in_order(wire):
    others = {
        2: (post(UNKNOWN), 404),
        9: (post({}), 422),
        11: (b"GET /version HTTP/1.1\r\nHost: localhost\r\n\r\n", 200),
    }
    for count in (3, 5, 200):
        wire.send(b"".join(others[n][0] if n in others else post({**SLOT, "slot": n}) for n in range(count)))
        replies = [wire.reply() for _ in range(count)]
        assert [(reply.status, reply.json.get("slot")) for reply in replies] == [
            (others[n][1], None) if n in others else (200, n) for n in range(count)
        ]


@pytest.mark.parametrize(("document", "status"), [(SLOT, 200), ({**SLOT, "mu": 2}, 422), (UNKNOWN, 404)])
def test_a_request_may_come_in_any_pieces(wire, document, status):
    body = json.dumps(document).encode()
    for request in (post(document), chunked(body[:9], body[9:])):
        for start in range(0, len(request), 7):
            wire.send(request[start : start + 7])
            time.sleep(0.001)
        assert wire.reply().status == status


@pytest.mark.parametrize(("document", "status"), [(SLOT, 200), (UNKNOWN, 404)])
def test_a_body_may_follow_its_head_later(wire, document, status):
    head, gap, body = post(document).partition(b"\r\n\r\n")
    for piece in (head + gap, body[:9], body[9:] + post({**SLOT, "slot": 5})):
        wire.send(piece)
        time.sleep(0.01)
    assert (wire.reply().status, wire.reply().json["slot"]) == (status, 5)


def test_a_slot_inside_another_requests_body_is_only_text(wire):
    inner = post(SLOT)
    wire.send(b"POST /nothing HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n" % len(inner))
    assert wire.reply().status == 404
    wire.send(inner)
    time.sleep(0.01)
    wire.send(post({**SLOT, "slot": 5}))
    assert wire.reply().json["slot"] == 5


def test_each_head_on_a_connection_is_checked(wire):
    for header, status in [(b"", 200), (b"Origin: http://elsewhere.example\r\n", 403), (b"", 200)]:
        for slot in range(40 if status == 200 else 1):  # More heads than are remembered.
            wire.send(post(SLOT, header + b"X-Request-ID: %d\r\n" % slot))
            reply = wire.reply()
            assert (reply.status, reply.headers["x-request-id"]) == (status, str(slot))
    wire.send(post(SLOT, b"Content-Length: 1\r\n"))
    assert wire.incoming.readline().startswith(b"HTTP/1.1 400")


def test_the_limit_holds_whether_a_length_is_declared_or_not(wire):
    body = json.dumps(SLOT).encode().ljust(2**16)
    wire.send(chunked(body))
    assert wire.reply().status == 200
    wire.send(chunked(body, b" "))
    assert wire.reply().status == 413
    wire.send(HEAD + b"Content-Length: 65537\r\n\r\n")
    assert wire.reply().status == 413


def test_a_caller_that_waits_for_leave_to_send_gets_it(wire):
    head, gap, body = post(SLOT, b"Expect: 100-continue\r\n").partition(b"\r\n\r\n")
    wire.send(head + gap)
    assert wire.reply().status == 100
    wire.send(body)
    assert wire.reply().json["mode"] == 3


@pytest.mark.parametrize("last", [post(SLOT, b"Connection: close\r\n"), post(SLOT).replace(b"/1.1", b"/1.0")])
def test_a_connection_is_closed_when_the_caller_asks(wire, last):
    wire.send(post(SLOT) + last)
    assert [wire.reply().headers.get("connection") for _ in range(2)] == [None, "close"]
    assert wire.incoming.read() == b""


def test_messages_sent_ahead_are_answered_in_order(server):
    with connect(f"ws://127.0.0.1:{server.port}/select-mode/stream") as stream:
        for slot in range(300):
            text = json.dumps(UNKNOWN if slot % 50 == 2 else {**SLOT, "slot": slot})
            stream.send([text[:9], text[9:]] if slot % 7 == 3 else text)  # A list is sent in fragments.
        answered = [json.loads(stream.recv()).get("slot") for _ in range(300)]
    assert answered == [None if slot % 50 == 2 else slot for slot in range(300)]
