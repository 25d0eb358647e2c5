"""Tasks on a Dask cluster, whose scheduler and workers may die, freeze, or pause for lack of memory.

From afar a frozen worker looks like a slow one. So a task that a stalled worker may hold is not taken from it: it is
also given to the others, and the first result counts.
"""

import logging
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, InvalidStateError
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from backhaul.jobs.task import TaskResult

log = logging.getLogger(__name__)

_ANSWER_S = 2  # For a call to the scheduler.
_SCHEDULER_SILENCE_S = 10  # After this, the tasks in its hands are given up.
_WORKER_SILENCE_S = 5
_ABLE = ("running", "init")  # One that is paused or closing still sends heartbeats, and keeps its waiting tasks.


class _Roll:
    """Which workers the scheduler still hears from, and which of those are running."""

    def __init__(self) -> None:
        self.threads_by_worker: dict[str, int] = {}
        """Of those that can take a task."""
        self.stalled: set[str] = set()
        self._heard: dict[str, tuple[float, float]] = {}
        """Each worker's last heartbeat by the scheduler's clock, and when we first saw it by ours."""

    def update(self, workers: dict[str, Any]) -> None:
        now, earlier, self._heard = time.monotonic(), self._heard, {}
        for address, worker in workers.items():
            is_new = address not in earlier or earlier[address][0] != worker["last_seen"]
            self._heard[address] = (worker["last_seen"], now) if is_new else earlier[address]
        silence_s = _WORKER_SILENCE_S + len(workers) / 100  # In a large cluster, Dask spaces the heartbeats out.
        stalled = {address: worker["status"] for address, worker in workers.items() if worker["status"] not in _ABLE}
        stalled |= {address: "silent" for address, (_, heard_at) in self._heard.items() if now > heard_at + silence_s}
        for address in stalled.keys() - self.stalled:
            log.warning("A Dask worker is %s; others take its tasks", stalled[address], extra={"worker": address})
        self.stalled = set(stalled)
        self.threads_by_worker = {
            address: worker["nthreads"] for address, worker in workers.items() if address not in stalled
        }


@dataclass
class _Call:
    """A task, and the attempts at it."""

    function: Callable[..., TaskResult]
    arguments: tuple[Any, ...]
    attempts: list[Future[TaskResult]] = field(default_factory=list)
    workers: set[str] | None = None
    """Those that the latest attempt was kept to, if it was."""
    overdue_at: float = 0.0


class DaskExecutor:
    """Has no capacity while the scheduler is out of reach, and connects again by itself."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._client: Any = None
        self._scheduler_id: str | None = None
        self._reachable, self._answered_at = True, 0.0
        self._roll = _Roll()
        self._calls: dict[Future[TaskResult], _Call] = {}

    def capacity(self) -> int:
        try:
            self._roll.update(self._ask_for_workers())
        except Exception as error:  # Dask has no one type for a lost connection.
            if self._reachable:
                log.warning("The Dask scheduler is out of reach; jobs wait", extra={"cause": repr(error)})
            self._reachable = False
            if not isinstance(error, TimeoutError) or time.monotonic() > self._answered_at + _SCHEDULER_SILENCE_S:
                self.close()
            return 0
        self._reachable, self._answered_at = True, time.monotonic()
        for future, call in list(self._calls.items()):
            if future.done():
                self.abort(future)
            elif self._needs_another_attempt(call):
                self._attempt(future, call)
        # Dask gives a waiting task to one worker, so each needs its own.
        return 2 * sum(self._roll.threads_by_worker.values())

    def submit(self, function: Callable[..., TaskResult], /, *arguments: Any) -> Future[TaskResult]:
        future: Future[TaskResult] = Future()
        self._calls[future] = _Call(function, arguments)
        self._attempt(future, self._calls[future])
        return future

    def abort(self, future: Future[TaskResult]) -> None:
        if call := self._calls.pop(future, None):
            for attempt in call.attempts:
                attempt.cancel()

    def close(self) -> None:
        client, self._client = self._client, None
        calls, self._calls = self._calls, {}
        for future in calls:
            _interrupt(future)
        if client is not None:
            with suppress(Exception):  # A frozen scheduler does not say goodbye.
                client.close(timeout=1)

    def _ask_for_workers(self) -> dict[str, Any]:
        import distributed

        if self._client is None:
            connect: Any = distributed.Client
            self._client, self._scheduler_id = connect(self._address, timeout=_ANSWER_S, set_as_default=False), None
        identity = self._client.sync(self._client.scheduler.identity, callback_timeout=_ANSWER_S)
        if self._scheduler_id not in (None, identity["id"]):
            raise ConnectionResetError("the scheduler was restarted")
        self._scheduler_id = identity["id"]
        return dict(identity["workers"])

    def _needs_another_attempt(self, call: _Call) -> bool:
        able = self._roll.threads_by_worker.keys()
        may_be_stuck = bool(self._roll.stalled) if call.workers is None else not call.workers <= able
        return may_be_stuck and bool(able) and time.monotonic() > call.overdue_at

    def _attempt(self, future: Future[TaskResult], call: _Call) -> None:
        call.workers = set(self._roll.threads_by_worker) if self._roll.stalled else None
        # Ever later, so that workers that come and go do not all end up on one long task.
        call.overdue_at = time.monotonic() + _WORKER_SILENCE_S * 2 ** len(call.attempts)
        try:
            executor = self._client.get_executor(pure=False, workers=call.workers)
            attempt = executor.submit(call.function, *call.arguments)
        except Exception:  # The connection was lost since `capacity`, which will tell.
            _interrupt(future)
            return
        call.attempts.append(attempt)
        attempt.add_done_callback(partial(_pass_on, future))


def _pass_on(future: Future[TaskResult], attempt: Future[TaskResult]) -> None:
    with suppress(InvalidStateError):  # Another attempt came first.
        if attempt.cancelled():
            _interrupt(future)
        elif error := attempt.exception():
            future.set_exception(error)
        else:
            future.set_result(attempt.result())


def _interrupt(future: Future[TaskResult]) -> None:
    with suppress(InvalidStateError):
        future.set_exception(CancelledError())
