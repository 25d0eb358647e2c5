"""Waiting for a job, apart from the sleeping."""

import time
from collections.abc import Callable

from backhaul_client._errors import EvaluationError, PlanError
from backhaul_client._results import Evaluation, PlanJob, Progress

POLL_S = 0.2


def has_succeeded(
    job: Evaluation | PlanJob, on_progress: Callable[[Progress], object] | None, give_up_at: float
) -> bool:
    if on_progress:
        on_progress(job.progress)
    if job.status in ("failed", "cancelled"):
        raise PlanError(job) if isinstance(job, PlanJob) else EvaluationError(job)
    if job.status != "succeeded" and time.monotonic() > give_up_at:
        raise TimeoutError(f"Job {job.id} is still {job.status}, and goes on.")
    return job.status == "succeeded"
