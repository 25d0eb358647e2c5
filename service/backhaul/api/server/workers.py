"""The processes that answer requests: this one alone, or several under it.

uvicorn's own supervisor does nothing else while it waits for a ping, and takes a failure for a clean exit.
"""

import logging
import multiprocessing
import os
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from types import FrameType
from typing import Any

import uvicorn

from backhaul.api.app import create_worker
from backhaul.api.http.acceptor import Acceptor
from backhaul.api.http.uvicorn_adapter import HttpConnection, StreamConnection, acceptor_for, answer_own_request
from backhaul.api.server.shutdown import REQUEST_GRACE_S, Stop
from backhaul.api.service import Crew
from backhaul.api.tallies import SHEET_BYTES
from backhaul.errors import StartupError
from backhaul.runtime.process_pool import ignore_stop_signals
from backhaul.runtime.shared_memory import SharedMemory
from backhaul.runtime.supervisor import TEND_S, Supervised, stop_all
from backhaul.settings import Settings

log = logging.getLogger("backhaul")

_MAX_FAILED_STARTS = 3
_WORKER_GRACE_S = REQUEST_GRACE_S + 0.7
_TUNING: dict[str, Any] = {
    "http": HttpConnection,
    "ws": StreamConnection,
    "timeout_keep_alive": 120,  # Well past clients' own expiry, so that they are the ones to close.
    "timeout_graceful_shutdown": REQUEST_GRACE_S,
    "ws_max_size": 2**20,  # A longer message closes the stream; a merely long one gets a problem.
    "ws_per_message_deflate": False,
    "ws_ping_timeout": None,  # A controller that is idle or slow need not answer pings.
    "log_config": None,  # The gateway writes the log.
    "access_log": False,
    "proxy_headers": False,
    "server_header": False,
    "lifespan": "on",
}


class _Worker(uvicorn.Server):
    def __init__(
        self,
        settings: Settings,
        tls: dict[str, Any],
        listener: socket.socket,
        on_ready: Callable[[], object],
        stop: Stop | None = None,
        crew: Crew | None = None,
    ) -> None:
        super().__init__(uvicorn.Config(partial(create_worker, settings, crew), factory=True, **tls, **_TUNING))
        self._listener, self._on_ready, self._stop = listener, on_ready, stop
        self._acceptor: Acceptor | None = None
        self.failure: StartupError | None = None

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets=[])  # The acceptor accepts, since uvicorn would take any number.
        if self.should_exit:
            return
        try:
            await answer_own_request(self)
        except StartupError as error:
            self.failure, self.should_exit = error, True
        else:
            self._acceptor = acceptor_for(self)
            self._acceptor.open(self._listener)
            self._on_ready()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        if self._acceptor:
            await self._acceptor.close()
        await super().shutdown([self._listener])

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """uvicorn takes the signals while it runs, and passes them on only once it has shut down."""
        if self._stop:
            self._stop.asked.set()
        super().handle_exit(sig, frame)


def run_one(
    settings: Settings, tls: dict[str, Any], listener: socket.socket, stop: Stop, on_ready: Callable[[], object]
) -> None:
    """It ends by SystemExit if that was asked for."""
    worker = _Worker(settings, tls, listener, on_ready, stop=stop)
    worker.run()
    raise worker.failure or StartupError("the server stopped by itself; the log has the cause")


def run_several(
    settings: Settings,
    tls: dict[str, Any],
    listener: socket.socket,
    count: int,
    stop: Stop,
    on_ready: Callable[[], object],
) -> None:
    """It ends by SystemExit if that was asked for. The first worker to start tells whether any can."""
    memory, has_served = SharedMemory.of_zeros(count * SHEET_BYTES), False
    workers: list[Supervised] = []
    try:
        for number in range(count):
            with stop.put_off():
                workers.append(Supervised("A worker", partial(_work, settings, tls, listener, Crew(memory, number))))
        while any(worker.failed_starts < _MAX_FAILED_STARTS for worker in workers):
            time.sleep(TEND_S)
            for worker in workers:
                with stop.put_off():
                    worker.tend()
                if worker.failure and not has_served:
                    raise worker.failure
                if worker.is_ready and not has_served:
                    has_served = True
                    on_ready()
    finally:
        listener.close()
        stop_all(workers, _WORKER_GRACE_S)
    raise StartupError("no worker can start; the log has the cause")


def _work(settings: Settings, tls: dict[str, Any], listener: socket.socket, crew: Crew, line: Connection) -> None:
    def tell(failure: StartupError | None) -> None:
        with suppress(OSError):  # The parent is stopping.
            line.send(failure)

    def on_ready() -> None:
        tell(None)
        log.info("A worker is ready", extra={"pid": os.getpid()})

    ignore_stop_signals()  # Except while uvicorn runs.
    worker = _Worker(settings, tls, listener, on_ready, crew=crew)
    threading.Thread(target=_follow_parent, args=(worker, line), daemon=True).start()
    worker.run()
    if worker.failure:
        log.error("%s", worker.failure)
        tell(worker.failure)
        sys.exit(1)


def _follow_parent(server: uvicorn.Server, line: Connection) -> None:
    with suppress(EOFError, OSError):
        line.recv()
        server.should_exit = True
    if parent := multiprocessing.parent_process():
        parent.join()
    os._exit(1)  # The parent was killed.
