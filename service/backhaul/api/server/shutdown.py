"""The request to stop, and the deadline that it starts."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from backhaul.runtime.process_pool import ignore_stop_signals

log = logging.getLogger("backhaul")

REQUEST_GRACE_S = 6
_EXIT_S = 9


class Stop:
    """Once asked for, the exit comes in time, whatever a thread is waiting for. Nothing acknowledged is in memory."""

    def __init__(self) -> None:
        self.asked, self._is_put_off = threading.Event(), False
        threading.Thread(target=self._enforce, daemon=True).start()

    def exit_on_signals(self) -> None:
        """But not on SIGHUP: log rotation and lost terminals send it, and there is nothing to reload."""
        if sys.platform != "win32":
            signal.signal(signal.SIGHUP, signal.SIG_IGN)  # Children inherit this.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._exit)

    @contextmanager
    def put_off(self) -> Iterator[None]:
        """While a child is started. An exit in the middle of that would leave one that nobody stops."""
        self._is_put_off = True
        try:
            yield
        finally:
            self._is_put_off = False
        if self.asked.is_set():
            sys.exit(0)

    def _exit(self, *_: object) -> None:
        ignore_stop_signals()  # A second one would break off the stopping of the children.
        self.asked.set()
        if not self._is_put_off:
            sys.exit(0)

    def _enforce(self) -> None:
        self.asked.wait()
        time.sleep(_EXIT_S)
        log.warning("Exiting without waiting any longer")
        for child in multiprocessing.active_children():
            child.kill()
        os._exit(0)
