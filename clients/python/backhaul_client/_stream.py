"""The WebSocket route, one message out and one back. After any failure the connection is made anew,
so a reply can never be taken for that of a later message."""

import asyncio
import json
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from backhaul_client._errors import ApiError
from backhaul_client._results import Decision, load
from backhaul_client._transport import Endpoint

try:
    from websockets.asyncio.client import ClientConnection, connect
    from websockets.client import ClientProtocol
    from websockets.exceptions import InvalidStatus, WebSocketException
    from websockets.frames import Frame, Opcode
    from websockets.uri import parse_uri
except ImportError as error:
    raise ImportError("stream=True needs the websockets package: install this client's stream extra.") from error


def _address(endpoint: Endpoint) -> tuple[str, ssl.SSLContext | None]:
    url = f"ws{endpoint.url.rstrip('/').removeprefix('http')}/select-mode/stream"
    return url, (endpoint.tls or ssl.create_default_context()) if url.startswith("wss") else None


@contextmanager
def _streaming(endpoint: Endpoint) -> Iterator[None]:
    with endpoint.reaching(OSError, WebSocketException):
        try:
            yield
        except InvalidStatus as refusal:
            raise ApiError(refusal.response.status_code, bytes(refusal.response.body)) from None


def _decision(message: bytes | str) -> Decision:
    reply = json.loads(message)
    if "mode" not in reply:
        raise ApiError(reply["status"], message)
    return load(Decision, reply)


class Stream:
    """Drives the library's protocol on a plain socket: its threaded client would add a thread switch a slot."""

    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        self._open: tuple[socket.socket, ClientProtocol] | None = None

    def exchange(self, body: bytes) -> Decision:
        try:
            with _streaming(self._endpoint):
                connection, protocol = self._open or self._connect()
                protocol.send_text(body)
                message, complete = b"", False
                while not complete:
                    for event in _turn(connection, protocol):
                        if isinstance(event, Frame) and event.opcode in (Opcode.TEXT, Opcode.CONT):
                            message, complete = message + event.data, event.fin
        except BaseException:
            self.close()
            raise
        return _decision(message)

    def close(self) -> None:
        if self._open is not None:
            (connection, _), self._open = self._open, None
            connection.close()

    def _connect(self) -> tuple[socket.socket, ClientProtocol]:
        url, tls = _address(self._endpoint)
        protocol = ClientProtocol(parse_uri(url))
        if self._endpoint.uds:
            connection = socket.socket(socket.AF_UNIX)
            self._open = connection, protocol
            connection.settimeout(self._endpoint.timeout_s)
            connection.connect(self._endpoint.uds)
        else:
            connection = socket.create_connection((protocol.uri.host, protocol.uri.port), self._endpoint.timeout_s)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if tls:
            connection = tls.wrap_socket(connection, server_hostname=protocol.uri.host)
        self._open = connection, protocol
        request = protocol.connect()
        request.headers.update(self._endpoint.headers)
        protocol.send_request(request)
        while not (_turn(connection, protocol) or protocol.handshake_exc):
            pass
        if protocol.handshake_exc:
            raise protocol.handshake_exc
        return connection, protocol


def _turn(connection: socket.socket, protocol: ClientProtocol) -> list[Any]:
    """Send what is waiting, and read once."""
    for data in protocol.data_to_send():
        connection.sendall(data)
    if not (received := connection.recv(2**16)):
        raise ConnectionResetError("The service closed the stream.")
    protocol.receive_data(received)
    return protocol.events_received()


class AsyncStream:
    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        self._open: ClientConnection | None = None

    async def exchange(self, body: bytes) -> Decision:
        try:
            with _streaming(self._endpoint):
                async with asyncio.timeout(self._endpoint.timeout_s):
                    connection = self._open = self._open or await self._connect()
                    await connection.send(body, text=True)
                    message = await connection.recv()
        except BaseException:
            self.close()
            raise
        return _decision(message)

    def close(self) -> None:
        if self._open is not None:
            connection, self._open = self._open, None
            connection.transport.abort()

    async def _connect(self) -> ClientConnection:
        url, tls = _address(self._endpoint)
        place: dict[str, Any] = {"unix": True, "path": self._endpoint.uds} if self._endpoint.uds else {}
        headers = self._endpoint.headers
        return await connect(url, ssl=tls, additional_headers=headers, compression=None, proxy=None, **place)
