"""A whole job in this process, with no store. The kernels release the GIL, so threads use all the cores."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

from backhaul.jobs.inputs import evaluation_inputs, plan_inputs
from backhaul.jobs.job import Job
from backhaul.jobs.kinds import EVALUATION, PLAN
from backhaul.network.model import SCHEMES
from backhaul.runtime.process_pool import usable_cores
from backhaul.schemas.csi import Trace
from backhaul.schemas.evaluation import EvaluationRequest, Point
from backhaul.schemas.plan import PlanRequest
from backhaul.schemas.plan_result import StoredPlan

OnProgress = Callable[[float], object] | None
"""It is told the fraction that is done."""


def evaluate_sweep(
    request: EvaluationRequest, trace: Trace | None, on_progress: OnProgress = None, threads: int | None = None
) -> list[Point]:
    job = Job(EVALUATION, evaluation_inputs(request, trace), request.sweep.size())
    _finish(job, on_progress, threads or usable_cores())
    return list(map(Point.model_validate_json, _parts_in_order(job)))


def make_plan(request: PlanRequest, on_progress: OnProgress = None) -> StoredPlan:
    job = Job(PLAN, plan_inputs(request), len(SCHEMES))
    _finish(job, on_progress, usable_cores())
    return StoredPlan.model_validate_json(job.result or "")


def _finish(job: Job, on_progress: OnProgress, threads: int) -> None:
    """After an error or Ctrl-C, only the tasks that have begun are waited for."""
    with ThreadPoolExecutor(threads) as pool:
        while not job.has_succeeded():
            if job.awaits_last_task():
                job.begin_last_task(_parts_in_order(job))
            while job.tasks_ready() and len(job.running) < threads:
                job.submit_task(pool.submit)
            for future in wait(job.running, return_when=FIRST_COMPLETED).done:
                job.collect(future)
            if on_progress:
                on_progress(job.fraction())


def _parts_in_order(job: Job) -> list[str]:
    return [part for _, part in sorted(job.finished_parts.items())]
