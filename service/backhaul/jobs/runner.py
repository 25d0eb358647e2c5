"""Takes jobs from the store and shares an executor's workers among them, a task at a time."""

import logging
import time
import uuid
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, wait

from backhaul.errors import UnavailableError
from backhaul.jobs.executors import Executor
from backhaul.jobs.kinds import Kind
from backhaul.jobs.leased_job import LeasedJob
from backhaul.store.leases import Leases

log = logging.getLogger(__name__)

_SYNC_S = 0.25
_CROWD = 8  # With this many jobs in hand, only a much smaller one is let in.


class Runner:
    def __init__(self, leases: Leases, executor: Executor, kinds: Iterable[Kind]) -> None:
        self._leases, self._executor = leases, executor
        self._kinds = {kind.name: kind for kind in kinds}
        self._owner = uuid.uuid4().hex
        self._jobs: list[LeasedJob] = []
        self._capacity = 0
        self._store_answers = True

    def run(self, stopping: Callable[[], bool]) -> None:
        sync_at = 0.0
        while not stopping():
            if time.monotonic() >= sync_at:
                # After a claim that leaves workers free, look for the next job at once.
                claimed = self._sync()
                hungry = claimed and sum(job.tasks_ready() + len(job.running) for job in self._jobs) < self._capacity
                sync_at = time.monotonic() + (0 if hungry else _SYNC_S)
            self._dispatch()
            if self._collect(max(0.0, sync_at - time.monotonic())):
                sync_at = 0.0
        self._hand_back()

    def _sync(self) -> bool:
        """Store progress, drop the jobs that ended or were taken away, and claim one more if there is one."""
        self._capacity = self._executor.capacity()
        try:
            self._report()
            claimed = self._capacity > 0 and self._claim()
        except UnavailableError as error:
            if self._store_answers:
                log.warning("Jobs go on, and will be stored later", extra={"cause": str(error)})
            self._store_answers = False
            return False
        self._store_answers = True
        return claimed

    def _report(self) -> None:
        for job in list(self._jobs):
            if not self._leases.report(job.claim.id, self._owner, job.update()):
                self._drop(job)
                continue
            job.finished_parts.clear()
            if job.awaits_last_task():
                job.begin_last_task(self._leases.parts(job.claim.id))

    def _drop(self, job: LeasedJob) -> None:
        self._jobs.remove(job)
        for future in reversed(job.running):  # The waiting ones first, or each would start as another is stopped.
            self._executor.abort(future)
        ending = "failed" if job.error else "ended" if job.has_succeeded() else "was cancelled or taken over"
        log.info("%s %s", job.kind.name.capitalize(), ending, extra={**job.log_fields, "error": job.error})

    def _claim(self) -> bool:
        costs = [job.claim.cost_slots for job in self._jobs]
        max_cost_slots = min(costs) // 2 if len(costs) >= _CROWD else None
        held = [job.claim.id for job in self._jobs]
        if (claim := self._leases.claim(self._owner, list(self._kinds), held, max_cost_slots)) is None:
            return False
        job = LeasedJob(claim, self._kinds[claim.kind])
        self._jobs.append(job)
        kept = {f"{job.kind.part_name}s_kept": len(claim.finished)}
        log.info("%s started", job.kind.name.capitalize(), extra={**job.log_fields, **kept})
        return True

    def _dispatch(self) -> None:
        """Fill the executor, each time from the job that has waited longest for a turn."""
        while sum(len(job.running) for job in self._jobs) < self._capacity:
            ready = [job for job in self._jobs if job.tasks_ready()]
            if not ready:
                return
            job = min(ready, key=lambda job: job.last_turn_at)
            job.last_turn_at = time.monotonic()
            job.submit_task(self._executor.submit)

    def _collect(self, timeout_s: float) -> bool:
        """Wait for a task to end. True if a job has run out of tasks, or a failure may mean a lost executor."""
        owners = {future: job for job in self._jobs for future in job.running}
        if not owners:
            time.sleep(timeout_s)
            return False
        urgent = False
        for future in wait(owners, timeout_s, FIRST_COMPLETED).done:
            job = owners[future]
            succeeded = job.collect_or_retry(future)
            urgent |= not succeeded or not (job.tasks_ready() or job.running)
        return urgent

    def _hand_back(self) -> None:
        if not self._jobs:
            return
        try:
            self._report()
            self._leases.release(self._owner)
        except UnavailableError:
            log.warning("Could not hand back the running jobs; they resume when their leases end")
