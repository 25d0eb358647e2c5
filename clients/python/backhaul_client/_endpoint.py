"""Where the service is, and how it is reached."""

import os
import re
import ssl
from dataclasses import dataclass, field
from typing import Any, Self

import httpx

from backhaul_client._errors import TransportError

_KEEP_ALIVE_S = 60  # The service keeps an idle connection for 120 s.


@dataclass(frozen=True)
class Endpoint:
    url: str
    api_key: str | None = field(repr=False)
    uds: str | None
    tls: ssl.SSLContext | None
    """For HTTP and the stream alike. None if the caller's own transport does the connecting."""
    timeout_s: float
    retries: int

    @classmethod
    def checked(
        cls,
        url: str,
        api_key: str | None,
        uds: str | os.PathLike[str] | None,
        tls: ssl.SSLContext | None,
        timeout_s: float,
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
        return cls(url, api_key, os.fspath(uds) if uds else None, tls, timeout_s, retries)

    @property
    def headers(self) -> dict[str, str]:
        return {"Authorization": f"Bearer {self.api_key}"} if self.api_key else {}

    @property
    def stream_url(self) -> str:
        return f"ws{self.url.rstrip('/').removeprefix('http')}/select-mode/stream"

    @property
    def stream_tls(self) -> ssl.SSLContext | None:
        return self.tls if self.url.startswith("https") else None

    def http_options(self) -> dict[str, Any]:
        return {"base_url": self.url, "headers": self.headers, "timeout": self.timeout_s}

    def transport_options(self) -> dict[str, Any]:
        return {"uds": self.uds, "verify": self.tls, "limits": httpx.Limits(keepalive_expiry=_KEEP_ALIVE_S)}

    def no_answer(self, cause: BaseException) -> TransportError:
        return TransportError(f"No answer from {self.uds or self.url}: {str(cause) or type(cause).__name__}")
