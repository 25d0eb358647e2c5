"""Where the service is, and how it is reached."""

import errno
import os
import re
import ssl
from dataclasses import dataclass, field
from typing import Any, Self

import httpx

from backhaul_client._errors import TransportError
from backhaul_client._seconds import LONGEST_WAIT_S, checked_s

KEEP_ALIVE_S = 60  # The service keeps an idle connection for 120 s.
_TIMEOUT_S, _COMPUTING_TIMEOUT_S = 30.0, 900.0  # A full queue of the heaviest calibrations takes minutes.


@dataclass(frozen=True)
class Endpoint:
    url: str
    api_key: str | None = field(repr=False)
    uds: str | None
    tls: ssl.SSLContext | None
    """For HTTP and the stream alike. None if the caller's own transport does the connecting."""
    timeout_s: float
    retries: int
    computing_timeout_s: float = _COMPUTING_TIMEOUT_S
    """For the reply to a request that may take minutes."""

    @classmethod
    def checked(
        cls,
        url: str,
        api_key: str | None,
        uds: str | os.PathLike[str] | None,
        tls: ssl.SSLContext | None,
        timeout_s: float | None,
        retries: int,
        *,
        has_transport: bool,
    ) -> Self:
        if not url.startswith(("http://", "https://")):
            raise ValueError("The URL must start with http:// or https://.")
        api_key = api_key and api_key.strip()
        if api_key and not re.fullmatch(r"[!-~]+", api_key):  # Caught here, or httpx's error would quote it.
            raise ValueError("An API key is printable ASCII without spaces.")
        if not has_transport:
            tls = tls or httpx.create_ssl_context()
        elif uds or tls:
            raise ValueError("A transport makes its own connections, so give uds and tls to it, not to the client.")
        if timeout_s is not None and not (timeout_s := min(checked_s("timeout_s", timeout_s), LONGEST_WAIT_S)):
            raise ValueError("timeout_s: Give more than 0 seconds. For no timeout, give infinity.")
        usual_s, computing_s = (_TIMEOUT_S, _COMPUTING_TIMEOUT_S) if timeout_s is None else (timeout_s, timeout_s)
        return cls(url, api_key, os.fspath(uds) if uds else None, tls, usual_s, retries, computing_s)

    @property
    def headers(self) -> dict[str, str]:
        return {"Authorization": f"Bearer {self.api_key}"} if self.api_key else {}

    def stream_url(self, path: str) -> str:
        return f"ws{self.url.rstrip('/').removeprefix('http')}{path}/stream"

    @property
    def address(self) -> tuple[str, int]:
        url = httpx.URL(self.url)
        return url.raw_host.decode(), url.port or (443 if url.scheme == "https" else 80)

    def socket_tls(self) -> ssl.SSLContext | None:
        """For a connection that is not httpx's."""
        if not (self.tls and self.url.startswith("https")):
            return None
        self.tls.set_alpn_protocols(["http/1.1"])  # As httpx does, or a proxy might choose HTTP/2.
        return self.tls

    def http_options(self) -> dict[str, Any]:
        return {"base_url": self.url, "headers": self.headers, "timeout": self.timeout_s}

    def transport_options(self) -> dict[str, Any]:
        return {"uds": self.uds, "verify": self.tls, "limits": httpx.Limits(keepalive_expiry=KEEP_ALIVE_S)}

    def no_answer(self, cause: BaseException) -> TransportError:
        return TransportError(f"No answer from {self.uds or self.url}: {_in_words(cause)}")

    def timeout(self, is_computed: bool) -> httpx.Timeout:
        return httpx.Timeout(self.timeout_s, read=self.computing_timeout_s if is_computed else self.timeout_s)


def _in_words(error: BaseException) -> str:
    """asyncio's libraries wrap a refused connection in words that could mean any failure."""
    cause: BaseException | None = error
    refused = f"[Errno {errno.ECONNREFUSED}]"  # For a host with several addresses, only the words are kept.
    while cause is not None and not (isinstance(cause, ConnectionRefusedError) or refused in str(cause)):
        cause = cause.exceptions[0] if isinstance(cause, BaseExceptionGroup) else cause.__cause__ or cause.__context__
    return "Connection refused" if cause else str(error) or type(error).__name__
