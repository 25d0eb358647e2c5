"""Keeps a child process running until it is told to stop."""

import logging
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection

from backhaul.runtime.children import SPAWN, start_child

log = logging.getLogger(__name__)

TEND_S = 0.1
_RESTART_S = 1.0  # From one start to the next, at least.
_SETTLED_S = 60  # A process that fails after this long did start well.


class Supervised:
    def __init__(self, name: str, function: Callable[[Connection], None]) -> None:
        """`function` is given a connection, and should return once that can be read."""
        self._name, self._function = name, function
        self.failed_starts = 0
        """In a row. To be killed is not to fail."""
        self._start()

    def tend(self) -> None:
        """Replace the process if it has ended. It never waits, and should be called every TEND_S."""
        age_s, exit_code = time.monotonic() - self._started_at, self._process.exitcode
        if age_s > _SETTLED_S:
            self.failed_starts = 0
        if exit_code is None or age_s < _RESTART_S:
            return
        log.error("%s ended; starting another", self._name, extra={"exit_code": exit_code})
        self.failed_starts = self.failed_starts + 1 if exit_code > 0 else 0
        self._stop.close()
        try:
            self._start()
        except OSError as error:  # Out of memory or descriptors. The others go on, and this is tried again.
            log.error("%s cannot be started", self._name, extra={"cause": str(error)})

    def ask_to_stop(self) -> None:
        with self._stop, suppress(OSError):  # It may have ended.
            self._stop.send("stop")

    def end_within(self, seconds: float) -> None:
        self._process.join(max(0.0, seconds))
        self._process.kill()
        self._process.join()

    def _start(self) -> None:
        self._started_at = time.monotonic()
        listener, self._stop = SPAWN.Pipe(duplex=False)
        with listener:
            self._process = start_child(self._function, listener)


def stop_all(children: Sequence[Supervised], grace_s: float) -> None:
    kill_at = time.monotonic() + grace_s
    for child in children:
        child.ask_to_stop()
    for child in children:
        child.end_within(kill_at - time.monotonic())
