"""Stores of every released format open whole, on both databases."""

import json
import shutil
from contextlib import closing

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from backhaul.settings import Settings
from backhaul.store import Store, tables
from backhaul.store.database import Database
from backhaul.store.jobs import Jobs, Submission
from backhaul.store.leases import Claim, JobUpdate
from backhaul.store.upgrade import alembic_config, upgrade
from tests.support.oracles import DATA


def restore(released, settings):
    """For PostgreSQL, the file's rows go into tables of its format."""
    shutil.copy(released, settings.data_dir / "backhaul.db")
    if settings.database_url is None:
        return
    with (
        closing(Database(Settings(data_dir=settings.data_dir))) as file,
        closing(Database(settings)) as database,
        file.migrate() as source,
        database.migrate() as target,
    ):
        config, schema = alembic_config(), sa.MetaData()
        config.attributes["connection"] = target
        command.upgrade(config, released.stem.removeprefix("store-"))
        schema.reflect(source, only=lambda name, _: name != "alembic_version")
        for table in schema.sorted_tables:
            for row in source.execute(table.select().order_by(*table.primary_key)).mappings():
                target.execute(table.insert(), {name: value for name, value in row.items() if name != "serial"})


def test_the_migrations_make_the_declared_tables(store):
    with store.database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []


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


@pytest.fixture(params=sorted(DATA.glob("store-*.db")), ids=lambda path: path.stem)
def released(request):
    return request.param


@pytest.fixture
def upgraded(serve, tmp_path, database_url, released):
    restore(released, Settings(data_dir=tmp_path, database_url=database_url))
    return serve(data_dir=tmp_path, database_url=database_url)


def test_a_released_store_opens_whole_and_decides_as_it_did(upgraded, released):
    for path, body, recorded in json.loads(released.with_suffix(".json").read_text()):
        assert_still_says(upgraded.get(path) if body is None else upgraded.post(path, body), recorded)


@pytest.mark.slow
def test_a_released_stores_unfinished_job_is_finished(upgraded):
    unfinished, *_ = upgraded.get("/evaluations")["items"]
    assert len(upgraded.result(unfinished)) == 2


JOBS_OF_0001 = """
    INSERT INTO evaluations
        (id, idempotency_key, fingerprint, created_at_s, status, total, done, fraction, cost_slots, error, owner,
         lease_ends_s)
    VALUES ('half', 'key', 'print', 1, 'running', 3, 2, 0.7, 30, NULL, 'dead', 1),
           ('failed', NULL, 'print', 2, 'failed', 2, 1, 0.5, 20, 'why', 'dead', 1),
           ('deleted', NULL, 'print', 3, 'cancelled', 1, 0, 0, 10, NULL, NULL, 0);
    DELETE FROM evaluations WHERE id = 'deleted';
    INSERT INTO evaluation_inputs VALUES ('half', 'asked', NULL), ('failed', 'asked', NULL);
    INSERT INTO evaluation_points VALUES ('half', 2, 'third'), ('half', 0, 'first'), ('failed', 0, 'only')
"""


def test_jobs_of_format_0001_go_on_from_where_they_were(tmp_path, database_url):
    settings = Settings(data_dir=tmp_path, database_url=database_url)
    restore(DATA / "store-0001.db", settings)
    with closing(Store(settings)) as store:
        with store.database.migrate() as connection:
            for statement in JOBS_OF_0001.split(";"):
                connection.execute(sa.text(statement))
            inputs = connection.execute(sa.text("SELECT * FROM evaluation_inputs WHERE trace IS NOT NULL")).one()
        upgrade(store.database)

        jobs = Jobs(store.database, "evaluation", limit=10, queue_limit=10)
        failed, half, queued, succeeded = jobs.page(10, None)[0]
        assert [
            (job["status"], job["error"], *job["progress"].values()) for job in (failed, half, queued, succeeded)
        ] == [
            ("failed", "why", 1, 2, 0.5),
            ("running", None, 2, 3, 0.7),
            ("queued", None, 0, 2, 0),
            ("succeeded", None, 1, 1, 1),
        ]
        assert (jobs.parts("failed"), len(jobs.parts(succeeded["id"]))) == (["only"], 1)
        assert jobs.earlier("key", "print") == half

        first, second, third = (store.leases.claim("new", ["evaluation"], [], None) for _ in range(3))
        assert (first.id, first.request, first.attachment) == tuple(inputs)
        assert (second, third) == (Claim("half", "evaluation", "asked", None, 3, 30, frozenset({0, 2})), None)
        store.leases.report("half", "new", JobUpdate("succeeded", 1, {1: "second"}))
        assert jobs.parts("half") == ["first", "second", "third"]

        # Deleting still takes a job's rows with it, and the deleted job's serial is not used again.
        jobs.delete("half")
        jobs.add(Submission("asked", None, "print", parts=1, cost_slots=1), None)
        assert jobs.page(1, None)[1] == 6
        with store.database.read() as connection:
            for table in (tables.job_inputs, tables.job_parts):
                assert "half" not in set(connection.scalars(sa.select(table.c.job_id)))
