"""A part of a job that is under way: which of its tasks can run, as it pauses, forks and joins."""

from collections import deque
from dataclasses import dataclass, field
from statistics import fmean

from backhaul.jobs.task import Finished, Forked, Paused, Task, TaskResult


@dataclass(eq=False)
class Branch:
    """Tasks that follow one another."""

    task: Task
    """The next to run. After a fork, it is the join."""
    parent: "Branch | None" = None
    children: list["Branch"] = field(default_factory=list)
    finished: Finished | None = None
    fraction: float = 0.0
    fraction_at_join: float = 1.0
    failures_in_a_row: int = 0

    def progress(self) -> float:
        of_fork = fmean(child.progress() for child in self.children) if self.children else 0.0
        return self.fraction + of_fork * (self.fraction_at_join - self.fraction)


class Part:
    def __init__(self, title: str, first_task: Task) -> None:
        self.title = title
        self.trunk = Branch(first_task)
        self.ready = deque([self.trunk])
        """The branches that need a worker. They take turns, so that they end together and no worker is left idle."""

    def record(self, branch: Branch, result: TaskResult) -> None:
        branch.failures_in_a_row = 0
        match result:
            case Paused():
                branch.task, branch.fraction = result.next_task, result.fraction
                self.ready.append(branch)
            case Forked():
                branch.task, branch.children = result.join, [Branch(task, branch) for task in result.branches]
                branch.fraction, branch.fraction_at_join = result.span
                self.ready.extend(branch.children)
                self._join_if_ready(branch)
            case Finished():
                branch.finished, branch.fraction = result, 1.0
                if branch.parent is not None:
                    self._join_if_ready(branch.parent)

    def _join_if_ready(self, branch: Branch) -> None:
        results = [child.finished.value for child in branch.children if child.finished]
        if len(results) == len(branch.children):
            branch.task, branch.children, branch.fraction = branch.task.given(results), [], branch.fraction_at_join
            self.ready.append(branch)
