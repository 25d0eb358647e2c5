"""Where tasks run: in local processes, or on a Dask cluster."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol

from backhaul.jobs.dask_executor import DaskExecutor
from backhaul.jobs.task import TaskResult
from backhaul.runtime.process_pool import ProcessPool, usable_cores
from backhaul.settings import Settings

_MAX_DEFAULT_WORKERS = 8
_IDLE_S = 60


class Executor(Protocol):
    def capacity(self) -> int:
        """How many tasks to keep submitted just now. The runner asks several times a second.

        It is more than there are workers, so that one that ends a task finds the next waiting.
        """

    def submit(self, function: Callable[..., TaskResult], /, *arguments: Any) -> Future[TaskResult]:
        """The future raises CancelledError if the task was lost through no fault of its own."""

    def abort(self, future: Future[TaskResult]) -> None: ...

    def close(self) -> None: ...


def executor_for(settings: Settings) -> Executor:
    if settings.dask_scheduler:
        return DaskExecutor(settings.dask_scheduler)
    return LocalExecutor(settings.job_workers or min(usable_cores(), _MAX_DEFAULT_WORKERS), niceness=19)


class LocalExecutor(ProcessPool):
    _last_used_at = 0.0

    def capacity(self) -> int:
        if time.monotonic() > self._last_used_at + _IDLE_S:
            self.release_idle()
        return self.size + 1

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]:
        self._last_used_at = time.monotonic()
        return super().submit(function, *arguments)
