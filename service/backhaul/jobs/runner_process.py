"""Keeps one runner alive beside the service, in a process of its own."""

import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from multiprocessing.connection import Connection

from backhaul.jobs.executors import executor_for
from backhaul.jobs.kinds import KINDS
from backhaul.jobs.runner import Runner
from backhaul.runtime.logs import configure_logging
from backhaul.runtime.process_pool import obey_parent
from backhaul.runtime.supervisor import TEND_S, Supervised, stop_all
from backhaul.settings import Settings
from backhaul.store import Store

_STOP_S = 2.0


def _run(settings: Settings, line: Connection) -> None:
    obey_parent()
    configure_logging(settings.log_level)
    with closing(Store(settings)) as store, closing(executor_for(settings)) as executor:
        line.send(None)
        Runner(store.leases, executor, KINDS).run(line.poll)


@contextmanager
def running_jobs(settings: Settings, stopping: threading.Event) -> Iterator[None]:
    """The runner stops as soon as `stopping` is set, and so while the workers do."""

    def supervise() -> None:
        runner = Supervised("The job runner", partial(_run, settings))
        while not stopping.wait(TEND_S):
            runner.tend()
        stop_all([runner], _STOP_S)

    thread = threading.Thread(target=supervise)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
