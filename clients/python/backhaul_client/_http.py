"""A slot's POST and its reply as bytes. httpx takes several times as long over them as the service does.

So httpx writes the request's head once, and the usual reply is read here. Any other is left to http.client and httpx.
"""

import http.client
import io
import re
from base64 import b64encode
from http.cookiejar import Cookie
from typing import Any, Generic, NamedTuple, Self, cast

import httpx

from backhaul_client._calls import JSON
from backhaul_client._errors import ApiError
from backhaul_client._results import T
from backhaul_client._route import SlotKind
from backhaul_client._wire import check_length

_END_OF_HEAD = b"\r\n\r\n"
_UNUSUAL_HEADER = re.compile(rb"\n(?:transfer-encoding|content-encoding|set-cookie|connection(?!: keep-alive\r))")


class Reply(NamedTuple):
    content: bytes
    keeps_connection: bool = True
    unusual: http.client.HTTPResponse | None = None
    """Its status and headers, unless they say no more than that `content` is a decision."""


class Messages(Generic[T]):
    """With a client's URL, key and cookies. Any thread may use it."""

    def __init__(self, client: httpx.Client | httpx.AsyncClient, kind: SlotKind[T]) -> None:
        self._client, self._jar, self._kind = client, client.cookies.jar, kind
        self._head: tuple[list[Cookie] | None, bytes] = None, b""
        """With the cookies that it was written for. A load balancer may hold a client to one replica by them."""

    def request(self, body: bytes) -> bytes:
        cookies, (written_for, head) = [cookie for cookie in self._jar if not cookie.is_expired()], self._head
        if cookies != written_for:
            head = _head_of(self._as_httpx_would())
            self._head = cookies, head
        return b"%bContent-Length: %d\r\n\r\n%b" % (head, len(body), body)

    def decision(self, reply: Reply) -> T:
        if reply.unusual is None:
            return self._kind.read(reply.content)
        headers = [(name.encode("latin-1"), value.encode("latin-1")) for name, value in reply.unusual.getheaders()]
        status, request = reply.unusual.status, self._as_httpx_would()
        response = httpx.Response(status, headers=headers, content=reply.content, request=request)  # It decompresses.
        self._client.cookies.extract_cookies(response)
        if not response.is_success:
            raise ApiError(status, response.content, response.headers.get("Retry-After"))
        return self._kind.read(response.content)

    def _as_httpx_would(self) -> httpx.Request:
        # Compressing so short a reply would only delay it.
        return self._client.build_request("POST", self._kind.path, headers=JSON | {"Accept-Encoding": "identity"})


def read_reply(data: bytes, has_ended: bool) -> Reply | None:
    """None until it is all there. `has_ended` says that no more will come."""
    check_length(len(data))
    head, _, content = data.partition(_END_OF_HEAD)
    head = head.lower() + b"\r\n"
    is_whole = content and b"\ncontent-length: %d\r" % len(content) in head
    if is_whole and head.startswith(b"http/1.1 200 ") and not _UNUSUAL_HEADER.search(head):
        return Reply(content)
    try:
        return _read_any_reply(_SoFar(data, has_ended))
    except EOFError:
        if has_ended:
            raise ConnectionResetError("The connection was closed before a whole reply came.") from None
        return None
    except (http.client.HTTPException, OverflowError) as error:
        raise ConnectionAbortedError("The reply is not valid HTTP.") from error


def _head_of(request: httpx.Request) -> bytes:
    """All but the length."""
    url = request.url
    if url.username or url.password:  # httpx adds this only as it sends.
        request.headers["Authorization"] = "Basic " + b64encode(f"{url.username}:{url.password}".encode()).decode()
    del request.headers["Content-Length"]
    return b"POST %b HTTP/1.1\r\n" % url.raw_path + b"".join(b"%b: %b\r\n" % header for header in request.headers.raw)


class _SoFar(io.BytesIO):
    """Stands in for http.client's socket, and raises EOFError where that would block."""

    def __init__(self, data: bytes, has_ended: bool) -> None:
        super().__init__(data)
        self._has_ended = has_ended

    def makefile(self, _: str) -> Self:
        return self

    def readline(self, size: int | None = -1, /) -> bytes:
        if not (line := super().readline(size)).endswith(b"\n") and len(line) != size:
            raise EOFError
        return line

    def read(self, size: int | None = None, /) -> bytes:
        data = super().read(size)
        if not (self._has_ended if size is None else len(data) == size):
            raise EOFError
        return data

    def close(self) -> None:
        """It stays open for what follows a reply."""


def _read_any_reply(received: _SoFar) -> Reply:
    while True:
        response = http.client.HTTPResponse(cast(Any, received))
        response.begin()
        if response.status >= http.client.OK:  # Those below, such as 103 Early Hints, come before the reply proper.
            content = response.read()
            return Reply(content, not (response.will_close or received.read1()), response)
