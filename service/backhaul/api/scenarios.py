"""Reading the body that calibrations and evaluations share, which may hold a long trace."""

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request

from backhaul.api.bodies import LIGHT_BYTES, read_json
from backhaul.api.service import service_of
from backhaul.errors import NotFoundError
from backhaul.schemas.calibration import Asked, CalibrateRequest, parse_scenario
from backhaul.schemas.csi import Trace
from backhaul.store import Store


async def read_scenario(request: Request, model: type[Asked]) -> tuple[Asked, Trace | None]:
    """The request, and its inline trace if it has one."""
    body = await read_json(request)
    if len(body) <= LIGHT_BYTES:
        return parse_scenario(model, body)
    return await service_of(request).compute(parse_scenario, model, body)


async def stored_trace(store: Store, scenario: CalibrateRequest) -> Trace | None:
    if scenario.channel.trace_id is None:
        return None
    try:
        return Trace.from_bytes(await run_in_threadpool(store.traces.data, scenario.channel.trace_id))
    except NotFoundError:
        raise NotFoundError("/channel/trace_id: There is no trace with this id.") from None
