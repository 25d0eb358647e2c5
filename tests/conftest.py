import os
import uuid
from contextlib import ExitStack, closing

import pytest

from backhaul.settings import Settings
from backhaul.store import Store
from backhaul.store.upgrade import upgrade
from tests.support.forked import ForkedServer

pytest_plugins = ["tests.support.scheduling"]
pytest.register_assert_rewrite("tests.support.oracles")


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One keyless service with default settings, for the tests that do it no harm."""
    with ForkedServer(tmp_path_factory.mktemp("shared")) as running:
        yield running


@pytest.fixture
def serve(tmp_path):
    """Starts services of a test's own, with the arguments of Server."""
    with ExitStack() as stack:

        def start(*flags, name="service", kind=ForkedServer, **options):
            return stack.enter_context(kind(tmp_path / name, flags, **options))

        yield start


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    """A new, empty database: None for the default SQLite file."""
    return None if request.param == "sqlite" else request.getfixturevalue("postgres_url")


@pytest.fixture
def store(tmp_path, database_url):
    with closing(Store(Settings(data_dir=tmp_path, database_url=database_url))) as store:
        upgrade(store.database)
        yield store


@pytest.fixture
def postgres_admin():
    if not (url := os.environ.get("TEST_POSTGRES_URL")):
        pytest.skip("no PostgreSQL server: TEST_POSTGRES_URL is not set")
    with pytest.importorskip("psycopg").connect(url, autocommit=True) as connection:
        yield connection


@pytest.fixture
def postgres_url(postgres_admin):
    name = f"test_{uuid.uuid4().hex}"
    postgres_admin.execute(f"CREATE DATABASE {name}")
    yield f"{os.environ['TEST_POSTGRES_URL'].rpartition('/')[0]}/{name}"
    postgres_admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def dask_scheduler(request):
    """The one cluster. Its tests kill workers and count their time, so they must not run side by side."""
    assert request.node.get_closest_marker("xdist_group").args == ("dask",), "mark the test xdist_group('dask')"
    if not (address := os.environ.get("TEST_DASK_SCHEDULER")):
        pytest.skip("no Dask cluster: TEST_DASK_SCHEDULER is not set")
    return address


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("TEST_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"TEST_NO_SKIPS is set, and: {report.longrepr}"
    return report
