"""Requests that go on while their caller does something else."""

import asyncio
import threading
import weakref
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from functools import partial
from queue import SimpleQueue
from typing import Any

from backhaul_client._results import T

_Job = tuple[Callable[[], Any], Future[Any]]


class Background:
    """A thread for requests that may outlast their deadline. Unlike an executor's, it is not waited for at exit."""

    def __init__(self) -> None:
        self._jobs: SimpleQueue[_Job | None] = SimpleQueue()
        self.stop = weakref.finalize(self, self._jobs.put, None)
        """Ends the thread after its present request. Also called once nothing refers to this object."""
        self._thread = threading.Thread(target=_work, args=(self._jobs,), name="backhaul-scheduler", daemon=True)

    def submit(self, request: Callable[[], T]) -> Future[T]:
        if not self.stop.alive:
            raise RuntimeError("The scheduler is closed.")
        if self._thread.ident is None:
            self._thread.start()
        answer: Future[T] = Future()
        self._jobs.put((request, answer))
        return answer


def in_thread(request: Callable[[str], T], id: str) -> Future[T]:
    """One request, on a thread of its own."""
    answer: Future[T] = Future()
    threading.Thread(target=_run, args=(partial(request, id), answer), name="backhaul-request", daemon=True).start()
    return answer


def in_task(request: Callable[[str], Coroutine[Any, Any, T]], id: str) -> asyncio.Task[T]:
    """One request, whose failure asyncio does not log if nobody asks for it."""
    task = asyncio.create_task(request(id))
    task.add_done_callback(lambda done: done.cancelled() or done.exception())
    return task


def _work(jobs: SimpleQueue[_Job | None]) -> None:
    for request, answer in iter(jobs.get, None):
        _run(request, answer)


def _run(request: Callable[[], T], answer: Future[T]) -> None:
    try:
        answer.set_result(request())
    except BaseException as error:
        answer.set_exception(error)
