"""A service that is frozen, or slow at any step, holds up neither a slot nor the controller's exit."""

import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, closing

import pytest

from backhaul_client import Client, TransportError
from tests.support.server import until

pytestmark = pytest.mark.parametrize("stream", [False, True], ids=["http", "stream"])

SNR_DB = [44, 14, 2]
FOR_EVER_S, PATIENT_S = 600, 30

CONTROLLER = """
import asyncio, sys
from backhaul_client import AsyncClient, Client

url, stream = sys.argv[1], sys.argv[2] == "True"

async def main():
    scheduler = AsyncClient(url, timeout_s=600).scheduler("any", stream=stream)
    print((await scheduler.decide_within(0.05, snr_db=[44, 14, 2])).is_fallback)

asyncio.run(main())
with Client(url, timeout_s=600) as client, client.scheduler("any", stream=stream) as closed:
    print(closed.decide_within(0.05, snr_db=[44, 14, 2]).is_fallback)
left_open = Client(url, timeout_s=600).scheduler("any", stream=stream)
print(left_open.decide_within(0.05, snr_db=[44, 14, 2]).is_fallback)
"""


@pytest.fixture
def frozen_port():
    """Connections are made, as the kernel does for a stopped process, and never answered."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener.getsockname()[1]


@pytest.mark.slow(but_first=1)
def test_python_exits_after_a_missed_deadline(frozen_port, stream):
    command = [sys.executable, "-c", CONTROLLER, f"http://127.0.0.1:{frozen_port}", str(stream)]
    run = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (run.returncode, run.stdout.split()) == (0, ["True"] * 3), run.stderr


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_handshake_that_hangs_gives_the_safe_decision(frozen_port, scheme, stream):
    with (
        Client(f"{scheme}://127.0.0.1:{frozen_port}", timeout_s=FOR_EVER_S, retries=0) as client,
        client.scheduler("any", stream=stream) as scheduler,
    ):
        reasons = [scheduler.decide_within(0.01, snr_db=SNR_DB).reason for _ in range(3)]
    assert reasons == ["No answer came before the deadline."] * 3


def test_a_retry_that_hangs_gives_the_safe_decision(relay, connect, stream):
    client = connect(relay.url, timeout_s=FOR_EVER_S)
    with closing(client.scheduler(client.calibrate(), stream=stream)) as scheduler:
        scheduler.decide(snr_db=SNR_DB)
        relay.flowing.clear()
        relay.cut_connections()
        assert scheduler.decide_within(0.05, snr_db=SNR_DB).reason == "No answer came before the deadline."
        relay.flowing.set()
        assert scheduler.decide(snr_db=SNR_DB).slot == 2


@pytest.mark.slow
def test_a_reply_that_never_comes_is_given_up_after_the_timeout(server, relay, connect, stream):
    client = connect(relay.url, timeout_s=1, retries=0)
    with closing(client.scheduler(server.post("/calibrate", {})["id"], stream=stream)) as scheduler:
        until(lambda: not scheduler.decide_within(PATIENT_S, snr_db=SNR_DB).is_fallback)
        relay.flowing.clear()
        connections = relay.connections
        until(lambda: scheduler.decide_within(0.05, snr_db=SNR_DB).is_fallback and relay.connections > connections)
        with pytest.raises(TransportError):
            scheduler.decide(snr_db=SNR_DB)
        relay.flowing.set()
        until(lambda: not scheduler.decide_within(PATIENT_S, snr_db=SNR_DB).is_fallback)


def test_a_controller_may_have_more_files_open_than_select_takes(relay, stream):
    resource = pytest.importorskip("resource")
    with ExitStack() as stack:
        limits = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], 2048), limits[1]))
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limits)
        for _ in range(1024):
            stack.callback(os.close, os.open(os.devnull, os.O_RDONLY))
        client = stack.enter_context(Client(relay.url, timeout_s=FOR_EVER_S))
        scheduler = stack.enter_context(client.scheduler(client.calibrate(), stream=stream))
        assert scheduler.decide(snr_db=SNR_DB).mode == 1
        relay.flowing.clear()
        started_at = time.monotonic()
        assert scheduler.decide_within(0.02, snr_db=SNR_DB).is_fallback
        assert time.monotonic() - started_at >= 0.02
        relay.flowing.set()
        assert scheduler.decide(snr_db=SNR_DB).slot == 2
