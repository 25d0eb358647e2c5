"""How much of what a caller sends is read and parsed at once.

Left to itself, uvicorn takes a head of any length and any number of pipelined requests, and it drops the body of a
request that offers to upgrade to HTTP/2.
"""

import asyncio
from http import HTTPStatus
from typing import Any, cast

import httptools
from starlette.exceptions import HTTPException
from uvicorn.protocols.http.flow_control import FlowControl
from uvicorn.protocols.http.httptools_impl import STATUS_LINE, RequestResponseCycle

from backhaul.api.bodies import declared_bytes
from backhaul.api.gateway import Gateway
from backhaul.api.heads import END_OF_HEAD
from backhaul.api.protocol import OnePacketProtocol
from backhaul.api.service import Service

HEAD_BYTES = 64 * 2**10
_LEAST_PARSED_BYTES = 1024  # Or a body of blank lines would be parsed a line at a time.


class _Flow(FlowControl):
    """uvicorn resumes reading at every chance. While this is held, that has no effect."""

    is_held = False

    def hold(self, is_held: bool) -> None:
        if is_held != self.is_held:
            self.is_held = is_held
            self._apply()

    def resume_reading(self) -> None:
        if self.read_paused:
            self.read_paused = False
            self._apply()

    def _apply(self) -> None:
        if self._transport.is_closing():
            return
        if self.read_paused or self.is_held:
            self._transport.pause_reading()
        else:
            self._transport.resume_reading()


class IntakeProtocol(OnePacketProtocol):
    flow: _Flow

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self.flow = _Flow(self.transport)
        self._gateway = cast(Gateway, self.app)
        self._service: Service = self.app_state["service"]
        self._is_mid_request = self._declines_upgrade = self._awaits_turn = False
        self._unparsed = b""  # Only ever behind a pipelined request, or of a body that awaits its turn.
        self._head_bytes = self._bytes_since_turn = 0
        self._body_bytes_left = 0  # If no length is declared, it falls below 0.
        self._serving: RequestResponseCycle | None = None

    def connection_lost(self, exc: Exception | None) -> None:
        if self._serving is not None and not self._serving.response_complete:  # uvicorn tells only the last request.
            self._serving.disconnected = True
            self._serving.message_event.set()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        self._unparsed += data
        self._parse()

    def on_message_begin(self) -> None:
        self._is_mid_request = True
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
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._is_mid_request = False
        self._head_bytes = self._body_bytes_left = self._bytes_since_turn = 0
        if not self._declines_upgrade:
            super().on_message_complete()

    def on_response_complete(self) -> None:
        if self._serving is not None:
            self._serving.body.clear()  # What a refused request had sent.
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
            if self._bytes_since_turn >= self._service.turns.piece_bytes:
                self._awaits_turn = True
                # A body of no declared length is taken to be half way.
                self._service.turns.ask(abs(self._body_bytes_left), self._take_turn)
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
            headers = [*self.server_state.default_headers, *response.raw_headers, (b"connection", b"close")]
            head = STATUS_LINE[status] + b"".join(b"%b: %b\r\n" % header for header in headers)
            self.write_reply(b"%b\r\n%b" % (head, bytes(response.body)))
        self.transport.close()

    def _is_next_in_line(self) -> bool:
        serving = self._serving
        if serving is None:
            return True
        is_being_read = self._is_mid_request and serving.scope is self.scope
        return not serving.response_started if is_being_read else serving.response_complete
