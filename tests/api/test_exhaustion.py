"""Full disks, used-up descriptors and dying workers, against real processes."""

import json
import os
import re
import signal
import ssl
import subprocess
import sys
import time
from contextlib import ExitStack, closing

import httpx
import psutil
import pytest
import trustme
from websockets.frames import Opcode
from websockets.sync.client import connect

from tests.api.wire import Wire, post
from tests.support.daemons import frozen
from tests.support.exhaustion import UNSHARE, ServerOnASmallDisk, can_make_a_disk, idle_callers, masked, raw_streams
from tests.support.server import BACKHAUL, PATIENT_S, Server, both_workers, is_alive, until

SLOT = {"mu": 0.9, "csi": {"snr_db": [44, 14, 2]}}
needs_a_disk = pytest.mark.skipif(not can_make_a_disk(), reason="no mount namespace to make a small disk in")


def metric(server, name):
    return float(re.search(rf"^{re.escape(name)} (\S+)", server.http.get("/metrics").text, re.MULTILINE)[1])


def fresh(server, method, path, **options):
    return httpx.request(method, server.url + path, timeout=PATIENT_S, verify=False, **options)


@pytest.mark.slow
@needs_a_disk
def test_decisions_and_their_counts_need_no_free_disk(serve):
    server = serve("--workers", "2", kind=ServerOnASmallDisk)
    first, second = both_workers(server)
    slot = {"calibration_id": server.post("/calibrate", {})["id"], "csi": SLOT["csi"]}
    with server.full_disk():
        for path in ("/version", "/calibrations", "/traces", "/plans", "/evaluations", "/nowhere", "/health/live") * 6:
            assert fresh(server, "GET", path).status_code < 500  # Each is a new series of some worker's metrics.
        assert [fresh(server, "POST", "/select-mode", json=slot).json()["mode"] for _ in range(20)] == [1] * 20
        assert server.post("/select-mode/batch", slot | {"csi": {"snr_db": [[44, 14, 2]] * 20_000}})["mode"][-1] == 1
        assert server.http.post("/traces?unit=snr_db", content="44,14,2\n" * 20_000).status_code == 503
        assert server.workers() == [first, second]

        first.kill()
        until(lambda: len(set(server.workers()) - {first}) == 2, 120)
        with frozen(second):
            assert fresh(server, "POST", "/select-mode", json=slot).json()["mode"] == 1
        assert metric(server, 'backhaul_decisions_total{mode="1",via="http"}') == 21


@pytest.mark.slow
@needs_a_disk
def test_a_spare_copy_is_written_once_there_is_room(serve, tmp_path):
    server = serve(kind=ServerOnASmallDisk, database_url=f"sqlite:///{tmp_path}/elsewhere.db")

    def spares():
        return {file.stem: file.read_text() for file in server.disk.glob("data/calibrations-*/*")}

    with server.full_disk():
        kept, deleted = (server.post("/calibrate", {"radio": {"slot_ms": ms}})["id"] for ms in (1, 2))
        server.http.delete(f"/calibrations/{deleted}")
        assert not spares().get(kept)
    until(lambda: "up to date again" in server.log_file.read_text(), 20)
    assert {id: json.loads(text)[1]["slot_ms"] for id, text in spares().items()} == {kept: 1}


@pytest.mark.slow
def test_workers_that_keep_crashing_end_the_service(serve):
    server = serve("--workers", "2")

    def has_given_up():
        if server.process.poll() is None:
            for worker in server.workers():
                worker.send_signal(signal.SIGBUS)
        return server.process.poll()

    assert until(has_given_up, 180, every_s=0.3) == 1
    assert "no worker can start" in server.log_file.read_text()


def with_open_files(soft, hard):
    return "sh", "-c", f'ulimit -Sn {soft} && ulimit -Hn {hard} && exec "$@"', "sh", *BACKHAUL


@pytest.mark.slow
@pytest.mark.parametrize(("hard", "cap"), [(1024, 448), (4096, 1000)])
def test_idle_callers_shut_out_no_probe_and_no_controller(serve, hard, cap):
    server = serve(kind=Server, program=with_open_files(1024, hard), stall_s=600)
    with closing(Wire(server.port)) as by_http, connect(f"ws://127.0.0.1:{server.port}/select-mode/stream") as stream:
        by_http.send(post(SLOT))
        assert by_http.reply().status == 200
        with idle_callers(server.port, 1100, b"GET /version HTTP/1.1\r\nHost: localhost\r\n\r\n") as callers:
            assert fresh(server, "GET", "/health/live").status_code == 200
            by_http.send(post(SLOT))
            stream.send(json.dumps(SLOT))
            assert by_http.reply().json == json.loads(stream.recv())
            while callers[0].recv(4096):  # The longest idle has been closed.
                pass
            assert 1100 - cap < metric(server, "backhaul_shed_connections_total") < 1100 - 0.95 * cap
    (told, *_) = (entry for entry in server.logs() if "Too many connections" in entry["message"])
    assert told["max_connections"] == cap


def test_handshakes_that_never_come_are_shed_too(serve, tmp_path):
    trustme.CA().issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem := tmp_path / "tls.pem")
    trusting = ssl.create_default_context()
    trusting.check_hostname, trusting.verify_mode = False, ssl.CERT_NONE
    server = serve(tls=trusting, tls_cert_file=pem, max_connections=20)
    before = psutil.Process(server.process.pid).num_fds()
    for _ in range(30):  # Those that have left take no room.
        with idle_callers(server.port, 1, b"no TLS"):
            fresh(server, "GET", "/health/live")
    assert metric(server, "backhaul_shed_connections_total") == 0
    with idle_callers(server.port, 200):
        assert fresh(server, "GET", "/health/live").status_code == 200
        until(lambda: psutil.Process(server.process.pid).num_fds() <= before + 25, 10)


def test_open_streams_leave_room_for_a_probe(serve):
    server = serve(max_connections=20)
    with ExitStack() as stack:
        streams = [stack.enter_context(connect(f"ws://127.0.0.1:{server.port}/select-mode/stream")) for _ in range(30)]
        assert fresh(server, "GET", "/health/live").status_code == 200
        for stream in streams[:18]:
            stream.send(json.dumps(SLOT))
            assert json.loads(stream.recv())["mode"] == 1


def resident_mib(server):
    return psutil.Process(server.process.pid).memory_info().rss / 2**20


def read_until(stream, wanted):
    """The service's own ping may come right behind it."""
    tail = b""
    while wanted not in tail:
        piece = stream.recv(2**20)
        assert piece
        tail = tail[-len(wanted) :] + piece


@pytest.mark.slow
def test_a_message_in_tiny_fragments_takes_no_more_room_than_in_one(serve):
    server = serve()
    before_mib = resident_mib(server)
    with raw_streams(server.port, 1) as (stream,):
        stream.sendall(masked(Opcode.TEXT, b"  ", fin=False) + masked(Opcode.CONT, b"  ", fin=False) * 500_000)
        stream.sendall(masked(Opcode.PING, b"all read"))
        read_until(stream, b"all read")
        assert resident_mib(server) < before_mib + 10
    with connect(f"ws://127.0.0.1:{server.port}/select-mode/stream") as stream:
        stream.send(iter(json.dumps(SLOT, indent=200)))  # A fragment for each character.
        assert json.loads(stream.recv()) == server.post("/select-mode", SLOT)


@pytest.mark.slow
def test_pongs_that_nobody_reads_do_not_pile_up_and_the_last_is_sent(serve):
    server = serve()
    before_mib = resident_mib(server)
    with raw_streams(server.port, 1) as (stream,):
        for _ in range(400):
            stream.sendall(masked(Opcode.PING, bytes(125)) * 1000)
        assert resident_mib(server) < before_mib + 10
        stream.sendall(masked(Opcode.PING, b"the last"))
        read_until(stream, b"the last")


def test_messages_that_are_sent_ahead_wait_as_bytes(serve):
    server = serve()
    before_mib = resident_mib(server)
    with raw_streams(server.port, 20) as streams:
        for stream in streams:
            stream.sendall(masked(Opcode.TEXT, b"") * 20_000)
        for stream in streams:
            assert b'"status":4' in stream.recv(4096)
        assert resident_mib(server) < before_mib + 15


def test_a_thousand_messages_in_one_piece_are_answered_in_order(server):
    slots = b"".join(masked(Opcode.TEXT, json.dumps(SLOT | {"slot": slot}).encode()) for slot in range(1000))
    with connect(f"ws://127.0.0.1:{server.port}/select-mode/stream") as stream:
        stream.socket.sendall(slots)
        assert [json.loads(stream.recv(10))["slot"] for _ in range(1000)] == list(range(1000))


def test_an_idle_stream_lets_go_of_its_last_message(serve):
    server, wide = serve(), "\N{SATELLITE ANTENNA}".ljust(10**6)  # Python holds it at four bytes a character.
    before_mib = resident_mib(server)
    with ExitStack() as stack:
        for _ in range(40):
            stream = stack.enter_context(connect(f"ws://127.0.0.1:{server.port}/select-mode/stream"))
            stream.send(wide)
            assert json.loads(stream.recv())["status"] == 413
        assert resident_mib(server) < before_mib + 100


SLOW_TO_RETURN_FROM_A_START = """
import time
from backhaul.cli import main
from backhaul.runtime import supervisor

start_child = supervisor.start_child
supervisor.start_child = lambda *arguments: (start_child(*arguments), time.sleep(0.5))[0]
main()
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "program", [BACKHAUL, (sys.executable, "-c", SLOW_TO_RETURN_FROM_A_START)], ids=["as is", "slow"]
)
def test_sigterm_does_not_wait_for_a_worker_that_is_starting(serve, program):
    server = serve("--workers", "2", kind=Server, program=program)
    first, _ = both_workers(server)
    before = set(psutil.Process(server.process.pid).children())
    first.kill()
    (starting,) = until(lambda: set(psutil.Process(server.process.pid).children()) - before, 20, every_s=0.02)
    until(lambda: "--multiprocessing-fork" in starting.cmdline(), every_s=0.01)  # Until then its parent waits for it.
    with frozen(starting):  # As slow as it would be on the busiest machine.
        server.process.terminate()
        until(lambda: not is_alive(starting), 2)
        assert server.process.wait(10) == 0
    assert "without waiting" not in server.log_file.read_text()


@pytest.mark.slow
@pytest.mark.parametrize("workers", ["1", "2"])
def test_sighup_is_ignored_by_every_process(serve, workers):
    server = serve("--workers", workers)
    family = [psutil.Process(server.process.pid), *server.family()]
    os.killpg(server.process.pid, signal.SIGHUP)
    time.sleep(1)
    assert server.post("/select-mode", SLOT)["mode"] == 1
    assert all(map(is_alive, family))


@pytest.mark.parametrize("request_line", [b"POST /select-mode", b"GET /health/live", b"GET /select-mode/stream"])
@pytest.mark.parametrize("hosts", [b"", b"Host: localhost\r\nHost: localhost\r\n", b"Host: local host\r\n"])
def test_a_request_needs_one_valid_host(server, request_line, hosts):
    request = post(SLOT).replace(b"Host: localhost\r\n", hosts).replace(b"POST /select-mode", request_line)
    if request_line.endswith(b"stream"):
        upgrade = b"Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: "
        request = request.partition(b"Content-Type")[0] + upgrade + b"A" * 22 + b"==\r\n\r\n"
    with closing(Wire(server.port)) as wire:
        wire.send(request)
        reply = wire.reply()
    assert (reply.status, "Host" in reply.json["detail"]) == (400, True)


def test_http_1_0_needs_no_host(server):
    with closing(Wire(server.port)) as wire:
        wire.send(b"GET /health/live HTTP/1.0\r\n\r\n")
        assert wire.reply().status == 200


@pytest.mark.slow
@needs_a_disk
def test_kernels_compile_with_no_room_to_keep_them(tmp_path):
    decision = "Policy(AirInterface(), (0.9,)).decide(Snr(9e3, 25., 2.), None, 1.)[0].mode"
    program = f"from backhaul.core.policy import *; print({decision})"
    script = 'mount -t tmpfs -o size=4k none "$0" && echo > "$0/filler" && NUMBA_CACHE_DIR="$0" exec "$@"'
    command = [*UNSHARE, "sh", "-c", script, str(tmp_path), sys.executable, "-c", program]
    assert float(subprocess.run(command, capture_output=True, text=True, check=True).stdout) == 1
