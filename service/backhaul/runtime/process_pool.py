"""Child processes that give way to decisions and never outlive their parent.

concurrent.futures.ProcessPoolExecutor cannot stop one running call, and loses them all when one worker dies.
"""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from backhaul.errors import UnavailableError
from backhaul.runtime.children import SPAWN, start_child
from backhaul.runtime.scratch_file import ScratchFile

Result = TypeVar("Result")


class Callback:
    """As an argument, a function of the parent's that the child can call. Its argument and its result are small."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function

    def __call__(self, argument: object) -> Any:
        return self._function(argument)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _exit_with_parent() -> None:
    """End this process as soon as its parent ends, even by kill -9."""
    if (parent := multiprocessing.parent_process()) is None:
        return

    def watch() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def ignore_stop_signals() -> None:
    """Leave it to the parent to say when to stop, even if a signal is sent to the whole group."""
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)


def obey_parent() -> None:
    ignore_stop_signals()
    _exit_with_parent()


def _serve_calls(connection: Connection, niceness: int) -> None:
    obey_parent()
    if sys.platform != "win32":
        os.nice(niceness)
    if sys.platform == "linux":
        with contextlib.suppress(OSError):  # A batch process never preempts another when it wakes.
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            connection.send(_take_call(connection))


def _take_call(connection: Connection) -> tuple[bool, Any]:
    """Whether it succeeded, and its result or its error."""
    function, arguments = connection.recv()
    with contextlib.ExitStack() as files:
        for at, each in enumerate(arguments):
            if each is ScratchFile:
                arguments[at] = files.enter_context(contextlib.closing(ScratchFile.receive(connection)))
            elif each is Callback:
                arguments[at] = Callback(partial(_call_back, connection))
        try:
            return True, function(*arguments)
        except Exception as error:
            error.add_note(traceback.format_exc())
            return False, error


def _call_back(connection: Connection, argument: object) -> Any:
    connection.send((Callback, argument))
    return connection.recv()


class _Child:
    def __init__(self, niceness: int) -> None:
        self.connection, far_end = SPAWN.Pipe()
        self.process = start_child(_serve_calls, far_end, niceness)
        far_end.close()

    def call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        # A file or a callback cannot be pickled. Its class marks its place, and a file follows as a handle.
        marked = [type(each) if isinstance(each, ScratchFile | Callback) else each for each in arguments]
        self.connection.send((function, marked))
        for each in arguments:
            if isinstance(each, ScratchFile):
                each.send(self.connection, self.process.pid or 0)
        while (message := self.connection.recv())[0] is Callback:
            callback = next(each for each in arguments if isinstance(each, Callback))
            self.connection.send(callback(message[1]))
        return message

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()


class ProcessPool:
    """Runs up to `size` calls at once, each in a background process that is started when first needed."""

    def __init__(self, size: int, niceness: int) -> None:
        self.size, self._niceness = size, niceness
        self._threads = ThreadPoolExecutor(size)
        self._lock = threading.Lock()
        self._idle: list[_Child] = []
        self._busy: dict[Future[Any], _Child] = {}
        self._closed = False

    def submit(self, function: Callable[..., Result], /, *arguments: Any) -> Future[Result]:
        """An argument may be a ScratchFile, which has to stay open until the future is done."""
        future: Future[Result] = Future()
        self._threads.submit(self._call, future, function, arguments)
        return future

    def abort(self, future: Future[Any]) -> None:
        """Stop a call, started or not."""
        with self._lock:
            if not future.cancel() and future in self._busy:
                self._busy.pop(future).process.kill()

    def has_idle_process(self) -> bool:
        """Whether a call would start at once."""
        return bool(self._idle)

    def release_idle(self) -> None:
        """Give back the memory of the processes that have nothing to do."""
        with self._lock:
            idle, self._idle = self._idle, []
        for worker in idle:
            worker.stop()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy.values():
                worker.process.kill()
        self._threads.shutdown()
        self.release_idle()

    def _call(self, future: Future[Result], function: Callable[..., Result], arguments: tuple[Any, ...]) -> None:
        worker = None
        try:
            with self._lock:
                if self._closed:
                    future.cancel()
                if not future.set_running_or_notify_cancel():
                    return
                worker = self._busy[future] = self._live_worker()
            succeeded, outcome = worker.call(function, arguments)
        except Exception as error:
            if worker is not None:
                worker.stop()
            worker, succeeded = None, False
            outcome = UnavailableError(f"A worker process was lost ({type(error).__name__}).")
        with self._lock:
            aborted = self._busy.pop(future, None) is None
            if worker is not None and not aborted:
                self._idle.append(worker)
        if succeeded:
            future.set_result(outcome)
        else:
            future.set_exception(outcome)

    def _live_worker(self) -> _Child:
        while self._idle:
            worker = self._idle.pop()
            if worker.process.is_alive():
                return worker
            worker.stop()
        return _Child(self._niceness)
