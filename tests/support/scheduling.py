"""A pytest plugin: which tests run without `--all`, and how they are shared among pytest-xdist's workers."""

import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

TESTS = Path(__file__).parents[1]
_WARM_UP = """
from backhaul.api.server.first_start import compiling_side_by_side
from backhaul.operations.warmup import warm_up
with compiling_side_by_side():
    warm_up()
"""
LONGEST_FILES = (
    "core/test_bounds.py",
    "jobs/test_jobs.py",
    "store/test_outages.py",
    "delivery/test_install.py",
    "delivery/test_docs.py",
    "store/test_faults.py",
    "api/test_specification.py",
    "api/test_serving.py",
)


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="also run the tests that are marked slow")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow(but_first=0): runs only with --all, except for so many of its first cases")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Fill the kernels' cache once, or every worker would compile them. If that fails, the tests will say why."""
    subprocess.run([sys.executable, "-c", _WARM_UP], check=False)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    if not config.getoption("--all"):
        _leave_out_slow(config, items)
    # A file stays on one worker, with its services. The longest go first, so that the workers end together.
    for item in items:
        if not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
    longest = {TESTS / name for name in LONGEST_FILES}
    items.sort(key=lambda item: item.path not in longest)


def _leave_out_slow(config, items):
    cases_seen, quick, slow = Counter(), [], []
    for item in items:
        cases_seen[item.path, item.originalname] += 1
        marker = item.get_closest_marker("slow")
        is_slow = marker and cases_seen[item.path, item.originalname] > marker.kwargs.get("but_first", 0)
        (slow if is_slow else quick).append(item)
    config.hook.pytest_deselected(items=slow)
    items[:] = quick
