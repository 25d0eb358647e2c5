"""A pytest plugin: how the tests are shared among pytest-xdist's workers."""

import subprocess
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parents[1]
SLOW = (
    "jobs/test_jobs.py",
    "store/test_outages.py",
    "delivery/test_install.py",
    "store/test_faults.py",
    "api/test_specification.py",
)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Fill the kernels' cache once, or every worker would compile them. If that fails, the tests will say why."""
    subprocess.run([sys.executable, "-c", "from backhaul.operations.warmup import warm_up; warm_up()"], check=False)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file stays on one worker, with its services. The slow ones go first, so that the workers end together."""
    for item in items:
        if not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
    slow = {TESTS / name for name in SLOW}
    items.sort(key=lambda item: item.path not in slow)
