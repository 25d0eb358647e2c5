"""A PostgreSQL server that is stopped, frozen, mistyped or behind PgBouncer."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest
import sqlalchemy as sa

from backhaul.errors import UnavailableError
from backhaul.settings import Settings
from backhaul.store import Store
from backhaul.store.upgrade import upgrade
from tests.support.daemons import PASSWORD, PgBouncer, Postgres, find_program
from tests.support.forked import run_backhaul
from tests.support.server import Server, both_workers, environment, is_alive, until

psycopg = pytest.importorskip("psycopg")

SLOT = {"csi": {"snr_db": [44, 14, 2]}}
LEEWAY_S = 1.5  # Beyond a stated time, for a busy machine.


@pytest.fixture(scope="module")
def own_server():
    if not find_program("initdb"):
        pytest.skip("PostgreSQL is not installed")
    with Postgres() as server:
        yield server


@pytest.fixture
def postgres(own_server):
    """Running, and empty."""
    if not own_server.family():
        own_server.start()
    execute(own_server, "DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    return own_server


@pytest.fixture(params=["direct", "pgbouncer"])
def url(request, postgres):
    if request.param == "direct":
        yield f"{postgres.url}?options=-c%20work_mem%3D5MB"
        return
    if not find_program("pgbouncer"):
        pytest.skip("PgBouncer is not installed")
    with PgBouncer(postgres) as bouncer:
        yield bouncer.url


def execute(postgres, statement):
    with psycopg.connect(postgres.url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


def calibrate(server, slot_ms):
    return server.post("/calibrate", {"radio": {"slot_ms": slot_ms}})["id"]


def decide(server, id):
    return server.http.post("/select-mode", json={**SLOT, "calibration_id": id})


def store_is(server, state):
    return server.get("/health/ready")["store"] == state


@pytest.mark.slow
def test_a_replica_starts_in_an_outage_with_every_calibration_that_it_has_known(serve, postgres, tmp_path):
    replica, other = (serve(name=name, database_url=postgres.url) for name in "ab")
    theirs, deleted_there = calibrate(other, 1), calibrate(other, 2)
    assert decide(replica, deleted_there).is_success
    other.http.delete(f"/calibrations/{deleted_there}")
    until(lambda: decide(replica, deleted_there).status_code == 404)
    mine, deleted_here = calibrate(replica, 3), calibrate(replica, 4)
    decisions = [decide(other, id).json() for id in (theirs, mine)]
    replica.http.delete(f"/calibrations/{deleted_here}")
    replica.kill()
    postgres.kill()

    assert store_is(replica.start(), "unavailable")
    assert [decide(replica, id).json() for id in (theirs, mine)] == decisions
    assert [decide(replica, id).status_code for id in (deleted_there, deleted_here)] == [503, 503]
    moved = serve(name="moved", data_dir=tmp_path / "a" / "data", database_url=f"{postgres.url}_elsewhere")
    assert decide(moved, mine).status_code == 503

    postgres.start()
    execute(postgres, f"DELETE FROM calibrations WHERE id = '{theirs}'")
    until(lambda: decide(replica, theirs).status_code == 404 and store_is(replica, "ok"))


@pytest.mark.slow
def test_workers_are_replaced_in_an_outage(serve, postgres):
    server = serve("--workers", "2", database_url=postgres.url)
    id = calibrate(server, 1)
    decision, workers = decide(server, id).json(), both_workers(server)
    postgres.kill()
    for worker in workers:
        worker.kill()
    until(lambda: not any(map(is_alive, workers)) and server.workers(), 180)
    assert decide(server, id).json() == decision
    assert server.stop() == 0


@pytest.mark.slow
@pytest.mark.parametrize("newer", [False, True], ids=["empty", "of a newer release"])
def test_a_store_that_is_first_reached_later_is_migrated_or_refused(serve, postgres, newer):
    if newer:
        upgrade((store := Store(Settings(database_url=postgres.url))).database)
        store.close()
        execute(postgres, "UPDATE alembic_version SET version_num = '9999'")
    postgres.kill()
    server = serve(database_url=postgres.url)
    assert "BACKHAUL_DATABASE_URL" in server.logs()[0]["message"]
    assert server.post("/select-mode", {**SLOT, "mu": 0.9})["mode"] == 1
    postgres.start()
    if not newer:
        until(lambda: store_is(server, "ok"))
        assert len(server.result(server.post("/evaluations", {"slots": 1000}))) == 1
        return
    until(lambda: any(entry["level"] == "error" and "newer release" in entry["message"] for entry in server.logs()))
    for path in ("/calibrate", "/evaluations"):
        refusal = server.http.post(path, json={})
        assert (refusal.status_code, "newer release" in refusal.text) == (503, True)
    assert store_is(server, "unavailable")
    assert execute(postgres, "SELECT * FROM alembic_version") == [("9999",)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        (PASSWORD, "mistyped", "authentication failed"),
        (f":{PASSWORD}", "", "no password"),
        ("/postgres?", "/postgers?", "postgers"),
        ("sslmode", "ssl_mode", "ssl_mode"),
        ("prefer", "preferred", "preferred"),
    ],
)
def test_a_mistaken_url_stops_the_start_with_one_line(postgres, tmp_path, right, wrong, words):
    url = f"{postgres.url}?sslmode=prefer".replace(right, wrong)
    run = run_backhaul(["serve", "--port", "0"], tmp_path, environment(tmp_path, {"database_url": url}))
    assert (run.returncode, run.stderr.count("\n")) == (1, 1), run.stderr
    assert run.stderr.startswith("backhaul: BACKHAUL_DATABASE_URL: ")
    assert (words in run.stderr, "mistyped" in run.stderr, PASSWORD in run.stderr) == (True, False, False)


@pytest.mark.slow
def test_a_frozen_database_is_reported_and_holds_nothing_up(serve, postgres, url):
    server = serve(database_url=url)
    id = calibrate(server, 1)
    with postgres.frozen(), ThreadPoolExecutor() as threads:
        scraping = threads.submit(server.http.get, "/metrics", timeout=5 + LEEWAY_S)
        writing = threads.submit(server.http.post, "/evaluations", json={}, timeout=10)
        until(lambda: store_is(server, "unavailable"), 5 + LEEWAY_S)
        assert decide(server, id).is_success
        assert "backhaul_store_up 0" in scraping.result().text
        assert writing.result().status_code == 503
    until(lambda: store_is(server, "ok"))
    assert len(server.result(server.post("/evaluations", {"slots": 1000}))) == 1


@pytest.mark.slow
def test_a_database_that_freezes_within_a_transaction_is_given_up(postgres):
    with closing(Store(Settings(database_url=postgres.url))) as store:
        upgrade(store.database)
        with (
            pytest.raises(UnavailableError, match="no answer"),
            store.database.read() as connection,
            postgres.frozen(),
        ):
            connection.execute(sa.select(1))
        assert store.calibrations.serials() == {}


@pytest.mark.slow
@pytest.mark.parametrize("workers", ["1", "2"])
def test_sigterm_ends_the_service_in_time_with_a_frozen_database(serve, postgres, workers):
    server = serve("--workers", workers, kind=Server, database_url=postgres.url)
    job = server.post("/evaluations", {"slots": 1e10})
    until(lambda: server.get(f"/evaluations/{job['id']}")["status"] == "running")
    family = server.family()
    with postgres.frozen(), ExitStack() as stack:
        for _ in range(100):  # More than there are threads and connections, so that they outlast the grace.
            caller = stack.enter_context(socket.create_connection(("127.0.0.1", server.port)))
            caller.sendall(f"GET /evaluations/{job['id']} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        time.sleep(0.3)
        server.process.terminate()
        assert server.process.wait(10 + LEEWAY_S) == 0
        until(lambda: not any(map(is_alive, family)), 15)


def test_every_transaction_has_its_limits_and_leaves_nothing_in_the_session(url):
    limits = "SELECT current_setting('lock_timeout'), current_setting('statement_timeout'), "
    limits += "current_setting('idle_in_transaction_session_timeout')"
    with closing(Store(Settings(database_url=url))) as store:
        upgrade(store.database)
        for transaction in [store.database.read, store.database.write] * 10:  # psycopg prepares at the sixth use.
            with transaction() as connection:
                assert connection.execute(sa.text(limits)).one() == ("2s", "30s", "10s")
                assert connection.scalar(sa.text("SELECT count(*) FROM pg_prepared_statements")) == 0
                assert connection.scalar(sa.text("SHOW work_mem")) == ("5MB" if "options" in url else "4MB")
    with psycopg.connect(url) as stranger:
        assert stranger.execute(limits).fetchone() == ("0", "0", "0")
