"""A stream of slots: each message is answered in order, with its reply or a problem."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from fastapi import WebSocket, WebSocketDisconnect

from backhaul.api.bodies import too_large
from backhaul.api.service import service_of
from backhaul.errors import BackhaulError


async def answer_each(
    socket: WebSocket, route: str, limit_bytes: int, answer: Callable[[bytes], Awaitable[bytes]]
) -> None:
    service = service_of(socket)
    await socket.accept()
    with suppress(WebSocketDisconnect):
        # One message at a time: while a send waits on a slow reader, the server stops reading too.
        while (message := await socket.receive())["type"] == "websocket.receive":
            started_at = time.perf_counter()
            text = message.get("bytes") or (message.get("text") or "").encode()
            try:
                if len(text) > limit_bytes:
                    raise too_large(limit_bytes)
                reply = (await answer(text)).decode()
            except BackhaulError as error:
                reply = service.problem_within_reply(error, socket.scope["request_id"])
            await socket.send_text(reply)
            seconds = time.perf_counter() - started_at
            await asyncio.sleep(0)  # Lets the reply out, and keeps a sender that runs ahead from shutting others out.
            service.metrics.latency_of(route).observe(seconds)
