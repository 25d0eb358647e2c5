"""Recognising the head of a plain slot: one that asks nothing of HTTP but a reply, on a connection that stays."""

import re
from typing import NamedTuple

import httptools

from backhaul.api.access import Access, check_host
from backhaul.api.bodies import SLOT_BYTES, check_json_head
from backhaul.api.slots import SELECT_MODE

END_OF_HEAD = b"\r\n\r\n"

_REQUEST_LINE = f"POST {SELECT_MODE} HTTP/1.1\r\n".encode()
_OFFER_OF_HTTP_2 = re.compile(rb"\r\nupgrade: h2c(?=\r\n)", re.IGNORECASE)  # Java makes it with every request.
_NOT_PLAIN = frozenset({b"expect", b"transfer-encoding", b"upgrade"})
_LONGEST_BYTES = 4096
# Room for nearly 200 usual heads, since reports with subbands come in many lengths.
_REMEMBERED_BYTES, _BYTES_BESIDE_TEXT = 128 * 2**10, 512


class SlotHead(NamedTuple):
    headers: dict[bytes, bytes]
    body_start: int
    body_end: int


class SlotHeads:
    """Of one connection. A controller's heads differ only in their lengths, so each is parsed and checked once."""

    def __init__(self, access: Access, over_tcp: bool) -> None:
        self._access, self._over_tcp = access, over_tcp
        self._known: dict[bytes, SlotHead] = {}

    def at_start_of(self, data: bytes) -> SlotHead | None:
        """None unless the head is all there, is a plain slot's, and passes the gateway's and the route's checks."""
        if not data.startswith(_REQUEST_LINE) or (end := data.find(END_OF_HEAD, 0, _LONGEST_BYTES)) < 0:
            return None
        text = data[: end + len(END_OF_HEAD)]
        head = self._known.get(text)
        if head is None and (head := self._checked(text)):
            if len(self._known) * _BYTES_BESIDE_TEXT + sum(map(len, self._known)) > _REMEMBERED_BYTES:
                self._known.clear()
            self._known[text] = head
        return head

    def _checked(self, text: bytes) -> SlotHead | None:
        fields = _Fields()
        parser = httptools.HttpRequestParser(fields)
        try:
            parser.feed_data(_OFFER_OF_HTTP_2.sub(b"", text))
            check_host(fields.in_order, "1.1", self._over_tcp)
            self._access.check(SELECT_MODE, fields.headers, self._over_tcp)
            check_json_head(fields.headers, SLOT_BYTES)
        except Exception:  # uvicorn, the gateway or the route meets the same error, and reports it.
            return None
        body_bytes = int(fields.headers.get(b"content-length", 0))
        is_plain = body_bytes and parser.should_keep_alive() and _NOT_PLAIN.isdisjoint(fields.headers)
        return SlotHead(fields.headers, len(text), len(text) + body_bytes) if is_plain else None


class _Fields:
    """Collects a parser's headers, in the form that uvicorn gives them."""

    def __init__(self) -> None:
        self.headers: dict[bytes, bytes] = {}
        self.in_order: list[tuple[bytes, bytes]] = []

    def on_header(self, name: bytes, value: bytes) -> None:
        self.in_order.append((name.lower(), value.rstrip(b" \t")))
        self.headers.update(self.in_order[-1:])
