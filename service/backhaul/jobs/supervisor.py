"""Keeps one runner alive beside the service, in a process of its own."""

import logging
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from multiprocessing.connection import Connection

from backhaul.jobs.executors import executor_for
from backhaul.jobs.kinds import KINDS
from backhaul.jobs.runner import Runner
from backhaul.logs import configure_logging
from backhaul.processes import SPAWN, obey_parent
from backhaul.settings import Settings
from backhaul.store import Store

log = logging.getLogger(__name__)

_STOP_S = 2.0
_RESTART_S = 1.0


def _run(settings: Settings, stop: Connection) -> None:
    obey_parent()
    configure_logging(settings.log_level)
    with closing(Store(settings)) as store, closing(executor_for(settings)) as executor:
        Runner(store.leases, executor, KINDS).run(stop.poll)


@contextmanager
def running_jobs(settings: Settings) -> Iterator[None]:
    stopping = threading.Event()

    def supervise() -> None:
        while not stopping.is_set():
            listener, stop = SPAWN.Pipe(duplex=False)
            runner = SPAWN.Process(target=_run, args=(settings, listener))
            with listener, stop:
                runner.start()
                while runner.is_alive() and not stopping.wait(_RESTART_S):
                    pass
                stop.send("stop")
                runner.join(_STOP_S)
            runner.kill()
            runner.join()
            if not stopping.is_set():
                log.error("The job runner ended; starting another", extra={"exit_code": runner.exitcode})

    thread = threading.Thread(target=supervise)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
