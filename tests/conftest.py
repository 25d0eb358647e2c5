from contextlib import ExitStack

import pytest

from tests.server import Server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One keyless service with default settings, for the tests that do it no harm."""
    with Server(tmp_path_factory.mktemp("shared")) as running:
        yield running


@pytest.fixture
def serve(tmp_path):
    """Starts services of a test's own, with the arguments of Server."""
    with ExitStack() as stack:
        yield lambda *flags, name="service", **options: stack.enter_context(Server(tmp_path / name, flags, **options))
