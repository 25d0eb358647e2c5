"""A job in a runner's hands: the step to run next, and what there is to store."""

import logging
from collections import deque
from collections.abc import Sequence
from concurrent.futures import CancelledError, Future

from backhaul.errors import InvalidInputError
from backhaul.jobs.executors import Executor
from backhaul.jobs.kinds import Kind
from backhaul.jobs.part import Branch, Part
from backhaul.jobs.step import Inputs, Outcome, run_step
from backhaul.store.leases import Claim, Report

log = logging.getLogger(__name__)

MAX_ATTEMPTS = 3


class Job:
    def __init__(self, claim: Claim, kind: Kind) -> None:
        self.claim, self.kind = claim, kind
        self.running: dict[Future[Outcome], tuple[int, Branch]] = {}
        self.unsaved: dict[int, str] = {}
        self.error: str | None = None
        self.last_turn_at = 0.0
        self._unstarted = deque(sorted(set(range(claim.total)) - claim.finished))
        self._under_way: dict[int, Part] = {}
        """By position. The last step comes after the parts, at `claim.total`."""
        self._result: str | None = None

    @property
    def log_fields(self) -> dict[str, str]:
        return {f"{self.kind.name}_id": self.claim.id}

    def steps_ready(self) -> int:
        if self.error is not None:
            return 0
        return len(self._unstarted) + sum(len(part.ready) for part in self._under_way.values())

    def submit_step(self, executor: Executor) -> None:
        """The earliest part goes first, so that few are ever half done."""
        position = next((position for position, part in self._under_way.items() if part.ready), None)
        if position is None:
            position = self._unstarted.popleft()
            title = f"{self.kind.part_name.capitalize()} {position + 1} of {self.claim.total}"
            self._under_way[position] = Part(title, self.kind.first_step(position))
        branch = self._under_way[position].ready.popleft()
        future = executor.submit(run_step, branch.step, Inputs(self.claim.request, self.claim.attachment))
        self.running[future] = position, branch

    def collect(self, future: Future[Outcome]) -> bool:
        """Take in a step that has ended. False if it failed."""
        position, branch = self.running.pop(future)
        part = self._under_way[position]
        try:
            outcome = future.result()
        except CancelledError:
            part.retry(branch)
            return False
        except Exception as error:
            part.retry(branch)
            branch.failures_in_a_row += 1
            self.error = self.error or self._reason_to_give_up(part, branch, error)
            return False
        part.record(branch, outcome)
        if part.trunk.finished:
            del self._under_way[position]
            if position < self.claim.total:
                self.unsaved[position] = part.trunk.finished.result
            else:
                self._result = part.trunk.finished.result
        return True

    def awaits_last_step(self) -> bool:
        return self._is_idle() and self.kind.combine is not None and self._result is None

    def begin_last_step(self, parts: Sequence[str]) -> None:
        self._under_way[self.claim.total] = Part("The last step", self.kind.last_step(parts))

    def has_succeeded(self) -> bool:
        return self._is_idle() and not self.awaits_last_step()

    def report(self) -> Report:
        total = self.claim.total
        to_do = sum(1 - part.trunk.progress() for position, part in self._under_way.items() if position < total)
        fraction = 1 - (len(self._unstarted) + to_do) / total
        if self.error is not None:
            return Report("failed", fraction, self.unsaved, error=self.error)
        return Report("succeeded" if self.has_succeeded() else "running", fraction, self.unsaved, result=self._result)

    def _is_idle(self) -> bool:
        return not (self._unstarted or self._under_way)

    def _reason_to_give_up(self, part: Part, branch: Branch, error: BaseException) -> str | None:
        if isinstance(error, InvalidInputError):
            return f"{part.title}: {error}"
        log.warning("A step failed", exc_info=error, extra={**self.log_fields, "part": part.title})
        if branch.failures_in_a_row < MAX_ATTEMPTS:
            return None
        return f"{part.title} failed {MAX_ATTEMPTS} times in a row: {str(error)[:300] or type(error).__name__}"
