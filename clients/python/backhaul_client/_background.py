"""A thread for requests that may outlast their deadline."""

import threading
import weakref
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue

from backhaul_client._results import Decision

_Job = tuple[Callable[[], Decision], Future[Decision]]


class Background:
    """Unlike a ThreadPoolExecutor's, its thread is not waited for when Python exits."""

    def __init__(self) -> None:
        self._jobs: SimpleQueue[_Job | None] = SimpleQueue()
        self.stop = weakref.finalize(self, self._jobs.put, None)
        """Ends the thread after its present request. Also called once nothing refers to this object."""
        self._thread = threading.Thread(target=_work, args=(self._jobs,), name="backhaul-scheduler", daemon=True)

    def submit(self, request: Callable[[], Decision]) -> Future[Decision]:
        if not self.stop.alive:
            raise RuntimeError("The scheduler is closed.")
        if self._thread.ident is None:
            self._thread.start()
        answer: Future[Decision] = Future()
        self._jobs.put((request, answer))
        return answer


def _work(jobs: SimpleQueue[_Job | None]) -> None:
    for request, answer in iter(jobs.get, None):
        try:
            answer.set_result(request())
        except BaseException as error:
            answer.set_exception(error)
