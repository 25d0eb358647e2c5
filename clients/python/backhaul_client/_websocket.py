"""One WebSocket on a plain socket, with a deadline on each wait.

The websockets library's own blocking client would add a thread switch to every slot.
"""

import select
import socket
import ssl
import time
from contextlib import ExitStack, suppress
from math import inf

from websockets.client import ClientProtocol
from websockets.frames import Close, CloseCode
from websockets.protocol import State
from websockets.uri import parse_uri

from backhaul_client import _frames
from backhaul_client._endpoint import Endpoint

_READ_BYTES = 2**16
_LONGEST_MESSAGE_BYTES = 2**20
_NAP_S = 1e-4
_LONGEST_SELECT_S = 3600.0
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class StreamClosedError(ConnectionResetError):
    def __init__(self, frame: Close) -> None:
        super().__init__(f"The service closed the stream with {frame}.")
        self.code = int(frame.code)


class WebSocket:
    def __init__(self, endpoint: Endpoint) -> None:
        """Connect, with the endpoint's timeout for each step."""
        self._unsent = self._unread = self._fragments = b""
        self._next_mask, self._has_sent_close = _frames.new_mask(), False
        uri = parse_uri(endpoint.stream_url)
        with ExitStack() as on_failure:
            if endpoint.uds:
                self._socket = on_failure.enter_context(socket.socket(socket.AF_UNIX))
                self._socket.settimeout(endpoint.timeout_s)
                self._socket.connect(endpoint.uds)
            else:
                address = uri.host, uri.port
                self._socket = on_failure.enter_context(socket.create_connection(address, endpoint.timeout_s))
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if tls := endpoint.stream_tls:
                self._socket = on_failure.enter_context(tls.wrap_socket(self._socket, server_hostname=uri.host))
            self._shake_hands(ClientProtocol(uri), endpoint.headers)
            self._socket.setblocking(False)
            on_failure.pop_all()

    def send(self, text: bytes) -> None:
        """What cannot leave at once does so during `receive`."""
        self._unsent += _frames.pack(_frames.TEXT, text, self._next_mask)
        self._write()
        self._next_mask = _frames.new_mask()  # While the service is at work.

    def receive(self, due_at: float) -> bytes | None:
        """The next message, or None if it has not come when time.monotonic() reaches `due_at`."""
        message, left_s = self._take_message(), inf
        while message is None and left_s > 0:  # Past the time, there is one last look.
            self._write()
            left_s = due_at - time.monotonic()
            if self._wait(left_s):
                self._read()
            message = self._take_message()
        return message

    def close(self, code: int = _frames.NORMAL_CLOSURE, due_at: float = 0.0) -> None:
        """Says so, and waits until `due_at` for the service to say the same."""
        with self._socket, suppress(OSError):
            if not self._has_sent_close:
                self._send_close(_frames.close(code))
                while time.monotonic() < due_at:
                    self.receive(due_at)

    def _send_close(self, frame: bytes) -> None:
        self._unsent, self._has_sent_close = self._unsent + frame, True
        self._write()

    def _shake_hands(self, protocol: ClientProtocol, headers: dict[str, str]) -> None:
        request = protocol.connect()
        request.headers.update(headers)
        protocol.send_request(request)
        self._socket.sendall(b"".join(protocol.data_to_send()))
        while protocol.state is State.CONNECTING and not protocol.handshake_exc:
            if not self._unread:
                self._read()
            line, end, self._unread = self._unread.partition(b"\n")  # By lines, so that it takes none of a frame.
            protocol.receive_data(line + end)
        if protocol.handshake_exc:
            raise protocol.handshake_exc

    def _write(self) -> None:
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
        self._unread += received
        if len(self._unread) + len(self._fragments) > _LONGEST_MESSAGE_BYTES:
            raise ConnectionAbortedError("The reply is too long to be a decision.")

    def _take_message(self) -> bytes | None:
        while self._unread:
            frame, self._unread = _frames.unpack(self._unread)
            if frame is None:
                break
            opcode, is_final, payload = frame
            if opcode in (_frames.TEXT, _frames.CONTINUATION):
                self._fragments += payload
                if is_final:
                    message, self._fragments = self._fragments, b""
                    return message
            elif opcode == _frames.PING:
                self._unsent += _frames.pack(_frames.PONG, payload)
            elif opcode == _frames.CLOSE:
                if not self._has_sent_close:
                    with suppress(OSError):  # It may not have waited.
                        self._send_close(_frames.pack(_frames.CLOSE, payload[:2]))
                code = int.from_bytes(payload[:2]) or CloseCode.NO_STATUS_RCVD
                raise StreamClosedError(Close(code, payload[2:].decode(errors="replace")))
        return None
