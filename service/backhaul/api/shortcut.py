"""Good slots, answered in the callback that reads them from the socket.

An ASGI task and the framework's layers take several times as long as a decision. So these two protocols of uvicorn's
answer a plain slot themselves where that needs no waiting and no refusal, and leave all else to the gateway and the
routes. No middleware or dependency sees such a slot: what must hold for every slot belongs in `slots`.
"""

import asyncio
import time
from typing import Any

from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from websockets.frames import Frame
from websockets.protocol import State

from backhaul.api.bodies import SLOT_BYTES
from backhaul.api.heads import SlotHead, SlotHeads
from backhaul.api.service import Service
from backhaul.api.slots import STREAM, answer_at_once
from backhaul.api.stalls import StallProtocol

_SLOTS_PER_READ = 4  # A sender that runs further ahead takes turns with other callers, through the route.
_REPLY = b"HTTP/1.1 200 OK\r\n%bcontent-type: application/json\r\ncontent-length: %d\r\nx-request-id: %b\r\n\r\n%b"


class HttpShortcut(StallProtocol):
    """Takes whole slots off the front of what is read. uvicorn gets the rest, as if those had never been sent."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._heads = SlotHeads(self._gateway.access, over_tcp=self.client is not None)
        self._half_slot = b""  # Many clients send the head and the body apart.
        self._started_at = 0.0

    def data_received(self, data: bytes) -> None:
        is_new = not self._half_slot
        if is_new:
            self._started_at = time.perf_counter()
        data, self._half_slot = self._half_slot + data, b""
        for _ in range(_SLOTS_PER_READ):
            if not (self._is_free() and (head := self._heads.at_start_of(data))):
                break
            if len(data) < head.body_end:
                if is_new:
                    self._looks_without_headway = 0
                self._half_slot = data
                self._unset_keepalive_if_required()
                return
            if not self._answer(head, data[head.body_start : head.body_end]):
                break
            if not (data := data[head.body_end :]):
                return
        super().data_received(data)

    def shutdown(self) -> None:
        if self._half_slot:  # It is waited for, like any request that has begun.
            data, self._half_slot = self._half_slot, b""
            super().data_received(data)
        super().shutdown()

    def _has_part_of_a_request(self) -> bool:
        return self._is_mid_request or bool(self._half_slot)

    def _is_free(self) -> bool:
        """Whether the next byte begins a request, its reply is next in order, and the caller is reading."""
        return (
            not self._is_mid_request
            and (self.cycle is None or self.cycle.response_complete)
            and not (self.flow.write_paused or self.transport.is_closing())
        )

    def _answer(self, head: SlotHead, body: bytes) -> bool:
        decision = answer_at_once(self._service, body, "http")
        if decision is None:
            return False
        request_id = self._gateway.request_id(head.headers)
        server_headers = b"".join([b"%b: %b\r\n" % header for header in self.server_state.default_headers])
        self.write_reply(_REPLY % (server_headers, len(decision), request_id, decision))
        self._gateway.record_slot(self._service.metrics, request_id, time.perf_counter() - self._started_at)
        self._unset_keepalive_if_required()  # `stalls` closes an idle connection too, and needs no timer for each slot.
        self._note_reply()
        return True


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
