"""Both clients over a transport of the caller's own, which also shows how they retry."""

import asyncio
import json
import ssl
import threading
import time
from contextlib import closing
from email.utils import formatdate

import httpx
import pytest

from backhaul_client import ApiError

VERSION = httpx.Response(200, json={"version": "9"})
GONE = httpx.Response(404, json={"detail": "There is no such trace."})


def replying(*outcomes):
    """A transport that gives these replies, or raises these errors, in turn."""
    remaining = iter(outcomes)

    def handle(_):
        if isinstance(outcome := next(remaining), Exception):
            raise outcome
        return httpx.Response(outcome.status_code, headers=outcome.headers, content=outcome.content)  # Used only once.

    return httpx.MockTransport(handle)


def busy(retry_after):
    return httpx.Response(429, headers={"Retry-After": retry_after})


@pytest.fixture
def pauses_s(monkeypatch):
    """The pauses between attempts, noted and not taken."""
    noted, sleep = [], time.sleep

    def note(seconds):
        if threading.current_thread() is threading.main_thread():
            noted.append(seconds)
        else:  # A thread that another test left behind.
            sleep(seconds)

    async def note_async(seconds):
        noted.append(seconds)

    monkeypatch.setattr(time, "sleep", note)
    monkeypatch.setattr(asyncio, "sleep", note_async)
    return noted


@pytest.mark.parametrize("stream", [False, True])
def test_every_slot_goes_through_the_transport(server, connect, stream):
    decision, seen = server.post("/select-mode", {"csi": {"snr_db": [44, 14, 2]}, "mu": 0.9}), []

    def handle(request):
        seen.append(request)
        slot = json.loads(request.content)["slot"]
        return httpx.Response(200, json={**decision, "slot": slot, "state": {"backlog_bits": [slot + 1, 0]}})

    client = connect("http://127.0.0.1:1/radio", api_key="key", transport=httpx.MockTransport(handle))
    with closing(client.scheduler("mine", stream=stream)) as scheduler:
        assert scheduler.decide(snr_db=[1, 2, 3]).mode == scheduler.decide_within(30, snr_db=[4, 5, 6]).mode == 1
    assert [(request.url.path, request.headers["authorization"]) for request in seen] == [
        ("/radio/select-mode", "Bearer key")
    ] * 2
    assert json.loads(seen[1].content) == {
        "csi": {"snr_db": [4, 5, 6]},
        "state": {"backlog_bits": [1, 0]},
        "slot": 1,
        "calibration_id": "mine",
    }


def test_what_a_transport_would_ignore_is_refused(connect):
    for option in ({"uds": "socket"}, {"tls": ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)}):
        with pytest.raises(ValueError, match="give uds and tls to it"):
            connect(transport=replying(), **option)


def test_pauses_double_up_to_two_seconds(connect, pauses_s):
    assert connect(transport=replying(*[httpx.Response(503)] * 6, VERSION), retries=6).version() == "9"
    assert pauses_s == [0, 0.25, 0.5, 1, 2, 2]


def test_retry_after_is_obeyed_as_seconds_or_a_date_and_ignored_as_nonsense(connect, pauses_s):
    asked = ["7", formatdate(time.time() + 50, usegmt=True), formatdate(0, usegmt=True), "soon", "-5"]
    assert connect(transport=replying(*map(busy, asked), VERSION), retries=5).version() == "9"
    assert pauses_s == [7, pytest.approx(40, abs=10), 0.5, 1, 2]


def test_a_long_retry_after_is_left_to_the_caller(connect, pauses_s):
    with pytest.raises(ApiError, match="429") as refusal:
        connect(transport=replying(busy("3600"), VERSION)).version()
    assert (refusal.value.retry_after_s, pauses_s) == (3600, [])


@pytest.mark.parametrize("first", [httpx.ReadTimeout("lost"), httpx.Response(504)])
def test_a_delete_that_may_have_been_done_is_not_refused_for_it(connect, first):
    assert connect(transport=replying(first, GONE)).delete_trace("id") is None
    with pytest.raises(ApiError, match="404"):
        connect(transport=replying(first, GONE)).get_trace("id")


@pytest.mark.parametrize("before", [[], [httpx.ConnectError("refused")], [httpx.Response(429)]])
def test_deleting_what_was_never_there_is_refused(connect, before):
    with pytest.raises(ApiError, match="404"):
        connect(transport=replying(*before, GONE)).delete_trace("id")
