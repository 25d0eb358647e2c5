"""The body that calibrations and evaluations share: reading it, and telling how much work it asks for."""

from backhaul.api.offload import helper_calls
from backhaul.api.offload.helpers import Workload
from backhaul.api.routes.work import Work
from backhaul.schemas.calibration import Asked, CalibrateRequest, parse_scenario


async def read_scenario(work: Work, model: type[Asked]) -> tuple[Asked, helper_calls.InlineTrace]:
    """The request, and its inline trace if it has one. It then has a place among the computations."""
    text = await work.receive_json()
    work.take_place()
    if text is not None:
        return parse_scenario(model, text)
    workload = Workload.LONG if work.spool.in_memory() is None else Workload.BRIEF
    file = await work.spool.file()
    scenario, has_trace = await work.run(workload, helper_calls.parse_scenario_in_place, file, model)
    return scenario, file if has_trace else None


def workload_of_calibrating(scenario: CalibrateRequest) -> Workload:
    """Whatever makes a calibration take more than milliseconds belongs here."""
    is_heavy = scenario.buffer or scenario.modem or scenario.shares or scenario.channel.trace_id
    return Workload.LONG if is_heavy else Workload.BRIEF


def workload_of_submitting(scenario: CalibrateRequest) -> Workload:
    """Submitting calibrates nothing, but it checks and copies the trace."""
    return Workload.BRIEF if scenario.channel.trace_id is None else Workload.LONG
