"""What every request passes through: an id, the access check, problems, metrics and the log.

A slot that takes the fast path is no ASGI call. The fast path asks the gateway for each of these steps instead.
"""

import asyncio
import logging
import re
import secrets
import time
from collections.abc import Mapping
from itertools import count

from starlette.requests import ClientDisconnect, HTTPConnection
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocket

from backhaul.api.access import Access, check_host
from backhaul.api.metrics import Metrics
from backhaul.api.prefix import public_path
from backhaul.api.problems import refusal
from backhaul.api.service import service_of
from backhaul.api.slots import SELECT_MODE, is_for_slots
from backhaul.schemas.base import clip

log = logging.getLogger("backhaul.api")

_VALID_REQUEST_ID = re.compile(rb"[\w.:/+=@-]{1,128}")
_REPLY_STARTS = frozenset({"http.response.start", "websocket.http.response.start", "websocket.accept"})
_QUIET_FOLDERS = ("/health/", "/metrics")
_LOGGED_REFUSALS_PER_S = 10  # A controller that is wrong is wrong a thousand times a second.


class Gateway:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self.access = app, access
        self._id_prefix, self._serials = secrets.token_hex(6).encode(), count()
        self._refusal_second = self._refusals = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)

        started_at = time.perf_counter()
        method = scope.get("method", "GET")
        if method == "HEAD":  # The routes see a GET. uvicorn keeps its own scope, and so leaves out the body.
            scope = {**scope, "method": "GET"}
        headers = scope["header_map"] = dict(scope["headers"])
        request_id = self.request_id(headers)
        scope["request_id"] = request_id.decode()
        status = 0

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] in _REPLY_STARTS:
                status = scope["status"] = message.get("status", 101)
                own = [
                    (name, public_path(headers, value) if name == b"location" else value)
                    for name, value in message.get("headers", ())
                ]
                message["headers"] = [*own, (b"x-request-id", request_id)]
            await send(message)

        try:
            over_tcp = scope["client"] is not None
            check_host(scope["headers"], scope.get("http_version", "1.1"), over_tcp)
            self.access.check(scope["path"], headers, over_tcp)
            await self._app(scope, receive, send_with_id)
        except ClientDisconnect:
            return None
        except Exception as error:
            refused = refusal(error, scope["request_id"])
            if refused.problem.status == 500:
                log.exception("Request failed", extra={"request_id": scope["request_id"]})
            if not status and scope["type"] == "websocket":
                await WebSocket(scope, receive, send_with_id).send_denial_response(refused.response())
            elif not status:
                await refused.response()(scope, receive, send_with_id)
        # On the loop's next turn, by when the reply has left.
        asyncio.get_running_loop().call_soon(self._record, scope, method, status, time.perf_counter() - started_at)
        return None

    def request_id(self, headers: Mapping[bytes, bytes]) -> bytes:
        """The caller's own, if it is fit for a header and a log."""
        given = headers.get(b"x-request-id")
        if given is not None and _VALID_REQUEST_ID.fullmatch(given):
            return given
        return b"%b-%x" % (self._id_prefix, next(self._serials))

    def record_slot(self, metrics: Metrics, request_id: bytes, seconds: float) -> None:
        """Measure and log a slot that the fast path has answered."""
        metrics.latency_of(SELECT_MODE).observe(seconds)
        if log.isEnabledFor(logging.DEBUG):
            _log_request(logging.DEBUG, request_id.decode(), "POST", SELECT_MODE, 200, seconds)

    def refuse_unread(self, metrics: Metrics, error: Exception) -> Response:
        """The reply to a request that could not be read to its end."""
        request_id = self.request_id({}).decode()
        refused = refusal(error, request_id)
        status = refused.problem.status
        level = self._count_refusal(metrics, status)
        log.log(level, "Unreadable request", extra={"request_id": request_id, "status": status})
        response = refused.response()
        response.headers["x-request-id"] = request_id
        return response

    def _record(self, scope: Scope, method: str, status: int, seconds: float) -> None:
        route = str(getattr(scope.get("route"), "path", "other"))
        metrics = service_of(HTTPConnection(scope)).metrics
        if scope["type"] == "http":
            metrics.latency_of(route).observe(seconds)
        level = logging.DEBUG if is_for_slots(route) or route.startswith(_QUIET_FOLDERS) else logging.INFO
        if status >= 400:
            level = self._count_refusal(metrics, status)
        _log_request(level, scope["request_id"], method, scope["path"], status, seconds)

    def _count_refusal(self, metrics: Metrics, status: int) -> int:
        """The level to log it at."""
        metrics.errors_of(status).inc()
        if (second := int(time.monotonic())) != self._refusal_second:
            self._refusal_second, self._refusals = second, 0
        self._refusals += 1
        return logging.WARNING if self._refusals <= _LOGGED_REFUSALS_PER_S else logging.DEBUG


def _log_request(level: int, request_id: str, method: str, path: str, status: int, seconds: float) -> None:
    fields = {
        "request_id": request_id,
        "method": method,
        "path": clip(path),
        "status": status,
        "duration_ms": round(seconds * 1e3, 3),
    }
    log.log(level, "Request", extra=fields)
