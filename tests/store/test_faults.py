"""The store under kills and outages, on both databases."""

import itertools
import random
import sqlite3
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager

import httpx
import psutil
import pytest
import sqlalchemy as sa

from backhaul.settings import Settings
from backhaul.store.database import Database
from tests.support.forked import ForkedServer, run_backhaul
from tests.support.server import environment, until

SLOT = {"csi": {"snr_db": [44, 14, 2]}}


@pytest.mark.slow
def test_everything_acknowledged_survives_kill_9(serve, database_url):
    server = serve(database_url=database_url, job_workers=1, max_queued_evaluations=10_000)
    rng, numbers, acknowledged, deleted = random.Random(1), itertools.count(), {}, []

    def write_until_killed(kind):
        try:
            for number in numbers:
                if kind == "job":
                    job = server.post("/evaluations", {"slots": 1, "seed": number})
                    acknowledged[f"/evaluations/{job['id']}"] = {"created_at": job["created_at"]}
                    continue
                calibration = server.post("/calibrate", {"radio": {"slot_ms": 1 + number / 1000}})
                place = f"/calibrations/{calibration['id']}"
                if kind == "keep":
                    acknowledged[place] = calibration
                elif server.http.delete(place).is_success:
                    deleted.append(place)
        except httpx.TransportError:
            return

    for _ in range(20):
        with ThreadPoolExecutor() as threads:
            count = len(acknowledged)
            writers = [threads.submit(write_until_killed, kind) for kind in ("keep", "delete", "job")]
            try:
                until(lambda count=count: len(acknowledged) > count + 3, every_s=0.005)
                time.sleep(rng.uniform(0, 0.1))
            finally:
                server.kill()
            for writer in writers:
                writer.result()
        server.start()
    assert all(fields.items() <= server.get(place).items() for place, fields in acknowledged.items())
    assert {server.http.get(place).status_code for place in deleted} == {404}


@contextmanager
def sqlite_fault(fault, server):
    if fault == "locked":
        with closing(sqlite3.connect(server.database_file)) as intruder:
            intruder.execute("BEGIN EXCLUSIVE")
            yield
    elif fault == "full":
        if sys.platform != "linux":
            pytest.skip("capping a running process's files needs Linux")
        process = psutil.Process(server.process.pid)
        usual = process.rlimit(psutil.RLIMIT_FSIZE)
        process.rlimit(psutil.RLIMIT_FSIZE, (1, usual[1]))
        yield
        process.rlimit(psutil.RLIMIT_FSIZE, usual)
    else:
        folder = server.database_file.parent
        away = folder.rename(folder.with_name("away"))
        yield
        away.rename(folder)


@contextmanager
def postgresql_fault(fault, url, admin):
    name = url.rpartition("/")[2]
    if fault == "locked":
        with type(admin).connect(url) as intruder:
            intruder.execute("LOCK TABLE calibrations, jobs")
            yield
        return
    # Hosted servers turn read-only when their disk is full.
    change = "SET default_transaction_read_only = {0}" if fault == "full" else "ALLOW_CONNECTIONS {1}"

    def switch(broken):
        admin.execute(f"ALTER DATABASE {name} {change.format(broken, not broken)}")
        admin.execute("SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = %s", [name])

    switch(broken=True)
    yield
    switch(broken=False)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["locked", "full", "gone"])
def test_decisions_go_on_while_the_database_fails_and_it_recovers(serve, database_url, fault, request):
    server = serve(database_url=database_url)
    asked = {**SLOT, "calibration_id": server.post("/calibrate", {})["id"]}
    server.stop()
    server.start()  # Now the calibration is known from the store alone.
    job = server.post("/evaluations", {"slots": 3e7})
    until(lambda: server.get(f"/evaluations/{job['id']}")["status"] == "running")

    if database_url:
        outage = postgresql_fault(fault, database_url, request.getfixturevalue("postgres_admin"))
    else:
        outage = sqlite_fault(fault, server)
    with outage:
        for path in ("/calibrate", "/evaluations"):
            refused = server.http.post(path, json={"radio": {"slot_ms": 2}})
            assert (refused.status_code, refused.headers["retry-after"]) == (503, "1")
            assert server.post("/select-mode", asked)["mode"] == 1
        assert server.get("/health/ready")["status"] == "ready"
        if fault == "gone":
            until(lambda: server.get("/health/ready")["store"] == "unavailable")
            assert "backhaul_store_up 0" in server.http.get("/metrics").text
            assert server.post("/select-mode", asked)["mode"] == 1

    server.post("/calibrate", {"radio": {"slot_ms": 2}})
    until(lambda: server.get("/health/ready")["store"] == "ok")
    assert len(server.get("/calibrations")["items"]) == 2
    assert server.result(job)[0]["slots"] == 3e7


@pytest.mark.slow
def test_replicas_that_start_together_migrate_once(tmp_path, database_url):
    replicas = [ForkedServer(tmp_path / name, database_url=database_url, data_dir=tmp_path) for name in "abc"]
    with ExitStack() as stack:
        for replica in replicas:
            stack.callback(replica.close)
            replica.launch()
        for replica in replicas:
            until(replica.is_ready, 180)
        id = replicas[0].post("/calibrate", {})["id"]
        assert replicas[2].get(f"/calibrations/{id}")["id"] == id
    with closing(Database(Settings(data_dir=tmp_path, database_url=database_url))) as database, database.read() as read:
        assert len(read.execute(sa.text("SELECT * FROM alembic_version")).all()) == 1


def test_a_store_from_a_newer_release_is_refused_untouched(tmp_path, database_url):
    (tmp_path / "backhaul.db").touch()
    settings = {"data_dir": tmp_path, "database_url": database_url}
    with closing(Database(Settings(**settings))) as database:
        with database.migrate() as connection:
            connection.execute(sa.text("CREATE TABLE alembic_version AS SELECT CAST('9999' AS TEXT) AS version_num"))
        before = (tmp_path / "backhaul.db").read_bytes()
        run = run_backhaul(["serve", "--port", "0"], tmp_path, environment(tmp_path, settings))
        assert (run.returncode, run.stderr.count("\n"), "newer release" in run.stderr) == (1, 1, True)
        assert sa.inspect(database.engine).get_table_names() == ["alembic_version"]
    assert (tmp_path / "backhaul.db").read_bytes() == before
