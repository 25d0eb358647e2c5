"""The WebSocket route, one message out and one back. After any failure the connection is made anew,
so a reply can never be taken for that of a later message."""

import asyncio
import time
from collections.abc import Callable
from math import inf
from typing import Any, NoReturn, cast

from backhaul_client import _frames
from backhaul_client._endpoint import Endpoint
from backhaul_client._errors import ApiError
from backhaul_client._results import T
from backhaul_client._route import AsyncRoute, Rest, Route, SlotKind

try:
    from websockets.asyncio.client import ClientConnection, connect
    from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException
    from websockets.protocol import State

    from backhaul_client._websocket import StreamClosedError, WebSocket
except ImportError as error:
    raise ImportError("stream=True needs the websockets package: install this client's stream extra.") from error

_GOODBYE_S = 0.25  # How long closing waits for the service to answer its Close frame.


class Stream(Route[T]):
    def __init__(self, endpoint: Endpoint, kind: SlotKind[T]) -> None:
        super().__init__(endpoint.retries)
        self._endpoint, self._kind = endpoint, kind
        self._socket: WebSocket | None = None
        self._reply_times_out_at: float | None = None
        """None unless a reply is owed."""

    def attempt(self, body: bytes) -> T:
        self._send(body)
        return self._kind.read(cast(bytes, self._receive(inf)))

    def begin(self, body: bytes, due_at: float) -> T | Rest[T] | None:
        if self._socket is None:
            return super().begin(body, due_at)
        self._send(body)
        message = self._receive(due_at)
        return None if message is None else self._kind.read(message)

    def take_late_reply(self, due_at: float, note: Callable[[ApiError | None], None]) -> bool:
        if self._reply_times_out_at is None:
            return True
        if (message := self._receive(due_at)) is None:
            return False
        try:
            self._kind.read(message)
        except ApiError as refusal:
            note(refusal)
        else:
            note(None)
        return True

    def close(self) -> None:
        self._end(_frames.NORMAL_CLOSURE, _GOODBYE_S)

    def _end(self, code: int, patience_s: float) -> None:
        socket, self._socket, self._reply_times_out_at = self._socket, None, None
        if socket is not None:
            socket.close(code, time.monotonic() + patience_s)

    def _send(self, body: bytes) -> None:
        try:
            self._socket = self._socket or WebSocket(self._endpoint, self._kind.path)
            self._socket.send(body)
            self._reply_times_out_at = time.monotonic() + self._endpoint.timeout_s
        except BaseException as error:
            self._end(_frames.GOING_AWAY, 0)
            _raise_as_ours(error, self._endpoint)

    def _receive(self, due_at: float) -> bytes | None:
        assert self._socket is not None
        assert self._reply_times_out_at is not None
        try:
            message = self._socket.receive(min(due_at, self._reply_times_out_at))
            if message is not None:
                self._reply_times_out_at = None
            elif self._reply_times_out_at <= due_at:
                raise TimeoutError("timed out")
        except BaseException as error:
            self._end(_frames.GOING_AWAY, 0)
            _raise_as_ours(error, self._endpoint)
        return message


class AsyncStream(AsyncRoute[T]):
    def __init__(self, endpoint: Endpoint, kind: SlotKind[T]) -> None:
        super().__init__(endpoint.retries)
        self._endpoint, self._kind = endpoint, kind
        self._open: ClientConnection | None = None

    async def leave(self) -> None:
        connection, self._open = self._open, None
        if connection is not None:
            await connection.close()

    def close(self) -> None:
        """With a Close frame, but no wait for the answer."""
        connection, self._open = self._open, None
        if connection is not None:
            if connection.state is State.OPEN and not connection.transport.is_closing():
                connection.transport.write(_frames.close(_frames.GOING_AWAY))
            connection.transport.abort()

    async def attempt(self, body: bytes) -> T:
        try:
            async with asyncio.timeout(self._endpoint.timeout_s):
                connection = self._open = self._open or await self._connect()
                await connection.send(body, text=True)
                message = await connection.recv(decode=False)
        except BaseException as error:
            self.close()
            _raise_as_ours(error, self._endpoint)
        return self._kind.read(message)

    async def _connect(self) -> ClientConnection:
        endpoint = self._endpoint
        place: dict[str, Any] = {"unix": True, "path": endpoint.uds} if endpoint.uds else {}
        return await connect(
            endpoint.stream_url(self._kind.path),
            ssl=endpoint.socket_tls(),
            additional_headers=endpoint.headers,
            compression=None,
            proxy=None,
            open_timeout=None,  # The attempt has the endpoint's.
            close_timeout=_GOODBYE_S,
            **place,
        )


def _raise_as_ours(error: BaseException, endpoint: Endpoint) -> NoReturn:
    if isinstance(error, InvalidStatus):
        refusal = error.response
        retry_after = next(iter(refusal.headers.get_all("Retry-After")), None)
        raise ApiError(refusal.status_code, bytes(refusal.body), retry_after) from None
    if isinstance(error, ConnectionClosed) and error.rcvd:
        error = StreamClosedError(error.rcvd)
    if isinstance(error, StreamClosedError):
        failure = endpoint.no_answer(error)
        failure.close_code = error.code
        raise failure from error
    if isinstance(error, OSError | WebSocketException):
        raise endpoint.no_answer(error) from error
    raise error
