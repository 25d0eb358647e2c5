"""All that leans on uvicorn's internals: its two protocols, with what they lack.

Left to itself, uvicorn takes a head of any length and any number of pipelined requests, waits for ever for a caller
who stalls, reads a large body in one go, and drops the body of a request that offers to upgrade to HTTP/2. On a
stream it holds any number of fragments, messages and pongs. It also has no way to answer without an ASGI task.
"""

import asyncio
import socket
import time
from collections.abc import Iterator
from contextlib import suppress
from http import HTTPStatus
from itertools import chain
from typing import Any, cast

import httptools
import uvicorn
from starlette.exceptions import HTTPException
from websockets.frames import Frame
from websockets.protocol import State

from backhaul.api.bodies import SLOT_BYTES, declared_bytes
from backhaul.api.gateway import Gateway
from backhaul.api.http.acceptor import Acceptor, Presence
from backhaul.api.http.fast_path import SLOTS_PER_READ, FastPath
from backhaul.api.http.slot_frames import SlotFrames, text_frame
from backhaul.api.http.slot_heads import END_OF_HEAD
from backhaul.api.http.stall_timer import HEADWAY_BYTES, StallTimer
from backhaul.api.service import Service
from backhaul.api.slots import STREAM, answer_at_once, is_for_slots
from backhaul.errors import StartupError

_MISFIT = f"uvicorn {uvicorn.__version__} is not one that Backhaul works with (%s). Install Backhaul again with pip."

try:
    from uvicorn.protocols.http.flow_control import FlowControl
    from uvicorn.protocols.http.httptools_impl import STATUS_LINE, HttpToolsProtocol, RequestResponseCycle
    from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
except ImportError as error:
    raise StartupError(_MISFIT % error) from None

HEAD_BYTES = 64 * 2**10
_LEAST_PARSED_BYTES = 1024  # Or a body of blank lines would be parsed a line at a time.
_MOST_FRAGMENTS = 1024  # Each costs some 40 bytes, however little it holds.
_MOST_WAITING_MESSAGES = 64  # Likewise 200, and one read may bring 40,000.
_OWN_REQUEST, _OWN_REQUEST_S = b"GET /health/live HTTP/1.1\r\nHost: localhost\r\n\r\n", 20
# What is used or overridden below. If one were renamed, some requests would go wrong without a word.
_INTERNALS = {
    HttpToolsProtocol: (
        *("_should_upgrade", "_start_asgi_task", "_unset_keepalive_if_required", "handle_websocket_upgrade"),
        *("on_response_complete", "shutdown", "cycle", "flow", "headers", "parser", "pipeline", "timeout_keep_alive"),
    ),
    WebSocketsSansIOProtocol: (
        *("handle_cont", "handle_ping", "receive", "send_receive_event_to_app", "conn", "curr_msg_data_type"),
        *("frames", "handshake_complete", "handshake_initiated", "queue", "writable"),
    ),
}


async def answer_own_request(server: uvicorn.Server) -> None:
    """Raises StartupError unless a server that has started can answer. It needs no key and no certificate."""
    arguments: Any = server.config, server.server_state, server.lifespan.state
    for protocol, names in _INTERNALS.items():
        made = protocol(*arguments)
        if missing := [name for name in names if not hasattr(made, name)]:
            raise StartupError(_MISFIT % f"it has no {protocol.__name__}.{missing[0]}")
    loop, reply = asyncio.get_running_loop(), b""
    asking, answering = socket.socketpair()
    with asking, suppress(Exception):  # Whatever went wrong, there is no reply.
        asking.setblocking(False)
        await loop.connect_accepted_socket(lambda: HttpConnection(*arguments), answering)
        await loop.sock_sendall(asking, _OWN_REQUEST)
        while not reply.endswith(b"}") and (
            more := await asyncio.wait_for(loop.sock_recv(asking, 1024), _OWN_REQUEST_S)
        ):
            reply += more
    if not reply.startswith(STATUS_LINE[HTTPStatus.OK]):
        raise StartupError(_MISFIT % "the service cannot answer its own request")


def acceptor_for(server: uvicorn.Server) -> Acceptor:
    """For a server that has started with no sockets of its own."""
    service: Service = server.lifespan.state["service"]

    def protocol_for(presence: Presence) -> HttpConnection:
        protocol = HttpConnection(server.config, server.server_state, server.lifespan.state)
        protocol.presence = presence
        return protocol

    return Acceptor(service.settings.max_connections, protocol_for, server.config.ssl, service.metrics.shed_connections)


class _Flow(FlowControl):
    """uvicorn resumes reading at every chance. While this is held, that has no effect."""

    def __init__(self, transport: asyncio.Transport) -> None:
        super().__init__(transport)
        self._held_transport, self.is_held = transport, False

    def hold(self, is_held: bool) -> None:
        if is_held != self.is_held:
            self.is_held = is_held
            self._apply()

    def resume_reading(self) -> None:
        if self.read_paused:
            self.read_paused = False
            self._apply()

    def _apply(self) -> None:
        if self._held_transport.is_closing():
            return
        if self.read_paused or self.is_held:
            self._held_transport.pause_reading()
        else:
            self._held_transport.resume_reading()


class HttpConnection(HttpToolsProtocol):
    flow: _Flow
    presence = Presence()  # The acceptor gives each its own.

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self.flow = _Flow(transport)
        self._gateway = cast(Gateway, self.app)
        self._service: Service = self.app_state["service"]
        self._fast_path = FastPath(self._gateway, self._service, over_tcp=self.client is not None)
        self._stall_timer = StallTimer(self._service.settings.stall_s, self._patience_s, self._give_up)
        self._is_mid_request = self._declines_upgrade = self._awaits_turn = self._has_been_answered = False
        self._unparsed = b""  # Only ever behind a pipelined request, or of a body that awaits its turn.
        self._head_bytes = self._bytes_since_turn = 0
        self._body_bytes_left = 0  # If no length is declared, it falls below 0.
        self._serving: RequestResponseCycle | None = None
        self.presence.awaits_reply = lambda: self._patience_s() is None

    def connection_lost(self, exc: Exception | None) -> None:
        self._stall_timer.cancel()
        self.presence.awaits_reply = bool  # The acceptor may keep it for long, and need not keep this too.
        if self._serving is not None and not self._serving.response_complete:  # uvicorn tells only the last request.
            self._serving.disconnected = True
            self._serving.message_event.set()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self.presence.heard_at = time.monotonic()
        self._unset_keepalive_if_required()  # The stall timer closes an idle connection too.
        goes_on_with_a_slot = bool(self._fast_path.half_slot)
        if rest := self._fast_path.take_slots(data, self):
            self._unparsed += rest
            self._parse()
        elif not goes_on_with_a_slot:
            self._stall_timer.note_headway()

    def resume_writing(self) -> None:
        self._stall_timer.note_headway()
        super().resume_writing()

    def handle_websocket_upgrade(self) -> None:
        self._stall_timer.cancel()
        self.presence.awaits_reply = bool
        super().handle_websocket_upgrade()
        cast(StreamConnection, self.transport.get_protocol()).presence = self.presence

    def shutdown(self) -> None:
        if self._fast_path.half_slot:  # It is waited for, like any request that has begun.
            self._unparsed, self._fast_path.half_slot = self._fast_path.half_slot, b""
            self._parse()
        super().shutdown()

    def is_free(self) -> bool:
        return (
            not self._is_mid_request
            and (self.cycle is None or self.cycle.response_complete)
            and not (self.flow.write_paused or self.transport.is_closing())
        )

    def send_decision(self, headers: bytes, body: bytes) -> None:
        self._reply(b"HTTP/1.1 200 OK\r\n", headers, body)
        self.presence.is_controllers = True

    def _reply(self, status_line: bytes, headers: bytes, body: bytes) -> None:
        server_headers = b"".join([b"%b: %b\r\n" % header for header in self.server_state.default_headers])
        self.transport.write(b"%b%b%b\r\n%b" % (status_line, server_headers, headers, body))
        self._note_reply()

    def on_message_begin(self) -> None:
        self._is_mid_request = True
        self._stall_timer.note_headway()
        super().on_message_begin()

    def on_headers_complete(self) -> None:
        offers_upgrade = self.parser.should_upgrade() and any(name == b"upgrade" for name, _ in self.headers)
        self._declines_upgrade = offers_upgrade and not self._should_upgrade()
        if not self._declines_upgrade:
            self._body_bytes_left = declared_bytes(dict(self.headers))
            super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._head_bytes = 0
        self._body_bytes_left -= len(body)
        self._bytes_since_turn += len(body)
        if not self.cycle.response_complete:
            self._stall_timer.note_body(len(body))
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._is_mid_request = False
        self._head_bytes = self._body_bytes_left = self._bytes_since_turn = 0
        if not self._declines_upgrade:
            super().on_message_complete()

    def on_response_complete(self) -> None:
        self._note_reply()
        if self._serving is not None:
            self._serving.body.clear()  # What a refused request had sent.
            scope: Any = self._serving.scope
            self.presence.is_controllers |= is_for_slots(scope["path"]) and scope.get("status") == 200
        self.presence.heard_at = time.monotonic()
        super().on_response_complete()
        if self._unparsed:
            self._parse()

    def _start_asgi_task(self, cycle: RequestResponseCycle, app: Any) -> None:
        self._serving = cycle
        super()._start_asgi_task(cycle, app)

    def _parse(self) -> None:
        """A piece at a time, until a request has to wait for its turn."""
        data, start = self._unparsed, 0
        while start < len(data) and not (self.pipeline or self._awaits_turn or self.transport.is_closing()):
            end = self._end_of_piece(data, start)
            self._head_bytes += end - start
            try:
                self.parser.feed_data(memoryview(data)[start:end])
                start = end
            except httptools.HttpParserError:
                self._refuse(HTTPStatus.BAD_REQUEST, "The request is not valid HTTP/1.1.")
            except httptools.HttpParserUpgrade as upgrade:
                if self._should_upgrade():
                    self._unparsed = b""
                    self.handle_websocket_upgrade()
                    return
                data, start = self._head_to_parse_again() + data[start + upgrade.args[0] :], 0
                self.parser = httptools.HttpRequestParser(self)  # The old one is spent if the head said to close.
            if self._head_bytes > HEAD_BYTES:
                detail = f"The request's line and headers are longer than {HEAD_BYTES:,} bytes."
                self._refuse(HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE, detail)
            if self._bytes_since_turn >= self._service.transfers.piece_bytes:
                self._awaits_turn = True
                # A body of no declared length is taken to be half way.
                self._service.transfers.ask(abs(self._body_bytes_left), self._take_turn)
        self._unparsed = data[start:]
        self.flow.hold(self._awaits_turn or bool(self._unparsed))

    def _end_of_piece(self, data: bytes, start: int) -> int:
        """With the next head, or as soon as one is seen to be too long."""
        end = min(len(data), start + HEAD_BYTES + 1 - self._head_bytes)
        found_at = data.find(END_OF_HEAD, start + max(_LEAST_PARSED_BYTES, self._body_bytes_left), end)
        return end if found_at < 0 else found_at + len(END_OF_HEAD)

    def _head_to_parse_again(self) -> bytes:
        """The parser skips the body of a request that offers an upgrade, so it is given the head without the offer."""
        if not self._declines_upgrade:  # CONNECT also counts as an upgrade.
            return b""
        line = b"%b %b HTTP/%b" % (self.parser.get_method(), self.url, self.parser.get_http_version().encode())
        fields = [b"%b: %b" % header for header in self.headers if header[0] != b"upgrade"]
        return b"\r\n".join([line, *fields]) + END_OF_HEAD

    def _take_turn(self) -> None:
        self._awaits_turn, self._bytes_since_turn = False, 0
        self._parse()

    def _refuse(self, status: HTTPStatus, detail: str) -> None:
        """Close the connection, with a problem if the request that is being read is next in line for a reply."""
        if self._is_next_in_line() and not self.transport.is_closing():
            response = self._gateway.refuse_unread(self._service.metrics, HTTPException(status, detail))
            headers = b"".join(b"%b: %b\r\n" % header for header in response.raw_headers)
            self._reply(STATUS_LINE[status], headers + b"connection: close\r\n", bytes(response.body))
        self.transport.close()

    def _is_next_in_line(self) -> bool:
        serving = self._serving
        if serving is None:
            return True
        is_being_read = self._is_mid_request and serving.scope is self.scope
        return not serving.response_started if is_being_read else serving.response_complete

    def _note_reply(self) -> None:
        self._has_been_answered = True
        self._stall_timer.note_headway()

    def _has_part_of_a_request(self) -> bool:
        return self._is_mid_request or bool(self._fast_path.half_slot)

    def _patience_s(self) -> float | None:
        stall_s = self._service.settings.stall_s
        if self.flow.write_paused or self.transport.is_closing():
            return stall_s
        if self.cycle is None or self.cycle.response_complete:
            is_idle = self._has_been_answered and not self._has_part_of_a_request()
            return self.timeout_keep_alive if is_idle else stall_s
        is_held_up = self.pipeline or self.flow.read_paused or self.flow.is_held or self.cycle.waiting_for_100_continue
        return stall_s if self.cycle.more_body and not is_held_up else None

    def _give_up(self) -> None:
        if self.flow.write_paused or self.transport.is_closing():
            self.transport.abort()  # Closing waits for the caller to read.
        elif self._has_part_of_a_request():
            stall_s = self._service.settings.stall_s
            detail = f"Neither the request's end nor {HEADWAY_BYTES:,} more bytes of its body came in {stall_s:g} s."
            self._refuse(HTTPStatus.REQUEST_TIMEOUT, detail)
        else:
            self.transport.close()


class StreamConnection(WebSocketsSansIOProtocol):
    """Answers a message in the route's place, once the route has accepted the stream and while it has nothing to do."""

    presence = Presence()  # It takes over that of the connection that was upgraded.

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._service: Service = self.app_state["service"]
        self._slot_frames = SlotFrames()
        self._route_is_waiting = False
        self._slots_in_read = 0
        self._unparsed: Iterator[tuple[bytes, bytes | None]] = iter(())
        self._owed_pong = b""

    def data_received(self, data: bytes) -> None:
        self._slots_in_read, self.presence.heard_at = 0, time.monotonic()
        if not self.handshake_initiated:
            super().data_received(data)
            return
        self._unparsed = chain(list(self._unparsed), self._slot_frames.split(data, self.scope["path"] == STREAM))
        self._parse()

    def _parse(self) -> None:
        """It may stop early, since uvicorn reads no more while a message waits."""
        for piece, text in self._unparsed:
            if self.transport.is_closing():
                break
            if text is None or not self._answer(text):
                super().data_received(piece)
                if self.queue.qsize() >= _MOST_WAITING_MESSAGES:
                    break

    def send_receive_event_to_app(self) -> None:
        """Of a message that the route will refuse as too long, it gets no more than shows that."""
        if self.scope["path"] == STREAM and sum(map(len, self.frames)) > SLOT_BYTES:
            self.frames, self.curr_msg_data_type = [bytes(SLOT_BYTES + 1)], "bytes"
        super().send_receive_event_to_app()

    def handle_cont(self, event: Frame) -> None:
        if len(self.frames) >= _MOST_FRAGMENTS:
            self.frames = [b"".join(self.frames)]
        super().handle_cont(event)

    def handle_ping(self) -> None:
        """A caller that is not reading is owed only the last pong, by section 5.5.3 of RFC 6455."""
        if self.writable.is_set():
            super().handle_ping()
        else:
            self._owed_pong = b"".join(self.conn.data_to_send())

    def resume_writing(self) -> None:
        super().resume_writing()
        pong, self._owed_pong = self._owed_pong, b""
        if pong and self.conn.state is State.OPEN:
            self.transport.write(pong)

    async def receive(self) -> Any:
        self._route_is_waiting = self.handshake_complete and self.scope["path"] == STREAM
        self.presence.is_controllers |= self.handshake_complete and is_for_slots(self.scope["path"])
        try:
            message = await super().receive()
        finally:
            self._route_is_waiting = False
        if self.queue.empty():
            self._parse()
        return message

    def _answer(self, text: bytes) -> bool:
        started_at = time.perf_counter()
        if not (self._is_free() and (decision := answer_at_once(self._service, text, "stream"))):
            return False
        self.transport.write(text_frame(decision))
        self._slots_in_read += 1
        self._service.metrics.latency_of(STREAM).observe(time.perf_counter() - started_at)
        return True

    def _is_free(self) -> bool:
        """Whether a reply may leave now: it is next in order, and the caller is reading."""
        return (
            self._route_is_waiting
            and self.queue.empty()
            and not self.frames
            and self._slots_in_read < SLOTS_PER_READ
            and self.writable.is_set()
            and self.conn.state is State.OPEN
        )
