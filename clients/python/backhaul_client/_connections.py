"""A client's own HTTP connections for slots. Each is lent for one exchange, so a scheduler has none to close."""

import asyncio
import time
from functools import partial
from math import inf
from typing import Any, NoReturn, cast

import httpx

from backhaul_client._endpoint import KEEP_ALIVE_S, Endpoint
from backhaul_client._http import Messages, Reply, read_reply
from backhaul_client._results import T
from backhaul_client._route import AsyncRoute, Rest, Route, SlotKind
from backhaul_client._wire import Wire, has_input

_NEXT_ADDRESS_S = 0.25  # RFC 8305's wait for one address of a host before the next is tried too.


class Connections(Route[T]):
    """Any thread may use it. Each change to its list and its set is one step, so it needs no lock."""

    def __init__(self, endpoint: Endpoint, client: httpx.Client, kind: SlotKind[T]) -> None:
        super().__init__(endpoint.retries)
        self._endpoint = endpoint
        self._client, self._messages = client, Messages(client, kind)
        self._open: set[Wire] = set()
        self._idle: list[Wire] = []

    def attempt(self, body: bytes) -> T:
        wire = self._idle_wire() or self._connect()
        wire.send(self._messages.request(body))
        return self._finish(wire)

    def begin(self, body: bytes, due_at: float) -> T | Rest[T]:
        if (wire := self._idle_wire()) is None:
            return partial(self.exchange, body)
        wire.send(self._messages.request(body))
        return self._receive(wire, due_at) or partial(self.exchange, body, partial(self._finish, wire))

    def close(self) -> None:
        """Call this after closing the httpx client, so that no more are opened."""
        for wire in self._open.copy():
            if wire not in self._idle:
                wire.interrupt()
            self._drop(wire)

    def _idle_wire(self) -> Wire | None:
        try:
            while _is_stale((wire := self._idle.pop()).active_at, wire.fileno()):
                self._drop(wire)
        except IndexError:
            return None
        return wire

    def _connect(self) -> Wire:
        _check_open(self._client)
        try:
            self._open.add(wire := Wire(self._endpoint))
        except OSError as error:
            _raise_as_ours(error, self._endpoint)
        if self._client.is_closed:  # Meanwhile, by another thread.
            self._drop(wire)
        return wire

    def _finish(self, wire: Wire) -> T:
        return cast(T, self._receive(wire, inf))

    def _receive(self, wire: Wire, due_at: float) -> T | None:
        """None at `due_at`, and the wire then stays lent."""
        timeout_s = self._endpoint.timeout_s
        try:
            while True:
                wire.receive(min(due_at, wire.active_at + timeout_s))
                if reply := read_reply(wire.unread, wire.has_ended):
                    break
                if (now := time.monotonic()) >= wire.active_at + timeout_s:
                    raise TimeoutError("timed out")
                if now >= due_at:
                    return None
        except BaseException as error:
            self._drop(wire)
            _raise_as_ours(error, self._endpoint)
        if reply.keeps_connection and not wire.unsent:
            wire.unread = b""
            self._idle.append(wire)
        else:
            self._drop(wire)
        return self._messages.decision(reply)

    def _drop(self, wire: Wire) -> None:
        self._open.discard(wire)
        wire.close()


class _AsyncWire(asyncio.Protocol):
    transport: asyncio.Transport

    def __init__(self) -> None:
        self._unread, self._has_ended, self._active_at = b"", False, time.monotonic()
        self._news = asyncio.Event()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        self._unread, self._active_at = self._unread + data, time.monotonic()
        self._news.set()

    def connection_lost(self, _: Exception | None) -> None:
        self._has_ended = True
        self._news.set()

    def is_stale(self) -> bool:
        """The socket is asked too, since the loop may not have run since it was closed."""
        if self._unread or self._has_ended or self.transport.is_closing():
            return True
        socket = self.transport.get_extra_info("socket")
        return socket is None or _is_stale(self._active_at, socket.fileno())

    async def exchange(self, request: bytes, timeout_s: float) -> Reply:
        self.transport.write(request)
        while True:
            async with asyncio.timeout(timeout_s):
                await self._news.wait()
            self._news.clear()
            if reply := read_reply(self._unread, self._has_ended):
                self._unread = b""
                return reply


class AsyncConnections(AsyncRoute[T]):
    def __init__(self, endpoint: Endpoint, client: httpx.AsyncClient, kind: SlotKind[T]) -> None:
        super().__init__(endpoint.retries)
        self._endpoint = endpoint
        self._client, self._messages = client, Messages(client, kind)
        self._open: set[_AsyncWire] = set()
        self._idle: list[_AsyncWire] = []

    async def attempt(self, body: bytes) -> T:
        wire = self._idle_wire() or await self._connect()
        try:
            reply = await wire.exchange(self._messages.request(body), self._endpoint.timeout_s)
        except BaseException as error:
            self._drop(wire)
            _raise_as_ours(error, self._endpoint)
        if reply.keeps_connection and not wire.transport.get_write_buffer_size():
            self._idle.append(wire)
        else:
            self._drop(wire)
        return self._messages.decision(reply)

    def close(self) -> None:
        for wire in self._open.copy():
            self._drop(wire)

    async def aclose(self) -> None:
        self.close()
        await asyncio.sleep(0)  # The sockets close in the loop's next turn.

    def _idle_wire(self) -> _AsyncWire | None:
        while self._idle and self._idle[-1].is_stale():
            self._drop(self._idle.pop())
        return self._idle.pop() if self._idle else None

    async def _connect(self) -> _AsyncWire:
        _check_open(self._client)
        endpoint, loop, (host, port) = self._endpoint, asyncio.get_running_loop(), self._endpoint.address
        options: dict[str, Any] = {}
        if tls := endpoint.socket_tls():
            options = {"ssl": tls, "server_hostname": host, "ssl_handshake_timeout": endpoint.timeout_s}
        try:
            async with asyncio.timeout(endpoint.timeout_s):
                if endpoint.uds:
                    _, wire = await loop.create_unix_connection(_AsyncWire, endpoint.uds, **options)
                else:
                    if isinstance(loop, asyncio.BaseEventLoop):  # uvloop has no such option.
                        options["happy_eyeballs_delay"] = _NEXT_ADDRESS_S
                    _, wire = await loop.create_connection(_AsyncWire, host, port, **options)
        except OSError as error:
            _raise_as_ours(error, endpoint)
        self._open.add(wire)
        if self._client.is_closed:  # Meanwhile, by another task.
            self._drop(wire)
            _check_open(self._client)
        return wire

    def _drop(self, wire: _AsyncWire) -> None:
        self._open.discard(wire)
        wire.transport.abort()


def _is_stale(active_at: float, fileno: int) -> bool:
    """A server has nothing to say on an idle connection but that it is closing it."""
    return time.monotonic() - active_at > KEEP_ALIVE_S or has_input(fileno)


def _check_open(client: httpx.Client | httpx.AsyncClient) -> None:
    if client.is_closed:
        raise RuntimeError("Cannot send a request, as the client has been closed.")


def _raise_as_ours(error: BaseException, endpoint: Endpoint) -> NoReturn:
    if isinstance(error, OSError):
        raise endpoint.no_answer(error) from error
    raise error
