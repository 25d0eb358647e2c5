"""Callers who ask for too much at once, or leave before the answer."""

import asyncio
import json
import os
import re
import select
import sys
import time
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path

import pytest

from backhaul.api.offload.helpers import Helpers, Workload
from backhaul.api.offload.transfer_queue import TransferQueue
from tests.api.wire import Wire, post
from tests.support.daemons import frozen
from tests.support.forked import ForkedServer
from tests.support.server import unless_gone, until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these look at processes under /proc")

SLOT = {"csi": {"snr_db": [44, 14, 14]}, "mu": 0.9}
LARGE_BATCH = {"csi": {"snr_db": [[44, 14, 14]] * 3000}, "mu": 0.9}
UPLOAD = "/traces?unit=gain"


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    limits = {"max_computing": 2, "max_batches": 2, "max_spool_mib": 2, "stall_s": 600}
    with ForkedServer(tmp_path_factory.mktemp("small"), **limits) as server:
        yield server


@pytest.fixture
def send(small):
    """Sends bytes on a connection of their own, which stays open until the test ends. No file may outlast it."""
    with ExitStack() as stack:

        def on_new_wire(data):
            wire = stack.enter_context(closing(Wire(small.port, timeout_s=120)))
            wire.send(data)
            return wire

        yield on_new_wire
    until(lambda: not spooled_bytes(small))


def post_to(path, document):
    return post(document).replace(b"/select-mode", path.encode())


@contextmanager
def frozen_helpers(server):
    """The next piece of work goes to one of them, and takes as long as the test likes."""
    server.post("/select-mode/batch", LARGE_BATCH)
    with frozen(*(helpers := server.background())):
        yield helpers


def spooled_bytes(server):
    """Of each nameless file that the worker or a helper has open."""

    def size_if_nameless(link):
        return [link.stat().st_size] if re.search(r"/(#\d+|tmp\w+) \(deleted\)$", str(link.readlink())) else []

    folders = [Path(f"/proc/{process.pid}/fd") for process in (server.process, *server.background())]
    links = [folder / name for folder in folders for name in unless_gone(partial(os.listdir, folder), [])]
    return [size for link in links for size in unless_gone(partial(size_if_nameless, link), [])]


@pytest.mark.slow
def test_slow_bodies_hold_no_place(small, send):
    for path in ("/calibrate", "/evaluations", "/select-mode/batch", UPLOAD) * 4:
        send(post_to(path, LARGE_BATCH).partition(b'"csi"')[0])
    assert small.post("/calibrate", {})["capacity_mbps"] > 100
    assert small.post("/evaluations", {"slots": 1})["id"]
    assert small.post("/select-mode/batch", LARGE_BATCH)["mode"] == [3] * 3000


def test_abandoned_work_that_waits_never_starts_and_other_workloads_do_not_wait(tmp_path):
    async def abandon():
        with closing(Helpers(TransferQueue())) as helpers:
            calls = [(time.sleep, 600)] * 2 + [(os.mkdir, tmp_path / str(number)) for number in range(14)]
            abandoned = [asyncio.create_task(helpers.run(Workload.LONG, *call)) for call in calls]
            await asyncio.sleep(0)
            assert (
                await helpers.run(Workload.BATCH, os.getpid)
                != await helpers.run(Workload.BRIEF, os.getpid)
                == os.getpid()
            )
            for task in abandoned:
                task.cancel()
            assert await helpers.run(Workload.LONG, os.listdir, tmp_path) == []

    asyncio.run(asyncio.wait_for(abandon(), 120))


@pytest.mark.slow
def test_large_batches_past_the_limit_are_refused_while_small_ones_go_on(small, send):
    with frozen_helpers(small):
        wires = {wire.incoming: wire for wire in (send(post_to("/select-mode/batch", LARGE_BATCH)) for _ in range(3))}
        refused = wires.pop(select.select(list(wires), [], [], 60)[0][0]).reply()
        assert (refused.status, refused.headers["retry-after"]) == (429, "1")
        assert small.post("/select-mode/batch", {**SLOT, "csi": {"snr_db": [[44, 14, 14]] * 50}})["mode"] == [3] * 50
    assert [wire.reply().json["mode"] for wire in wires.values()] == [[3] * 3000] * 2


@pytest.mark.slow
@pytest.mark.parametrize("is_declared", [True, False])
def test_bodies_share_a_budget_of_bytes(small, send, is_declared):
    file = b"1,2,3\n" * 100_000  # With the other, past 2 MiB.

    def status():
        return small.http.post(UPLOAD, content=file if is_declared else iter([file])).status_code

    other = send(
        b"POST %b HTTP/1.1\r\nHost: localhost\r\nContent-Length: 3000000\r\n\r\n%b"
        % (UPLOAD.encode(), b" " * 2_090_000)
    )
    until(lambda: sum(spooled_bytes(small)) > 1_500_000)
    assert status() == 429
    assert small.post("/select-mode/batch", LARGE_BATCH)["mode"] == [3] * 3000
    other.close()
    until(lambda: status() == 201)


@pytest.mark.slow
def test_a_reply_that_is_not_read_holds_its_room(small, send):
    longest = {**SLOT, "csi": {"snr_db": [[44, 14, 14]] * 100_000}}
    reader = send(post_to("/select-mode/batch", longest))
    assert reader.incoming.peek(1).startswith(b"HTTP/1.1 200")
    assert small.http.post("/select-mode/batch", json=LARGE_BATCH).status_code == 429
    assert reader.reply().json["mode"] == [3] * 100_000
    until(lambda: small.http.post("/select-mode/batch", json=LARGE_BATCH).is_success)


@pytest.mark.slow
def test_replies_are_the_same_from_a_helper_as_from_the_worker(small):
    """Small work moves to a helper for a second after each slot."""
    batch = {"csi": {"h": [[[1e-5 * n, 2e-6], None, [3e-7, -1e-7 * n]] for n in range(150)]}, "mu": 0.9}
    inline = {"channel": {"trace": {"snr_db": [[44, n % 20, 14] for n in range(600)]}}}
    assert all(4096 < len(json.dumps(body, separators=(",", ":"))) < 32_768 for body in (batch, inline))
    small.post("/calibrate", {})
    calls = [
        lambda: small.post("/select-mode/batch", batch),
        lambda: small.post("/calibrate/preview", {}),
        lambda: small.post("/calibrate/preview", inline),
        lambda: small.get("/calibrations"),
    ]
    time.sleep(1)
    when_quiet = [call() for call in calls]
    assert [small.post("/select-mode", SLOT) and call() for call in calls] == when_quiet
    assert small.get("/calibrations?limit=1000") == when_quiet[-1]
