"""Keeps a child process running until it is told to stop."""

import logging
import signal
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection

from backhaul.runtime.children import SPAWN, start_child

log = logging.getLogger(__name__)

TEND_S = 0.1
_RESTART_S = 1.0  # From one start to the next, at least.
_SETTLED_S = 60  # A process that fails after this long did start well.
_KILLED = -getattr(signal, "SIGKILL", signal.SIGTERM)


class Supervised:
    is_ready: bool
    _line: Connection

    def __init__(self, name: str, function: Callable[[Connection], None]) -> None:
        """`function` is given a connection, and should return once that can be read.

        It sends None once it is ready and takes on work, or else the error that keeps it from starting.
        """
        self._name, self._function = name, function
        self.failed_starts = 0
        """In a row. Any early end is one, by a signal too, except to be killed once ready."""
        self.failure: Exception | None = None
        self._start()

    def tend(self) -> None:
        """Replace the process if it has ended. It never waits, and should be called every TEND_S."""
        age_s, exit_code = time.monotonic() - self._started_at, self._process.exitcode
        self._listen()
        if age_s > _SETTLED_S and self.is_ready:
            self.failed_starts = 0
        if exit_code is None or age_s < _RESTART_S:
            return
        log.error("%s ended; starting another", self._name, extra={"exit_code": exit_code})
        self.failed_starts = 0 if self.is_ready and exit_code == _KILLED else self.failed_starts + 1
        self._line.close()
        try:
            self._start()
        except OSError as error:  # Out of memory or descriptors. The others go on, and this is tried again.
            log.error("%s cannot be started", self._name, extra={"cause": str(error)})

    def ask_to_stop(self) -> None:
        """One that is still starting would not hear it for seconds, and has nothing to finish."""
        self._listen()
        with self._line, suppress(OSError):  # It may have ended.
            self._line.send("stop")
        if not self.is_ready:
            self._process.kill()

    def end_within(self, seconds: float) -> None:
        self._process.join(max(0.0, seconds))
        self._process.kill()
        self._process.join()

    def _listen(self) -> None:
        with suppress(EOFError, OSError):  # It has ended.
            if not self.is_ready and self._line.poll():
                self.failure = self._line.recv()
                self.is_ready = self.failure is None

    def _start(self) -> None:
        self._started_at, self.is_ready = time.monotonic(), False
        far_end, self._line = SPAWN.Pipe()
        with far_end:
            self._process = start_child(self._function, far_end)


def stop_all(children: Sequence[Supervised], grace_s: float) -> None:
    kill_at = time.monotonic() + grace_s
    for child in children:
        child.ask_to_stop()
    for child in children:
        child.end_within(kill_at - time.monotonic())
