"""The two clients."""

import asyncio
import inspect
import os
import re
import ssl
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Coroutine
from functools import partial
from math import inf
from typing import Any, Concatenate, ParamSpec, Self, get_args

import httpx

from backhaul_client import _calls
from backhaul_client._calls import Call
from backhaul_client._errors import EvaluationError
from backhaul_client._results import Calibration, Evaluation, Point, Progress, State, T
from backhaul_client._scheduler import AsyncScheduler, Scheduler
from backhaul_client._transport import Endpoint, read_reply

P = ParamSpec("P")

_POLL_S = 0.2


def _blocking(build: Callable[P, Call[T]]) -> Callable[Concatenate["Client", P], T]:
    def method(self: "Client", /, *args: P.args, **kwargs: P.kwargs) -> T:
        return self._send(build(*args, **kwargs))

    return _named_after(build, method)


def _awaitable(build: Callable[P, Call[T]]) -> Callable[Concatenate["AsyncClient", P], Coroutine[Any, Any, T]]:
    async def method(self: "AsyncClient", /, *args: P.args, **kwargs: P.kwargs) -> T:
        return await self._send(build(*args, **kwargs))

    return _named_after(build, method)


def _named_after(build: Callable[..., Any], method: T) -> T:
    """So that help() shows the call's own name, text and parameters."""
    signature = inspect.signature(build)
    own = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
    (result,) = get_args(signature.return_annotation)
    function: Any = method
    function.__name__, function.__qualname__, function.__doc__ = build.__name__, build.__name__, build.__doc__
    function.__signature__ = inspect.Signature([own, *signature.parameters.values()], return_annotation=result)
    return method


def _has_succeeded(job: Evaluation, on_progress: Callable[[Progress], object] | None, give_up_at: float) -> bool:
    if on_progress:
        on_progress(job.progress)
    if job.status in ("failed", "cancelled"):
        raise EvaluationError(job)
    if job.status != "succeeded" and time.monotonic() > give_up_at:
        raise TimeoutError(f"Evaluation {job.id} is still {job.status}, and goes on.")
    return job.status == "succeeded"


class _Connected(ABC):
    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        *,
        api_key: str | None = None,
        uds: str | os.PathLike[str] | None = None,
        tls: ssl.SSLContext | None = None,
        timeout_s: float = 30.0,
        retries: int = 3,
    ) -> None:
        """`uds` is a Unix socket to use in place of the URL's host. `tls` holds a private CA or a client
        certificate. `timeout_s` is for each step of an attempt, and `retries` is how many may follow the first."""
        if not url.startswith(("http://", "https://")):
            raise ValueError("The URL must start with http:// or https://.")
        api_key = api_key and api_key.strip()
        if api_key and not re.fullmatch(r"[!-~]+", api_key):  # Caught here, or httpx's error would quote it.
            raise ValueError("An API key is printable ASCII without spaces.")
        self._endpoint = Endpoint(url, api_key, os.fspath(uds) if uds else None, tls, timeout_s, retries)
        self._connect()

    @abstractmethod
    def _connect(self) -> None: ...


class Client(_Connected):
    """Keeps its connection alive. Close it, or use it in a `with` block."""

    def _connect(self) -> None:
        transport = httpx.HTTPTransport(**self._endpoint.transport_options())
        self._http = httpx.Client(transport=transport, **self._endpoint.http_options())

    calibrate = _blocking(_calls.calibrate)
    get_calibration = _blocking(_calls.get_calibration)
    list_calibrations = _blocking(_calls.list_calibrations)
    delete_calibration = _blocking(_calls.delete_calibration)
    select_mode = _blocking(_calls.select_mode)
    select_mode_batch = _blocking(_calls.select_mode_batch)
    submit_evaluation = _blocking(_calls.submit_evaluation)
    get_evaluation = _blocking(_calls.get_evaluation)
    list_evaluations = _blocking(_calls.list_evaluations)
    cancel_evaluation = _blocking(_calls.cancel_evaluation)
    delete_evaluation = _blocking(_calls.delete_evaluation)
    get_result = _blocking(_calls.get_result)
    download = _blocking(_calls.download)
    upload_trace = _blocking(_calls.upload_trace)
    get_trace = _blocking(_calls.get_trace)
    list_traces = _blocking(_calls.list_traces)
    delete_trace = _blocking(_calls.delete_trace)
    version = _blocking(_calls.version)

    def scheduler(
        self, calibration: Calibration | str, *, stream: bool = False, state: State | None = None, slot: int = 0
    ) -> Scheduler:
        """An object that carries the state and the slot number, starting empty unless told otherwise."""
        endpoint, id = self._endpoint, _calls.id_of(calibration)
        if not stream:
            return Scheduler(lambda body: self._send(_calls.slot_call(body)), lambda: None, id, state, slot)
        from backhaul_client._stream import Stream

        socket = Stream(endpoint)
        return Scheduler(lambda body: endpoint.retrying(partial(socket.exchange, body)), socket.close, id, state, slot)

    def wait(
        self,
        evaluation: Evaluation | str,
        *,
        on_progress: Callable[[Progress], object] | None = None,
        timeout_s: float = inf,
    ) -> list[Point]:
        """The job's points once it succeeds. Raises EvaluationError if it does not, or TimeoutError."""
        give_up_at = time.monotonic() + timeout_s
        while not _has_succeeded(self.get_evaluation(evaluation), on_progress, give_up_at):
            time.sleep(_POLL_S)
        return self.get_result(evaluation)

    def close(self) -> None:
        self._http.close()

    def _send(self, call: Call[T]) -> T:
        def attempt() -> T:
            with self._endpoint.reaching(httpx.TransportError):
                return read_reply(call, self._http.request(**self._endpoint.request(call)))

        return self._endpoint.retrying(attempt)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class AsyncClient(_Connected):
    """The methods of Client, for asyncio."""

    def _connect(self) -> None:
        transport = httpx.AsyncHTTPTransport(**self._endpoint.transport_options())
        self._http = httpx.AsyncClient(transport=transport, **self._endpoint.http_options())

    calibrate = _awaitable(_calls.calibrate)
    get_calibration = _awaitable(_calls.get_calibration)
    list_calibrations = _awaitable(_calls.list_calibrations)
    delete_calibration = _awaitable(_calls.delete_calibration)
    select_mode = _awaitable(_calls.select_mode)
    select_mode_batch = _awaitable(_calls.select_mode_batch)
    submit_evaluation = _awaitable(_calls.submit_evaluation)
    get_evaluation = _awaitable(_calls.get_evaluation)
    list_evaluations = _awaitable(_calls.list_evaluations)
    cancel_evaluation = _awaitable(_calls.cancel_evaluation)
    delete_evaluation = _awaitable(_calls.delete_evaluation)
    get_result = _awaitable(_calls.get_result)
    download = _awaitable(_calls.download)
    upload_trace = _awaitable(_calls.upload_trace)
    get_trace = _awaitable(_calls.get_trace)
    list_traces = _awaitable(_calls.list_traces)
    delete_trace = _awaitable(_calls.delete_trace)
    version = _awaitable(_calls.version)

    def scheduler(
        self, calibration: Calibration | str, *, stream: bool = False, state: State | None = None, slot: int = 0
    ) -> AsyncScheduler:
        endpoint, id = self._endpoint, _calls.id_of(calibration)
        if not stream:
            return AsyncScheduler(lambda body: self._send(_calls.slot_call(body)), lambda: None, id, state, slot)
        from backhaul_client._stream import AsyncStream

        socket = AsyncStream(endpoint)
        return AsyncScheduler(
            lambda body: endpoint.retrying_async(partial(socket.exchange, body)), socket.close, id, state, slot
        )

    async def wait(
        self,
        evaluation: Evaluation | str,
        *,
        on_progress: Callable[[Progress], object] | None = None,
        timeout_s: float = inf,
    ) -> list[Point]:
        give_up_at = time.monotonic() + timeout_s
        while not _has_succeeded(await self.get_evaluation(evaluation), on_progress, give_up_at):
            await asyncio.sleep(_POLL_S)
        return await self.get_result(evaluation)

    async def aclose(self) -> None:
        await self._http.aclose()

    async def _send(self, call: Call[T]) -> T:
        async def attempt() -> T:
            with self._endpoint.reaching(httpx.TransportError):
                return read_reply(call, await self._http.request(**self._endpoint.request(call)))

        return await self._endpoint.retrying_async(attempt)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()
