"""One WebSocket on a plain socket, with a deadline on each wait.

The websockets library's own blocking client would add a thread switch to every slot.
"""

import time
from contextlib import closing, suppress

from websockets.client import ClientProtocol
from websockets.frames import Close, CloseCode
from websockets.protocol import State
from websockets.uri import parse_uri

from backhaul_client import _frames
from backhaul_client._endpoint import Endpoint
from backhaul_client._wire import Wire, check_length


class StreamClosedError(ConnectionResetError):
    def __init__(self, frame: Close) -> None:
        super().__init__(f"The service closed the stream with {frame}.")
        self.code = int(frame.code)


class WebSocket:
    def __init__(self, endpoint: Endpoint, path: str) -> None:
        """Connect, with the endpoint's timeout for each step."""
        self._fragments, self._next_mask, self._has_sent_close = b"", _frames.new_mask(), False
        protocol = ClientProtocol(parse_uri(endpoint.stream_url(path)))
        self._wire = Wire(endpoint)
        try:
            self._shake_hands(protocol, endpoint)
        except BaseException:
            self._wire.close()
            raise

    def send(self, text: bytes) -> None:
        """What cannot leave at once does so during `receive`."""
        self._wire.send(_frames.pack(_frames.TEXT, text, self._next_mask))
        self._next_mask = _frames.new_mask()  # While the service is at work.

    def receive(self, due_at: float) -> bytes | None:
        """The next message, or None if it has not come when time.monotonic() reaches `due_at`."""
        message, has_time = self._take_message(), True
        while message is None and has_time:  # Past the time, there is one last look.
            has_time = time.monotonic() < due_at
            self._read(due_at)
            message = self._take_message()
        return message

    def close(self, code: int = _frames.NORMAL_CLOSURE, due_at: float = 0.0) -> None:
        """Says so, and waits until `due_at` for the service to say the same."""
        with closing(self._wire), suppress(OSError):
            if not self._has_sent_close:
                self._send_close(_frames.close(code))
                while time.monotonic() < due_at:
                    self.receive(due_at)

    def _send_close(self, frame: bytes) -> None:
        self._has_sent_close = True
        self._wire.send(frame)

    def _shake_hands(self, protocol: ClientProtocol, endpoint: Endpoint) -> None:
        wire, request = self._wire, protocol.connect()
        request.headers.update(endpoint.headers)
        protocol.send_request(request)
        wire.send(b"".join(protocol.data_to_send()))
        while protocol.state is State.CONNECTING and not protocol.handshake_exc:
            while not wire.unread:
                if time.monotonic() >= wire.active_at + endpoint.timeout_s:
                    raise TimeoutError("timed out")
                self._read(wire.active_at + endpoint.timeout_s)
            line, end, wire.unread = wire.unread.partition(b"\n")  # By lines, so that it takes none of a frame.
            protocol.receive_data(line + end)
        if protocol.handshake_exc:
            raise protocol.handshake_exc

    def _read(self, due_at: float) -> None:
        self._wire.receive(due_at)
        if self._wire.has_ended:
            raise ConnectionResetError("The service closed the stream.")
        check_length(len(self._wire.unread) + len(self._fragments))

    def _take_message(self) -> bytes | None:
        while self._wire.unread:
            frame, self._wire.unread = _frames.unpack(self._wire.unread)
            if frame is None:
                break
            opcode, is_final, payload = frame
            if opcode in (_frames.TEXT, _frames.CONTINUATION):
                self._fragments += payload
                if is_final:
                    message, self._fragments = self._fragments, b""
                    return message
            elif opcode == _frames.PING:
                self._wire.send(_frames.pack(_frames.PONG, payload))
            elif opcode == _frames.CLOSE:
                if not self._has_sent_close:
                    self._send_close(_frames.pack(_frames.CLOSE, payload[:2]))
                code = int.from_bytes(payload[:2]) or CloseCode.NO_STATUS_RCVD
                raise StreamClosedError(Close(code, payload[2:].decode(errors="replace")))
        return None
