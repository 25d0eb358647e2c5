"""The processes that answer requests: this one alone, or several under it.

uvicorn's own supervisor does nothing else while it waits for a ping, and takes a failure for a clean exit.
"""

import logging
import multiprocessing
import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from types import FrameType

import uvicorn

from backhaul.api.metrics_folder import remove_metrics_folder, shared_metrics_folder
from backhaul.api.stopping import REQUEST_GRACE_S, Stop
from backhaul.errors import StartupError
from backhaul.processes import ignore_stop_signals
from backhaul.supervision import TEND_S, Supervised, stop_all

log = logging.getLogger("backhaul")

_MAX_FAILED_STARTS = 3
_WORKER_GRACE_S = REQUEST_GRACE_S + 0.7


class _OnlyWorker(uvicorn.Server):
    """uvicorn takes the signals while it runs, and passes them on only once it has shut down."""

    def __init__(self, config: uvicorn.Config, stop: Stop) -> None:
        super().__init__(config)
        self._stop = stop

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self._stop.asked.set()
        super().handle_exit(sig, frame)


class _OneOfSeveral(uvicorn.Server):
    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        log.info("A worker is ready", extra={"pid": os.getpid()})


def run_one(config: uvicorn.Config, listener: socket.socket, stop: Stop) -> None:
    """It ends by SystemExit if that was asked for."""
    _OnlyWorker(config, stop).run([listener])
    raise StartupError("the server stopped by itself; the log has the cause")


def run_several(config: uvicorn.Config, listener: socket.socket) -> None:
    """It ends by SystemExit if that was asked for."""
    if sys.platform != "win32":
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    with shared_metrics_folder():
        workers = [Supervised("A worker", partial(_work, config, listener)) for _ in range(config.workers)]
        try:
            while any(worker.failed_starts < _MAX_FAILED_STARTS for worker in workers):
                time.sleep(TEND_S)
                for worker in workers:
                    worker.tend()
        finally:
            listener.close()
            stop_all(workers, _WORKER_GRACE_S)
    raise StartupError("no worker can start; the log has the cause")


def _work(config: uvicorn.Config, listener: socket.socket, stop: Connection) -> None:
    ignore_stop_signals()  # Except while uvicorn runs.
    server = _OneOfSeveral(config)
    threading.Thread(target=_follow_parent, args=(server, stop), daemon=True).start()
    server.run([listener])


def _follow_parent(server: uvicorn.Server, stop: Connection) -> None:
    with suppress(EOFError, OSError):
        stop.recv()
        server.should_exit = True
    if parent := multiprocessing.parent_process():
        parent.join()
    remove_metrics_folder()  # The parent was killed, and could not.
    os._exit(1)
