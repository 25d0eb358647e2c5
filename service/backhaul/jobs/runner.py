"""Takes jobs from the store and shares an executor's lanes among them, step by step."""

import logging
import time
import uuid
from collections import Counter, deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from dataclasses import dataclass, field

from backhaul.errors import InvalidInputError, UnavailableError
from backhaul.jobs.executors import Executor
from backhaul.jobs.step import Step, run_step
from backhaul.store.evaluations import Claim, Evaluations

log = logging.getLogger(__name__)

MAX_ATTEMPTS = 3
_SYNC_S = 0.25
_CROWD = 8  # With this many jobs in hand, only a much smaller one is let in.


@dataclass(eq=False)
class _Job:
    claim: Claim
    waiting: deque[int]
    """Points that need a lane. Those under way come first, so few are ever half done."""
    paused: dict[int, Step] = field(default_factory=dict)
    failures: Counter[int] = field(default_factory=Counter)
    running: dict[Future[Step], int] = field(default_factory=dict)
    unsaved: dict[int, str] = field(default_factory=dict)
    error: str | None = None
    last_turn_at: float = 0.0

    @property
    def fraction(self) -> float:
        done = self.claim.total - len(self.waiting) - len(self.running)
        return (done + sum(step.fraction for step in self.paused.values())) / self.claim.total

    def collect(self, future: Future[Step]) -> None:
        position = self.running.pop(future)
        try:
            step = future.result()
        except (Exception, CancelledError) as error:
            self._retry_or_fail(position, error)
            return
        del self.failures[position]
        if step.result is None:
            self.paused[position] = step
            self.waiting.appendleft(position)
        else:
            self.paused.pop(position, None)
            self.unsaved[position] = step.result

    def _retry_or_fail(self, position: int, error: BaseException) -> None:
        self.waiting.appendleft(position)
        self.failures[position] += 1
        point = f"Point {position + 1} of {self.claim.total}"
        if isinstance(error, InvalidInputError):
            self.error = f"{point}: {error}"
            return
        log.warning("A step failed", exc_info=error, extra={"evaluation_id": self.claim.id, "position": position})
        if self.failures[position] >= MAX_ATTEMPTS:
            cause = str(error)[:300] or type(error).__name__
            self.error = f"{point} failed {MAX_ATTEMPTS} times in a row: {cause}"


class Runner:
    def __init__(self, evaluations: Evaluations, executor: Executor) -> None:
        self._evaluations, self._executor = evaluations, executor
        self._owner = uuid.uuid4().hex
        self._jobs: list[_Job] = []
        self._lanes = 0
        self._store_answers = True

    def run(self, stopping: Callable[[], bool]) -> None:
        sync_at = 0.0
        while not stopping():
            if time.monotonic() >= sync_at:
                # After a claim that leaves lanes free, look for the next job at once.
                claimed = self._sync()
                hungry = claimed and sum(len(job.waiting) + len(job.running) for job in self._jobs) < self._lanes
                sync_at = time.monotonic() + (0 if hungry else _SYNC_S)
            self._dispatch()
            if self._collect(max(0.0, sync_at - time.monotonic())):
                sync_at = 0.0
        self._hand_back()

    def _sync(self) -> bool:
        """Store progress, drop the jobs that ended or were taken away, and claim one more if there is one."""
        self._lanes = self._executor.lanes()
        try:
            self._report()
            claimed = self._lanes > 0 and self._claim()
        except UnavailableError as error:
            if self._store_answers:
                log.warning("Evaluations go on, and will be stored later", extra={"cause": str(error)})
            self._store_answers = False
            return False
        self._store_answers = True
        return claimed

    def _report(self) -> None:
        for job in list(self._jobs):
            if self._evaluations.report(job.claim.id, self._owner, job.fraction, job.unsaved, job.error):
                job.unsaved.clear()
                continue
            self._jobs.remove(job)
            for future in job.running:
                self._executor.abort(future)
            ending = "failed" if job.error else "was cancelled or taken over" if job.waiting or job.running else "ended"
            log.info("Evaluation %s", ending, extra={"evaluation_id": job.claim.id, "error": job.error})

    def _claim(self) -> bool:
        costs = [job.claim.cost_slots for job in self._jobs]
        max_cost_slots = min(costs) // 2 if len(costs) >= _CROWD else None
        claim = self._evaluations.claim(self._owner, [job.claim.id for job in self._jobs], max_cost_slots)
        if claim is not None:
            self._jobs.append(_Job(claim, deque(sorted(set(range(claim.total)) - claim.finished))))
            log.info("Evaluation started", extra={"evaluation_id": claim.id, "points_kept": len(claim.finished)})
        return claim is not None

    def _dispatch(self) -> None:
        """Give each free lane to the job that has waited longest for a turn."""
        while sum(len(job.running) for job in self._jobs) < self._lanes:
            ready = [job for job in self._jobs if job.waiting and job.error is None]
            if not ready:
                return
            job = min(ready, key=lambda job: job.last_turn_at)
            job.last_turn_at, position = time.monotonic(), job.waiting.popleft()
            checkpoint = job.paused[position].checkpoint if position in job.paused else None
            future = self._executor.submit(run_step, job.claim.request, job.claim.trace, position, checkpoint)
            job.running[future] = position

    def _collect(self, timeout_s: float) -> bool:
        """Wait for a step to end. True if a job is done, or a failure may mean that the executor is lost."""
        owners = {future: job for job in self._jobs for future in job.running}
        if not owners:
            time.sleep(timeout_s)
            return False
        ended = wait(owners, timeout_s, FIRST_COMPLETED).done
        for future in ended:
            owners[future].collect(future)
        return any(job.failures or not (job.waiting or job.running) for job in map(owners.__getitem__, ended))

    def _hand_back(self) -> None:
        if not self._jobs:
            return
        try:
            self._report()
            self._evaluations.release(self._owner)
        except UnavailableError:
            log.warning("Could not hand back the running evaluations; they resume when their leases end")
