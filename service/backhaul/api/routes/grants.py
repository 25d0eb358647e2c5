"""The grants of all of a macro's cells, for each slot: one at a time, or over a stream."""

import time

from fastapi import APIRouter, Request, Response, WebSocket

from backhaul.api.bodies import JSON_ERRORS, SLOT_BYTES, json_body, read_slot
from backhaul.api.problems import documented
from backhaul.api.routes.streams import answer_each
from backhaul.api.service import Service, service_of
from backhaul.api.slots import GRANTS, GRANTS_STREAM, MOST_GRANTS_BYTES
from backhaul.operations.scheduling import Macro
from backhaul.schemas.grants import Grants, GrantsRequest, parse_grants_request

_COEFFICIENT_BYTES, _LINK_BYTES = 64, 512  # As JSON; and in a state, a queue and some receipts.

router = APIRouter(tags=["plans"], responses=documented(*JSON_ERRORS, 404, 409, 503))


@router.post(GRANTS, response_model=Grants, openapi_extra=json_body(GrantsRequest))
async def get_grants(id: str, request: Request) -> Response:
    """Schedule one uplink slot of a scheduled plan. The reply depends on the request alone, so a retry is safe.

    The WebSocket at `/plans/{id}/grants/stream` takes the same bodies as text messages, and answers each in order
    with its grants or a problem.
    """
    service = service_of(request)
    macro = await service.macros.find(id)
    body = await read_slot(request, _limit_bytes(macro))
    return Response(_answer(service, macro, body, "http"), media_type="application/json")


@router.websocket(GRANTS_STREAM)
async def grants_stream(id: str, socket: WebSocket) -> None:
    service = service_of(socket)
    limit_bytes = _limit_bytes(await service.macros.find(id))

    async def answer(text: bytes) -> bytes:
        return _answer(service, await service.macros.find(id), text, "stream")

    await answer_each(socket, GRANTS_STREAM, limit_bytes, answer)


def _limit_bytes(macro: Macro) -> int:
    """A pair's, and room for this plan's full report and its state."""
    coefficients, links = macro.policy.steady.size * macro.policy.grid.subbands, len(macro.policy.loops)
    return min(MOST_GRANTS_BYTES, SLOT_BYTES + _COEFFICIENT_BYTES * coefficients + _LINK_BYTES * links)


def _answer(service: Service, macro: Macro, text: bytes, via: str) -> bytes:
    request = parse_grants_request(text)
    reply, tally = macro.answer(request)
    service.metrics.count_grants(via, len(request.feedback or ()), tally.lost, tally.given_up)
    service.transfers.last_slot_at = time.monotonic()
    return reply
