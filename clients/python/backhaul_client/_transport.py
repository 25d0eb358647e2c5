"""Where the service is, and sending to it over HTTP with bounded retries."""

import asyncio
import ssl
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import httpx

from backhaul_client._calls import Call
from backhaul_client._errors import ApiError, BackhaulError, TransportError
from backhaul_client._results import T

_PASSING_STATUSES = (429, 502, 503, 504)


def may_pass(error: BackhaulError) -> bool:
    """Whether the same request could succeed later."""
    return not isinstance(error, ApiError) or error.status in _PASSING_STATUSES


@dataclass(frozen=True)
class Endpoint:
    url: str
    api_key: str | None = field(repr=False)
    uds: str | None
    tls: ssl.SSLContext | None
    timeout_s: float
    retries: int

    @property
    def headers(self) -> dict[str, str]:
        return {"Authorization": f"Bearer {self.api_key}"} if self.api_key else {}

    def http_options(self) -> dict[str, Any]:
        return {"base_url": self.url, "headers": self.headers, "timeout": self.timeout_s}

    def transport_options(self) -> dict[str, Any]:
        # The service keeps an idle connection for 120 s.
        return {"uds": self.uds, "verify": self.tls or True, "limits": httpx.Limits(keepalive_expiry=60)}

    def request(self, call: Call[Any]) -> dict[str, Any]:
        query = {name: value for name, value in call.query.items() if value is not None}
        return {"method": call.method, "url": call.path, "content": call.body, "headers": call.headers, "params": query}

    @contextmanager
    def reaching(self, *failures: type[Exception]) -> Iterator[None]:
        try:
            yield
        except failures as error:
            raise TransportError(
                f"No answer from {self.uds or self.url}: {str(error) or type(error).__name__}"
            ) from error

    def retrying(self, attempt: Callable[[], T]) -> T:
        failures = 0
        while True:
            try:
                return attempt()
            except BackhaulError as error:
                time.sleep(self._pause_s(error, failures))
                failures += 1

    async def retrying_async(self, attempt: Callable[[], Awaitable[T]]) -> T:
        failures = 0
        while True:
            try:
                return await attempt()
            except BackhaulError as error:
                await asyncio.sleep(self._pause_s(error, failures))
                failures += 1

    def _pause_s(self, error: BackhaulError, earlier_failures: int) -> float:
        """The first retry is at once, since the usual cause is a connection that went stale."""
        if earlier_failures >= self.retries or not may_pass(error):
            raise error
        return min(2.0, 0.125 * 2.0**earlier_failures) if earlier_failures else 0.0


def read_reply(call: Call[T], reply: httpx.Response) -> T:
    if not reply.is_success:
        raise ApiError(reply.status_code, reply.content)
    return call.read(reply.content)
