"""A decision for each slot: one at a time, in a batch, or over a stream."""

import asyncio
import time
from contextlib import suppress

import numpy as np
from fastapi import APIRouter, Request, Response, WebSocket, WebSocketDisconnect

from backhaul.api import slots
from backhaul.api.bodies import JSON_ERRORS, LIGHT_BYTES, SLOT_BYTES, json_body, read_json, too_large
from backhaul.api.problems import documented, refusal
from backhaul.api.service import service_of
from backhaul.api.slots import SELECT_MODE, STREAM
from backhaul.errors import BackhaulError
from backhaul.schemas.decision import BatchRequest, Decision, Decisions, SlotRequest, parse_batch

router = APIRouter(tags=["decisions"], responses=documented(*JSON_ERRORS, 404, 503))


# Most slots never reach this function, nor any dependency or middleware: `api.shortcut` answers them at the socket.
# What it leaves comes here, such as a slot that is refused or has to wait. Both ways lead to `api.slots`.
@router.post(SELECT_MODE, response_model=Decision, openapi_extra=json_body(SlotRequest))
async def select_mode(request: Request) -> Response:
    """Decide one slot. The reply depends on the request alone, so a retry is safe.

    The WebSocket at `/select-mode/stream` takes the same bodies as text messages, and answers each in
    order with its decision or a problem.
    """
    body = await read_json(request, SLOT_BYTES)
    return Response(await slots.answer(service_of(request), body, "http"), media_type="application/json")


@router.post(f"{SELECT_MODE}/batch", response_model=Decisions, openapi_extra=json_body(BatchRequest))
async def select_mode_batch(request: Request) -> Response:
    """Decide consecutive slots. The state runs through the rows in order."""
    service = service_of(request)
    body = await read_json(request)
    # Parsing cannot pause for single slots, so it is handed off; but a batch does not queue behind calibrations.
    if len(body) > LIGHT_BYTES and service.has_idle_helper():
        batch, reading = await service.compute(parse_batch, body)
    else:
        batch, reading = parse_batch(body)
    modes, reply = (await service.deciders.find(batch)).decide_batch(batch, reading)
    for mode, counter in service.metrics.decisions["batch"].items():
        counter.inc(int(np.count_nonzero(modes == mode)))
    return Response(reply, media_type="application/json")


# Every stream is opened here, but `api.shortcut` answers most of its messages, as above.
@router.websocket(STREAM)
async def select_mode_stream(socket: WebSocket) -> None:
    service = service_of(socket)
    await socket.accept()
    with suppress(WebSocketDisconnect):
        # One message at a time: while a send waits on a slow reader, the server stops reading too.
        while (message := await socket.receive())["type"] == "websocket.receive":
            started_at = time.perf_counter()
            text = message.get("bytes") or (message.get("text") or "").encode()
            try:
                if len(text) > SLOT_BYTES:
                    raise too_large(SLOT_BYTES)
                reply = (await slots.answer(service, text, "stream")).decode()
            except BackhaulError as error:
                problem = refusal(error, socket.scope["request_id"]).problem
                service.metrics.errors.labels(problem.status).inc()
                reply = problem.model_dump_json()
            await socket.send_text(reply)
            seconds = time.perf_counter() - started_at
            await asyncio.sleep(0)  # Lets the reply out, and keeps a sender that runs ahead from shutting others out.
            service.metrics.latency_of(STREAM).observe(seconds)
