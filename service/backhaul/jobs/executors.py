"""Where steps run: in local processes, or on a Dask cluster."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol

from backhaul.jobs.step import Outcome
from backhaul.processes import ProcessPool, usable_cores
from backhaul.settings import Settings

log = logging.getLogger(__name__)

_MAX_DEFAULT_WORKERS = 8
_IDLE_S = 60


class Executor(Protocol):
    def capacity(self) -> int:
        """How many steps to keep submitted just now. The runner asks several times a second.

        It is more than there are workers, so that one that ends a step finds the next waiting.
        """

    def submit(self, function: Callable[..., Outcome], /, *arguments: Any) -> Future[Outcome]: ...

    def abort(self, future: Future[Outcome]) -> None: ...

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


class DaskExecutor:
    """Has no capacity while the scheduler is out of reach, and connects again by itself."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._client: Any = None
        self._reachable = True

    def capacity(self) -> int:
        import distributed

        try:
            if self._client is None:
                connect: Any = distributed.Client
                self._client = connect(self._address, timeout=2, set_as_default=False)
            threads = sum(self._client.nthreads(callback_timeout=2).values())
        except Exception as error:  # Dask has no one type for a lost connection.
            if self._reachable:
                log.warning("The Dask scheduler is out of reach; jobs wait", extra={"cause": repr(error)})
            self._reachable = False
            self.close()
            return 0
        self._reachable = True
        return 2 * int(threads)  # Dask gives a waiting step to one worker, so each needs its own.

    def submit(self, function: Callable[..., Outcome], /, *arguments: Any) -> Future[Outcome]:
        future: Future[Outcome] = self._client.get_executor(pure=False).submit(function, *arguments)
        return future

    def abort(self, future: Future[Outcome]) -> None:
        future.cancel()

    def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            client.close(timeout=1)
