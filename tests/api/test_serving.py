"""Starting and stopping."""

import http.client
import json
import shutil
import signal
import socket
import ssl
import subprocess
import time
from pathlib import Path

import pytest
import trustme
import uvicorn

from backhaul_client import Client
from tests.support.daemons import frozen, signal_each
from tests.support.forked import run_backhaul
from tests.support.server import BACKHAUL, Server, both_workers, environment, is_alive, until


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize(
    ("flags", "settings", "words"),
    [
        (["--host", "0.0.0.0"], {}, ["BACKHAUL_API_KEYS", "BACKHAUL_ALLOW_NO_KEYS=true"]),
        (["--host", ""], {}, ["BACKHAUL_API_KEYS"]),
        (["--port", "70000"], {}, ["--port"]),
        (["--uds", "/nowhere/socket"], {}, ["--uds"]),
        ([], {"api_keys": "a secret"}, ["BACKHAUL_API_KEYS"]),
        ([], {"api_keys": ","}, ["BACKHAUL_API_KEYS"]),
        ([], {"job_workers": "many"}, ["BACKHAUL_JOB_WORKERS"]),
        ([], {"log_level": "loud"}, ["BACKHAUL_LOG_LEVEL", "DEBUG"]),
        ([], {"database_url": "mysql://user:secret@127.0.0.1/db"}, ["BACKHAUL_DATABASE_URL", "postgresql://"]),
        ([], {"database_url": "secret"}, ["BACKHAUL_DATABASE_URL"]),
        ([], {"dask_scheduler": "scheduler"}, ["BACKHAUL_DASK_SCHEDULER"]),
        ([], {"data_dir": f"{__file__}/data"}, ["BACKHAUL_DATA_DIR"]),
        ([], {"tls_cert_file": "/nowhere"}, ["BACKHAUL_TLS_CERT_FILE"]),
        ([], {"tls_cert_file": __file__}, ["BACKHAUL_TLS_CERT_FILE", "PEM"]),
        ([], {"tls_client_ca_file": __file__}, ["BACKHAUL_TLS_CERT_FILE"]),
    ],
)
def test_a_bad_setting_stops_the_start_with_one_line(tmp_path, flags, settings, words):
    run = run_backhaul(["serve", "--port", "0", *flags], tmp_path, environment(tmp_path, settings))
    assert (run.returncode != 0, len(run.stderr.splitlines())) == (True, 1), run.stderr
    assert all(word in run.stderr for word in words)
    assert "secret" not in run.stderr


def refused_start(tmp_path, *flags, **variables):
    """What `backhaul serve` logged, and its last line."""
    command = [*BACKHAUL, "serve", "--port", "0", *flags]
    run = subprocess.run(
        command, env=environment(tmp_path, {}) | variables, capture_output=True, text=True, timeout=300
    )
    *logged, last = run.stderr.splitlines()
    assert run.returncode == 1
    return [json.loads(line)["message"] for line in logged], last


@pytest.mark.slow
def test_numba_without_its_compiler_is_one_line(tmp_path):
    assert refused_start(tmp_path, NUMBA_DISABLE_JIT="1")[1].startswith("backhaul: NUMBA_DISABLE_JIT: ")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "workers", "words"),
    [
        ("_unset_keepalive_if_required", "1", "has no HttpToolsProtocol._unset_keepalive_if_required"),
        ("handshake_complete", "2", "has no WebSocketsSansIOProtocol.handshake_complete"),
        ("write_paused", "1", "cannot answer its own request"),
        ("STATUS_LINE", "1", "cannot import name 'STATUS_LINE'"),
    ],
)
def test_a_uvicorn_with_other_internals_stops_the_start(tmp_path, name, workers, words):
    changed = shutil.copytree(Path(uvicorn.__file__).parent, tmp_path / "packages" / "uvicorn")
    for source in changed.rglob("*.py"):
        source.write_text(source.read_text("utf-8").replace(name, f"{name}_renamed"), "utf-8")
    logged, last = refused_start(tmp_path, "--workers", workers, PYTHONPATH=str(changed.parent))
    assert last.startswith(f"backhaul: uvicorn {uvicorn.__version__} is not one that Backhaul works with")
    assert words in last
    assert "Serving" not in logged


@pytest.mark.slow
def test_a_port_in_use_is_one_line(server, tmp_path):
    command = [*BACKHAUL, "serve", "--port", str(server.port)]
    run = subprocess.run(command, env=environment(tmp_path, {}), capture_output=True, text=True, timeout=60)
    assert run.stderr == f"backhaul: --host 127.0.0.1 --port {server.port}: Address already in use\n"


@pytest.mark.slow
def test_a_unix_socket_serves_and_is_reclaimed_after_a_kill(serve, tmp_path_factory):
    path = tmp_path_factory.mktemp("uds") / "socket"
    server = serve(uds=path, api_key="a-typing-mistake")
    assert "Did you mean BACKHAUL_API_KEYS?" in server.log_file.read_text()
    server.kill()
    server.start()
    with Client("http://backhaul", uds=path) as client, client.scheduler(client.calibrate(), stream=True) as scheduler:
        assert scheduler.decide(snr_db=[44, 14, 2]).mode == 1
    assert (server.stop(), path.exists()) == (0, False)


@pytest.mark.slow
@pytest.mark.parametrize("workers", ["1", "2"])
def test_sigterm_finishes_requests_and_leaves_jobs_resumable(serve, workers):
    server = serve("--workers", workers, kind=Server)
    job = server.post("/evaluations", {"slots": 1e10})
    until(lambda: server.get(f"/evaluations/{job['id']}")["progress"]["fraction"])
    family = server.family()
    head = b"POST /calibrate HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: 2\r\n\r\n"
    with (
        socket.create_connection(("127.0.0.1", server.port)) as slow,
        socket.create_connection(("127.0.0.1", server.port)) as stuck,
    ):
        for connection in (slow, stuck):
            connection.sendall(head)
        time.sleep(0.3)
        server.process.terminate()
        time.sleep(1)
        slow.sendall(b"{}")  # Little work, so that it fits in the grace on a busy machine too.
        with http.client.HTTPResponse(slow) as reply:
            reply.begin()
            calibration = json.load(reply)
        assert server.process.wait(9) == 0
    until(lambda: not any(map(is_alive, family)), 5)

    server.start()
    assert server.get(f"/calibrations/{calibration['id']}") == calibration
    until(lambda: [entry["message"] for entry in server.logs()].count("Evaluation started") == 2)


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    """Where services that start from now on keep their temporary files."""
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder


@pytest.mark.slow
def test_nothing_outlives_a_service_that_is_killed(serve, temporary):
    server = serve("--workers", "2", kind=Server)
    job = server.post("/evaluations", {"slots": 1e10})
    until(lambda: server.get(f"/evaluations/{job['id']}")["progress"]["fraction"])
    family = server.family()
    assert len(family) >= 5
    server.kill()
    until(lambda: not any(map(is_alive, family)), 15)
    assert list(temporary.iterdir()) == []


@pytest.mark.slow
def test_one_frozen_worker_keeps_no_other_from_being_replaced(serve):
    server = serve("--workers", "2")
    first, second = both_workers(server)
    with frozen(first):
        time.sleep(1)  # A ping is out.
        second.kill()
        until(lambda: "starting another" in server.log_file.read_text(), 10)
        until(lambda: len(set(server.workers()) - {first, second}) == 2, 120)
        assert not is_alive(first)
    assert server.post("/select-mode", {"csi": {"snr_db": [44, 14, 2]}, "mu": 0.9})["mode"] == 1
    with frozen(*server.family()):
        assert server.stop() == 0


@pytest.mark.slow
def test_workers_that_cannot_start_end_the_service_with_a_failure(serve, tmp_path):
    pem, authority = tmp_path / "tls.pem", trustme.CA()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    authority.configure_trust(trust := ssl.create_default_context())
    server = serve("--workers", "2", tls=trust, tls_cert_file=pem)
    workers = both_workers(server)
    pem.unlink()
    for worker in workers:
        worker.kill()
    assert server.process.wait(120) == 1
    assert server.log_file.read_text().endswith("backhaul: no worker can start; the log has the cause\n")


@pytest.mark.slow
def test_a_killed_helper_is_replaced(serve):
    server = serve()
    server.post("/calibrate", {"buffer": {"limit_bits": 4e5}})
    helpers = until(server.background)
    signal_each(helpers, signal.SIGKILL)
    until(lambda: not any(map(is_alive, helpers)))
    assert server.post("/calibrate", {"buffer": {"limit_bits": 5e5}})["capacity_mbps"] > 118
