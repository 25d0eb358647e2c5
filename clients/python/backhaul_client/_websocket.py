"""One WebSocket, with a deadline on each wait.

It drives the library's protocol on a plain socket: the library's threaded client would add a thread switch a slot.
"""

import select
import socket
import ssl
import time
from collections import deque
from contextlib import ExitStack

from websockets.client import ClientProtocol
from websockets.frames import Frame, Opcode
from websockets.protocol import State
from websockets.uri import parse_uri

from backhaul_client._endpoint import Endpoint

_READ_BYTES = 2**16
_NAP_S = 1e-4
_LONGEST_SELECT_S = 3600
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class WebSocket:
    def __init__(self, endpoint: Endpoint) -> None:
        """Connect, with the endpoint's timeout for each step."""
        self._protocol = ClientProtocol(parse_uri(endpoint.stream_url))
        self._unsent = self._fragments = b""
        self._messages: deque[bytes] = deque()
        host, port = self._protocol.uri.host, self._protocol.uri.port
        with ExitStack() as on_failure:
            if endpoint.uds:
                self._socket = on_failure.enter_context(socket.socket(socket.AF_UNIX))
                self._socket.settimeout(endpoint.timeout_s)
                self._socket.connect(endpoint.uds)
            else:
                self._socket = on_failure.enter_context(socket.create_connection((host, port), endpoint.timeout_s))
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if tls := endpoint.stream_tls:
                self._socket = on_failure.enter_context(tls.wrap_socket(self._socket, server_hostname=host))
            self._shake_hands(endpoint.headers)
            self._socket.setblocking(False)
            on_failure.pop_all()

    def send(self, text: bytes) -> None:
        """Queue a message. It leaves during `receive`."""
        self._protocol.send_text(text)

    def receive(self, due_at: float) -> bytes | None:
        """The next message, or None if it has not come when time.monotonic() reaches `due_at`."""
        while not self._messages:
            self._write()
            if self._wait(due_at - time.monotonic()):
                self._read()
            if not self._messages and time.monotonic() >= due_at:
                return None
        return self._messages.popleft()

    def close(self) -> None:
        self._socket.close()

    def _shake_hands(self, headers: dict[str, str]) -> None:
        request = self._protocol.connect()
        request.headers.update(headers)
        self._protocol.send_request(request)
        self._socket.sendall(b"".join(self._protocol.data_to_send()))
        while self._protocol.state is State.CONNECTING and not self._protocol.handshake_exc:
            self._read()
        if self._protocol.handshake_exc:
            raise self._protocol.handshake_exc

    def _write(self) -> None:
        self._unsent += b"".join(self._protocol.data_to_send())
        try:
            while self._unsent:
                self._unsent = self._unsent[self._socket.send(self._unsent) :]
        except _WOULD_BLOCK:
            return

    def _wait(self, timeout_s: float) -> bool:
        """Wait until the socket can go on, and say whether there may be something to read.

        A socket's own timeout is rounded up to whole milliseconds, which is a whole slot; select's is not.
        """
        timeout_s = min(max(timeout_s, 0.0), _LONGEST_SELECT_S)
        try:
            readable, _, _ = select.select([self._socket], [self._socket] if self._unsent else [], [], timeout_s)
        except ValueError:  # select takes only a process's first 1,024 files.
            time.sleep(min(timeout_s, _NAP_S))
            return True
        return bool(readable)

    def _read(self) -> None:
        try:
            received = self._socket.recv(_READ_BYTES)
        except _WOULD_BLOCK:
            return
        if not received:
            raise ConnectionResetError("The service closed the stream.")
        self._protocol.receive_data(received)
        for event in self._protocol.events_received():
            if isinstance(event, Frame) and event.opcode in (Opcode.TEXT, Opcode.CONT):
                self._fragments += event.data
                if event.fin:
                    self._messages.append(self._fragments)
                    self._fragments = b""
