"""A job under way: the task to run next, and what its tasks have made. The same in a runner and in a library call."""

from collections import deque
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import Future

from backhaul.jobs.kinds import Kind
from backhaul.jobs.part import Branch, Part
from backhaul.jobs.task import Inputs, TaskResult, run_task


class Job:
    def __init__(self, kind: Kind, inputs: Inputs, parts: int, done_before: Collection[int] = ()) -> None:
        self.kind, self._inputs, self._parts = kind, inputs, parts
        self.running: dict[Future[TaskResult], tuple[int, Branch]] = {}
        self.finished_parts: dict[int, str] = {}
        """By position. Whoever stores them may take them out."""
        self.result: str | None = None
        """Of the last task."""
        self._unstarted = deque(sorted(set(range(parts)).difference(done_before)))
        self._under_way: dict[int, Part] = {}
        """By position. The last task has the position after the last part."""

    def tasks_ready(self) -> int:
        return len(self._unstarted) + sum(len(part.ready) for part in self._under_way.values())

    def submit_task(self, submit: Callable[..., Future[TaskResult]]) -> None:
        """The earliest part goes first, so that few are ever half done."""
        position = next((position for position, part in self._under_way.items() if part.ready), None)
        if position is None:
            position = self._unstarted.popleft()
            title = f"{self.kind.part_name.capitalize()} {position + 1} of {self._parts}"
            self._under_way[position] = Part(title, self.kind.first_task(position))
        branch = self._under_way[position].ready.popleft()
        self.running[submit(run_task, branch.task, self._inputs)] = position, branch

    def collect(self, future: Future[TaskResult]) -> None:
        """Take in a task that has ended. If it failed, this raises its error, and leaves it for `retry`."""
        result = future.result()
        position, branch = self.running.pop(future)
        part = self._under_way[position]
        part.record(branch, result)
        if part.trunk.finished:
            del self._under_way[position]
            if position < self._parts:
                self.finished_parts[position] = part.trunk.finished.value
            else:
                self.result = part.trunk.finished.value

    def retry(self, future: Future[TaskResult]) -> tuple[Part, Branch]:
        """Put a task that failed first in line."""
        position, branch = self.running.pop(future)
        self._under_way[position].ready.appendleft(branch)
        return self._under_way[position], branch

    def awaits_last_task(self) -> bool:
        return self._is_idle() and self.kind.combine is not None and self.result is None

    def begin_last_task(self, parts: Sequence[str]) -> None:
        self._under_way[self._parts] = Part("The last task", self.kind.last_task(parts))

    def has_succeeded(self) -> bool:
        return self._is_idle() and not self.awaits_last_task()

    def fraction(self) -> float:
        if last := self._under_way.get(self._parts):
            return 1 - self.kind.last_share * (1 - last.trunk.progress())
        to_do = len(self._unstarted) + sum(1 - part.trunk.progress() for part in self._under_way.values())
        return (1 - self.kind.last_share) * (1 - to_do / self._parts) if self.result is None else 1.0

    def _is_idle(self) -> bool:
        return not (self._unstarted or self._under_way)
