"""A decision for each slot: one at a time, in a batch, or over a stream."""

from functools import partial

from fastapi import APIRouter, Request, Response, WebSocket

from backhaul.api import slots
from backhaul.api.bodies import JSON_ERRORS, SLOT_BYTES, json_body, read_slot
from backhaul.api.offload import helper_calls
from backhaul.api.offload.helpers import Workload
from backhaul.api.problems import documented
from backhaul.api.routes.streams import answer_each
from backhaul.api.routes.work import BatchWork
from backhaul.api.service import service_of
from backhaul.api.slots import SELECT_MODE, STREAM
from backhaul.schemas.decision import BatchRequest, Decision, Decisions, SlotRequest, parse_batch

_FEW_SLOTS_WITH_A_BAND = 32  # More would hold up a controller's slot, however short their JSON.

router = APIRouter(tags=["decisions"], responses=documented(*JSON_ERRORS, 404, 503))


# Most slots never reach this function, nor any dependency or middleware: the fast path answers them at the socket.
# What it leaves comes here, such as a slot that is refused or has to wait. Both ways lead to `api.slots`.
@router.post(SELECT_MODE, response_model=Decision, openapi_extra=json_body(SlotRequest))
async def select_mode(request: Request) -> Response:
    """Decide one slot. The reply depends on the request alone, so a retry is safe.

    The WebSocket at `/select-mode/stream` takes the same bodies as text messages, and answers each in
    order with its decision or a problem.
    """
    body = await read_slot(request)
    return Response(await slots.answer(service_of(request), body, "http"), media_type="application/json")


@router.post(
    f"{SELECT_MODE}/batch", response_model=Decisions, responses=documented(429), openapi_extra=json_body(BatchRequest)
)
async def select_mode_batch(work: BatchWork) -> Response:
    """Decide consecutive slots. The state runs through the rows in order."""
    deciders = work.service.deciders
    if (text := await work.receive_json()) is not None:
        batch, reading = parse_batch(text)
        decider = await deciders.find(batch)
        if decider.policy.grid and len(reading.power) > _FEW_SLOTS_WITH_A_BAND:
            work.take_place()
            slots_by_mode, reply = await work.run(Workload.BATCH, helper_calls.decide_batch, decider, batch, reading)
        else:
            slots_by_mode, reply = helper_calls.decide_batch(decider, batch, reading)
        response = Response(reply, media_type="application/json")
    else:
        work.take_place()
        file = await work.spool.file()
        batch = await work.run(Workload.BATCH, helper_calls.parse_batch_in_place, file)
        slots_by_mode = await work.run(
            Workload.BATCH, helper_calls.decide_batch_in_place, file, await deciders.find(batch), batch
        )
        response = await work.reply_from_spool("application/json")
    for counter, count in zip(work.service.metrics.decisions["batch"].values(), slots_by_mode, strict=True):
        counter.inc(count)
    return response


# Every stream is opened here, but the fast path answers most of its messages, as above.
@router.websocket(STREAM)
async def select_mode_stream(socket: WebSocket) -> None:
    await answer_each(socket, STREAM, SLOT_BYTES, partial(slots.answer, service_of(socket), via="stream"))
