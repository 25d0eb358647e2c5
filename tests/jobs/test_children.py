"""A frozen process is told from one that is only slow."""

import os
import re
import signal
import sys
import time
from contextlib import closing

import pytest

from backhaul.errors import UnavailableError
from backhaul.runtime import children
from backhaul.runtime.process_pool import ProcessPool

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a process is given a minute")


@pytest.fixture
def pool(monkeypatch):
    monkeypatch.setattr(children, "_PING_S", 0.05)
    monkeypatch.setattr(children, "_FROZEN_S", 0.3)
    with closing(ProcessPool(1, niceness=1)) as pool:
        yield pool


def test_a_frozen_process_fails_its_call_and_is_replaced(pool):
    pid = pool.submit(os.getpid).result(60)
    with pytest.raises(UnavailableError):
        pool.submit(os.kill, pid, signal.SIGSTOP).result(60)
    assert pool.submit(os.getpid).result(60) != pid


@pytest.mark.slow
def test_a_process_that_sleeps_or_keeps_the_gil_is_left_alone(pool):
    pid = pool.submit(os.getpid).result(60)
    pool.submit(time.sleep, 0.7).result(60)
    assert pool.submit(re.fullmatch, "(a+)+b", "a" * 25).result(120) is None  # Over a second with no ping answered.
    assert pool.submit(os.getpid).result(60) == pid
