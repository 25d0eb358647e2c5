"""Closing the connections of callers who have stopped sending, or reading.

A timer looks at each connection now and then, so that a slot does not have to set one. Counting looks, and not seconds,
also keeps a pause of the service's own from being held against its callers. An open stream is never looked at.
"""

import asyncio
from http import HTTPStatus

from backhaul.api.intake import IntakeProtocol

_LOOKS_PER_DEADLINE = 4
_HEADWAY_BYTES = 16 * 2**10  # Less of a body than this does not put off the deadline.


class StallProtocol(IntakeProtocol):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._stall_s = self._service.settings.stall_s
        self._look_every_s = self._stall_s / _LOOKS_PER_DEADLINE
        self._looks_without_headway = self._bytes_since_headway = 0
        self._has_been_answered = False
        self._next_look = self.loop.call_later(self._look_every_s, self._look)

    def connection_lost(self, exc: Exception | None) -> None:
        self._next_look.cancel()
        super().connection_lost(exc)

    def handle_websocket_upgrade(self) -> None:
        self._next_look.cancel()
        super().handle_websocket_upgrade()

    def on_message_begin(self) -> None:
        self._looks_without_headway = 0
        super().on_message_begin()

    def on_body(self, body: bytes) -> None:
        self._bytes_since_headway += len(body)
        if self._bytes_since_headway >= _HEADWAY_BYTES and not self.cycle.response_complete:
            self._looks_without_headway = self._bytes_since_headway = 0
        super().on_body(body)

    def on_response_complete(self) -> None:
        self._note_reply()
        super().on_response_complete()

    def resume_writing(self) -> None:
        self._looks_without_headway = 0
        super().resume_writing()

    def _note_reply(self) -> None:
        self._has_been_answered, self._looks_without_headway = True, 0

    def _has_part_of_a_request(self) -> bool:
        return self._is_mid_request

    def _look(self) -> None:
        self._next_look = self.loop.call_later(self._look_every_s, self._look)
        if (patience_s := self._patience_s()) is None:
            self._looks_without_headway = 0
        elif self._looks_without_headway * self._look_every_s < patience_s:
            self._looks_without_headway += 1
        elif self.flow.write_paused or self.transport.is_closing():
            self.transport.abort()  # Closing waits for the caller to read.
        elif self._has_part_of_a_request():
            detail = (
                f"Neither the request's end nor {_HEADWAY_BYTES:,} more bytes of its body came in {patience_s:g} s."
            )
            self._refuse(HTTPStatus.REQUEST_TIMEOUT, detail)
        else:
            self.transport.close()

    def _patience_s(self) -> float | None:
        """How long the caller may take over the next move. None while that move is the service's."""
        if self.flow.write_paused or self.transport.is_closing():
            return self._stall_s
        if self.cycle is None or self.cycle.response_complete:
            is_idle = self._has_been_answered and not self._has_part_of_a_request()
            return self.timeout_keep_alive if is_idle else self._stall_s
        is_held_up = self.pipeline or self.flow.read_paused or self.flow.is_held or self.cycle.waiting_for_100_continue
        return self._stall_s if self.cycle.more_body and not is_held_up else None
