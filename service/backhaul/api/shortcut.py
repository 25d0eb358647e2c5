"""Good slots, answered in the callback that reads them from the socket.

An ASGI task and the framework's layers take several times as long as a decision. So these two protocols of uvicorn's
answer a slot themselves where that needs no waiting and no refusal, and leave all else to the gateway and the routes.
No middleware or dependency sees such a slot: what must hold for every slot belongs in `slots`.
"""

import time
from dataclasses import dataclass
from typing import Any, cast

from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from websockets.frames import Frame
from websockets.protocol import State

from backhaul.api.bodies import SLOT_BYTES, check_json_head
from backhaul.api.gateway import Gateway
from backhaul.api.protocol import OnePacketProtocol
from backhaul.api.service import Service
from backhaul.api.slots import SELECT_MODE, STREAM, answer_at_once

_SLOTS_PER_READ = 4  # A sender that runs further ahead takes turns with other callers, through the route.
_SELECT_MODE_URL = SELECT_MODE.encode()
_REPLY = b"HTTP/1.1 200 OK\r\n%bcontent-type: application/json\r\ncontent-length: %d\r\nx-request-id: %b\r\n\r\n%b"


@dataclass(slots=True)
class _HeldSlot:
    """A POST /select-mode that uvicorn has not been told of."""

    headers: dict[bytes, bytes]
    started_at: float
    body: bytes = b""


class HttpShortcut(OnePacketProtocol):
    """Holds back the parser's events for a slot, and then either answers it or hands them over as they came."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._gateway = cast(Gateway, self.app)
        self._service: Service = self.app_state["service"]
        self._held: _HeldSlot | None = None
        self._slots_in_read = 0

    def data_received(self, data: bytes) -> None:
        self._slots_in_read = 0
        super().data_received(data)

    def on_headers_complete(self) -> None:
        self._unset_keepalive_if_required()  # A slot earlier in this read has set it.
        if self._is_plain_slot() and self._is_free():
            started_at, headers = time.perf_counter(), dict(self.headers)
            if self._would_be_read(headers):
                self._held = _HeldSlot(headers, started_at)
                return
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        if self._held and len(self._held.body) + len(body) <= SLOT_BYTES:
            self._held.body += body
        else:
            self._hand_over()
            super().on_body(body)

    def on_message_complete(self) -> None:
        if (slot := self._held) and (decision := answer_at_once(self._service, slot.body, "http")):
            self._held = None
            self._slots_in_read += 1
            self._reply(slot, decision)
        else:
            self._hand_over()
            super().on_message_complete()

    def shutdown(self) -> None:
        self._hand_over()  # So that a slot that is half here is waited for, like any request.
        super().shutdown()

    def _is_plain_slot(self) -> bool:
        """Whether the request is a slot that asks nothing more of HTTP than a reply on a connection that stays."""
        parser = self.parser
        return (
            self.url == _SELECT_MODE_URL
            and parser.get_method() == b"POST"
            and parser.get_http_version() == "1.1"
            and parser.should_keep_alive()
            and not (parser.should_upgrade() or self.expect_100_continue)
        )

    def _is_free(self) -> bool:
        """Whether a reply may leave now: it is next in order, and the caller is reading."""
        return (
            (self.cycle is None or self.cycle.response_complete)
            and self._slots_in_read < _SLOTS_PER_READ
            and not (self.flow.write_paused or self.transport.is_closing())
        )

    def _would_be_read(self, headers: dict[bytes, bytes]) -> bool:
        """Whether the gateway and the route would go on to the body."""
        try:
            self._gateway.access.check(SELECT_MODE, headers, over_tcp=self.client is not None)
            check_json_head(headers, SLOT_BYTES)
        except Exception:  # They meet the same error, and report it.
            return False
        return True

    def _reply(self, slot: _HeldSlot, decision: bytes) -> None:
        request_id = self._gateway.request_id(slot.headers)
        server_headers = b"".join([b"%b: %b\r\n" % header for header in self.server_state.default_headers])
        self.write_reply(_REPLY % (server_headers, len(decision), request_id, decision))
        seconds = time.perf_counter() - slot.started_at
        self.on_response_complete()
        self._gateway.record_slot(self._service.metrics, request_id, seconds)

    def _hand_over(self) -> None:
        if slot := self._held:
            self._held = None
            super().on_headers_complete()
            if slot.body:
                super().on_body(slot.body)


class StreamShortcut(WebSocketsSansIOProtocol):
    """Answers a message in the route's place, once the route has accepted the stream and while it has nothing to do."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._service: Service = self.app_state["service"]
        self._route_is_waiting = False
        self._slots_in_read = 0

    def data_received(self, data: bytes) -> None:
        self._slots_in_read = 0
        super().data_received(data)

    async def receive(self) -> Any:
        self._route_is_waiting = self.handshake_complete and self.scope["path"] == STREAM
        try:
            return await super().receive()
        finally:
            self._route_is_waiting = False

    def handle_text(self, event: Frame) -> None:
        started_at = time.perf_counter()
        is_plain = event.fin and len(event.data) <= SLOT_BYTES
        if is_plain and self._is_free() and (decision := answer_at_once(self._service, bytes(event.data), "stream")):
            self._slots_in_read += 1
            self.conn.send_text(decision)
            self.transport.write(b"".join(self.conn.data_to_send()))
            self._service.metrics.latency_of(STREAM).observe(time.perf_counter() - started_at)
        else:
            super().handle_text(event)

    def _is_free(self) -> bool:
        """Whether a reply may leave now: it is next in order, and the caller is reading."""
        return (
            self._route_is_waiting
            and self.queue.empty()
            and self._slots_in_read < _SLOTS_PER_READ
            and self.writable.is_set()
            and self.conn.state is State.OPEN
        )
