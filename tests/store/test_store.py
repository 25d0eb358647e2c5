"""Formats and leases."""

import json
import shutil
import time
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from backhaul.settings import Settings
from backhaul.store import Store, evaluations, tables
from backhaul.store.evaluations import Submission
from backhaul.store.upgrade import upgrade
from tests.oracles import DATA


@pytest.fixture
def store(tmp_path, database_url):
    with closing(Store(Settings(data_dir=tmp_path, database_url=database_url))) as store:
        upgrade(store.database)
        yield store


def test_the_migrations_make_the_declared_tables(store):
    with store.database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []


def test_a_runner_that_lost_its_lease_can_write_nothing(store, monkeypatch):
    jobs = store.evaluations
    id = jobs.add(Submission("{}", b"trace", "fingerprint", points=2, cost_slots=10), None)["id"]
    assert jobs.claim("first", [], max_cost_slots=9) is None
    assert jobs.claim("first", [], None).trace == b"trace"
    assert jobs.claim("second", [], None) is None

    monkeypatch.setattr(evaluations, "LEASE_S", 0.01)
    assert all(jobs.report(id, "first", 0.5, {1: "b"}, None) for _ in range(2))
    time.sleep(0.05)
    assert jobs.claim("second", [], None).finished == {1}
    assert not jobs.report(id, "first", 1, {0: "stale"}, None)
    assert jobs.get(id)["progress"] == {"done": 1, "total": 2, "fraction": 0.5}
    assert not jobs.report(id, "second", 1, {0: "a"}, None)
    assert (jobs.get(id)["status"], jobs.points(id)) == ("succeeded", ["a", "b"])
    jobs.delete(id)
    assert jobs.points(id) == []


def assert_still_says(reply, recorded):
    """A later release may add fields."""
    if isinstance(recorded, dict):
        for name, value in recorded.items():
            assert_still_says(reply[name], value)
    elif isinstance(recorded, list):
        for pair in zip(reply, recorded, strict=True):
            assert_still_says(*pair)
    else:
        assert reply == (pytest.approx(recorded, rel=1e-9, abs=1e-9) if isinstance(recorded, float) else recorded)


@pytest.mark.parametrize("released", sorted(DATA.glob("store-*.db")), ids=lambda path: path.stem)
def test_a_released_store_opens_whole_and_decides_as_it_did(serve, tmp_path, released):
    shutil.copy(released, tmp_path / "backhaul.db")
    server = serve(data_dir=tmp_path)
    for path, body, recorded in json.loads(released.with_suffix(".json").read_text()):
        assert_still_says(server.get(path) if body is None else server.post(path, body), recorded)
    unfinished, *_ = server.get("/evaluations")["items"]
    assert len(server.result(unfinished)) == 2
