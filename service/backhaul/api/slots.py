"""One slot, from its JSON to its decision's, whether it came by a route or by the fast path."""

import time

from backhaul.api.service import Service
from backhaul.operations.deciding import Decider
from backhaul.schemas.decision import SlotRequest, parse_slot

SELECT_MODE = "/select-mode"
STREAM = f"{SELECT_MODE}/stream"
GRANTS = "/plans/{id}/grants"
GRANTS_STREAM = f"{GRANTS}/stream"
MOST_GRANTS_BYTES = 4 * 2**20


def is_for_slots(path: str) -> bool:
    return path.startswith(SELECT_MODE) or path.removesuffix("/stream").endswith("/grants")


async def answer(service: Service, text: bytes, via: str) -> bytes:
    request = parse_slot(text)
    return _decide(service, await service.deciders.find(request), request, via)


def answer_at_once(service: Service, text: bytes, via: str) -> bytes | None:
    """None if the slot has to wait for the store or to be refused. Nothing has changed then, and `answer` does both."""
    try:
        request = parse_slot(text)
        decider = service.deciders.in_memory(request)
        return None if decider is None else _decide(service, decider, request, via)
    except Exception:  # The route meets the same error, and reports it.
        return None


def _decide(service: Service, decider: Decider, request: SlotRequest, via: str) -> bytes:
    mode, reply, notes = decider.decide_slot(request)
    service.metrics.decisions[via][mode].inc()
    for codeword in notes.given_up:
        service.metrics.given_up_slots[codeword].inc()
    if notes.stale:
        service.metrics.stale_slots.inc()
    if request.feedback:
        service.metrics.count_feedback(request.feedback)
    service.transfers.last_slot_at = time.monotonic()
    return reply
