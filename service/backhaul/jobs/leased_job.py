"""A stored job in a runner's hands: which failures it outlasts, and what there is to store."""

import json
import logging
from concurrent.futures import CancelledError, Future

from backhaul.errors import InvalidInputError
from backhaul.jobs.job import Job
from backhaul.jobs.kinds import Kind
from backhaul.jobs.task import Inputs, TaskResult
from backhaul.messages import Message
from backhaul.store.leases import Claim, JobUpdate

log = logging.getLogger(__name__)
MAX_ATTEMPTS = 3


class LeasedJob(Job):
    def __init__(self, claim: Claim, kind: Kind) -> None:
        super().__init__(kind, Inputs(claim.request, claim.attachment), claim.total, claim.finished)
        self.claim, self.log_fields = claim, {f"{kind.name}_id": claim.id}
        self.error: str | None = None
        self.last_turn_at = 0.0

    def tasks_ready(self) -> int:
        return super().tasks_ready() if self.error is None else 0

    def collect_or_retry(self, future: Future[TaskResult]) -> bool:
        """False if the task failed."""
        try:
            self.collect(future)
        except CancelledError:  # Lost through no fault of its own.
            self.retry(future)
        except Exception as error:
            part, branch = self.retry(future)
            branch.failures_in_a_row += 1
            self.error = self.error or self._reason_to_give_up(part.title, branch.failures_in_a_row, error)
        else:
            return True
        return False

    def update(self) -> JobUpdate:
        if self.error is None:
            return JobUpdate(
                "succeeded" if self.has_succeeded() else "running", self.fraction(), self.finished_parts, self.result
            )
        spans = json.dumps([span._asdict() for span in self.error.spans]) if isinstance(self.error, Message) else None
        return JobUpdate("failed", self.fraction(), self.finished_parts, spans, self.error)

    def _reason_to_give_up(self, part: str, failures: int, error: BaseException) -> str | None:
        if isinstance(error, InvalidInputError):
            return f"{part}: " + str(error)
        log.warning("A task failed", exc_info=error, extra={**self.log_fields, "part": part})
        if failures < MAX_ATTEMPTS:
            return None
        return f"{part} failed {MAX_ATTEMPTS} times in a row: {str(error)[:300] or type(error).__name__}"
