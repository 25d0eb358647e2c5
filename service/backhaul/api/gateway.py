"""What every request passes through: an id, the access check, problems, metrics and the log."""

import asyncio
import logging
import re
import secrets
import time
from itertools import count

from starlette.requests import ClientDisconnect, HTTPConnection, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocket

from backhaul.api.access import Access
from backhaul.api.problems import refusal
from backhaul.api.routes.decisions import SELECT_MODE, STREAM, answer_slot, select_mode_stream
from backhaul.api.service import service_of
from backhaul.schemas.base import clip

log = logging.getLogger("backhaul.api")

_VALID_REQUEST_ID = re.compile(rb"[\w.:/+=@-]{1,128}")
_REPLY_STARTS = frozenset({"http.response.start", "websocket.http.response.start", "websocket.accept"})
_QUIET_FOLDERS = (SELECT_MODE, "/health/", "/metrics")
_LOGGED_REFUSALS_PER_S = 10  # A controller that is wrong is wrong a thousand times a second.


class Gateway:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access
        self._id_prefix, self._serials = secrets.token_hex(6).encode(), count()
        self._refusal_second = self._refusals = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)

        started_at = time.perf_counter()
        headers = scope["header_map"] = dict(scope["headers"])
        request_id = headers.get(b"x-request-id")
        if request_id is None or not _VALID_REQUEST_ID.fullmatch(request_id):
            request_id = b"%b-%x" % (self._id_prefix, next(self._serials))
        scope["request_id"] = request_id.decode()
        status = 0

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] in _REPLY_STARTS:
                status = message.get("status", 101)
                message["headers"] = [*message.get("headers", ()), (b"x-request-id", request_id)]
            await send(message)

        route = None
        try:
            self._access.check(scope["path"], headers, over_tcp=scope["client"] is not None)
            # Slots go straight to their routes' own code: the framework's layers would take as long as it does.
            if scope["path"] == SELECT_MODE and scope.get("method") == "POST":
                route = SELECT_MODE
                reply = await answer_slot(Request(scope, receive))
                described = [(b"content-type", b"application/json"), (b"content-length", b"%d" % len(reply))]
                await send_with_id({"type": "http.response.start", "status": 200, "headers": described})
                await send({"type": "http.response.body", "body": reply})
            elif scope["path"] == STREAM and scope["type"] == "websocket":
                route = STREAM
                await select_mode_stream(WebSocket(scope, receive, send_with_id))
            else:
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
        asyncio.get_running_loop().call_soon(self._record, scope, route, status, time.perf_counter() - started_at)
        return None

    def _record(self, scope: Scope, route: str | None, status: int, seconds: float) -> None:
        route = route or str(getattr(scope.get("route"), "path", "other"))
        metrics = service_of(HTTPConnection(scope)).metrics
        if scope["type"] == "http":
            metrics.latency_of(route).observe(seconds)
        level = logging.DEBUG if route.startswith(_QUIET_FOLDERS) else logging.INFO
        if status >= 400:
            metrics.errors.labels(status).inc()
            level = logging.WARNING if self._may_log_refusal() else logging.DEBUG
        if log.isEnabledFor(level):
            fields = {
                "request_id": scope["request_id"],
                "method": scope.get("method", "GET"),
                "path": clip(scope["path"]),
                "status": status,
                "duration_ms": round(seconds * 1e3, 3),
            }
            log.log(level, "Request", extra=fields)

    def _may_log_refusal(self) -> bool:
        if (second := int(time.monotonic())) != self._refusal_second:
            self._refusal_second, self._refusals = second, 0
        self._refusals += 1
        return self._refusals <= _LOGGED_REFUSALS_PER_S
