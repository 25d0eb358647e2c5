"""What every kind of job has."""

from datetime import datetime
from typing import Literal

from backhaul.schemas.base import Output, optional
from backhaul.schemas.spans import MessageSpan


class Progress(Output):
    done: int
    """Points finished and stored."""
    total: int
    fraction: float
    """Of all the slots, so it moves within a point too."""


class PlanProgress(Progress):
    done: int
    """Pairings found and stored: the plan's own, and those of two benchmarks."""
    fraction: float
    """Of all the work, so it moves within a pairing too."""


class Job(Output):
    id: str
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    progress: Progress
    created_at: datetime
    error: str | None = optional()
    """Why the job failed."""
    error_spans: list[MessageSpan] | None = optional()
    """The error in parts. Only if it names an input."""


class Evaluation(Job):
    pass


class PlanJob(Job):
    progress: PlanProgress
