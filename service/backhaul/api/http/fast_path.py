"""Good slots, answered in the callback that reads them from the socket.

An ASGI task and the framework's layers take several times as long as a decision. So a plain slot is answered here
where that needs no waiting and no refusal, and all else is left to the gateway and the routes. No middleware or
dependency sees such a slot: what must hold for every slot belongs in `api.slots`.
"""

import time
from typing import Protocol

from backhaul.api.gateway import Gateway
from backhaul.api.http.slot_heads import SlotHead, SlotHeads
from backhaul.api.service import Service
from backhaul.api.slots import answer_at_once

SLOTS_PER_READ = 4  # A sender that runs further ahead takes turns with other callers, through the route.
_HEADERS = b"content-type: application/json\r\ncontent-length: %d\r\nx-request-id: %b\r\n"


class Connection(Protocol):
    def is_free(self) -> bool:
        """Whether the next byte begins a request, its reply is next in order, and the caller is reading."""

    def send_decision(self, headers: bytes, body: bytes) -> None: ...


class FastPath:
    """Of one HTTP connection."""

    def __init__(self, gateway: Gateway, service: Service, over_tcp: bool) -> None:
        self._gateway, self._service = gateway, service
        self._heads = SlotHeads(gateway.access, over_tcp)
        self._started_at = 0.0
        self.half_slot = b""
        """Many clients send the head and the body apart."""

    def take_slots(self, data: bytes, connection: Connection) -> bytes:
        """Answer the slots at the front of what was read. The rest is for uvicorn, as if those had never been sent."""
        if not self.half_slot:
            self._started_at = time.perf_counter()
        data, self.half_slot = self.half_slot + data, b""
        for _ in range(SLOTS_PER_READ):
            if not (data and connection.is_free() and (head := self._heads.at_start_of(data))):
                break
            if len(data) < head.body_end:
                self.half_slot = data
                return b""
            if not self._answer(head, data[head.body_start : head.body_end], connection):
                break
            data = data[head.body_end :]
        return data

    def _answer(self, head: SlotHead, body: bytes, connection: Connection) -> bool:
        if (decision := answer_at_once(self._service, body, "http")) is None:
            return False
        request_id = self._gateway.request_id(head.headers)
        connection.send_decision(_HEADERS % (len(decision), request_id), decision)
        self._gateway.record_slot(self._service.metrics, request_id, time.perf_counter() - self._started_at)
        return True
