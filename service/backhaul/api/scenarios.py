"""The body that calibrations and evaluations share: reading it, and telling how much work it asks for."""

from backhaul.api import tasks
from backhaul.api.helpers import Lane
from backhaul.api.work import Work
from backhaul.schemas.calibration import Asked, CalibrateRequest, parse_scenario


async def read_scenario(work: Work, model: type[Asked]) -> tuple[Asked, tasks.InlineTrace]:
    """The request, and its inline trace if it has one. It then has a place among the computations."""
    text = await work.receive_json()
    work.take_place()
    if text is not None:
        return parse_scenario(model, text)
    lane = Lane.LONG if work.spool.in_memory() is None else Lane.BRIEF
    file = await work.spool.file()
    scenario, has_trace = await work.run(lane, tasks.parse_scenario_in_place, file, model)
    return scenario, file if has_trace else None


def lane_to_calibrate(scenario: CalibrateRequest) -> Lane:
    """Whatever makes a calibration take more than milliseconds belongs here."""
    is_heavy = scenario.buffer or scenario.modem or scenario.shares or scenario.channel.trace_id
    return Lane.LONG if is_heavy else Lane.BRIEF


def lane_to_submit(scenario: CalibrateRequest) -> Lane:
    """Submitting calibrates nothing, but it checks and copies the trace."""
    return Lane.BRIEF if scenario.channel.trace_id is None else Lane.LONG
