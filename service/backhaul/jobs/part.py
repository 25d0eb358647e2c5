"""A part of a job that is under way: which of its steps can run, as it pauses, forks and joins."""

from collections import deque
from dataclasses import dataclass, field
from statistics import fmean

from backhaul.jobs.step import Finished, Forked, Outcome, Paused, Step


@dataclass(eq=False)
class Branch:
    """Steps that follow one another."""

    step: Step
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
    def __init__(self, title: str, first_step: Step) -> None:
        self.title = title
        self.trunk = Branch(first_step)
        self.ready = deque([self.trunk])
        """The branches that need a worker. They take turns, so that they end together and no worker is left idle."""

    def record(self, branch: Branch, outcome: Outcome) -> None:
        branch.failures_in_a_row = 0
        match outcome:
            case Paused():
                branch.step, branch.fraction = outcome.next_step, outcome.fraction
                self.ready.append(branch)
            case Forked():
                branch.step, branch.children = outcome.join, [Branch(step, branch) for step in outcome.branches]
                branch.fraction, branch.fraction_at_join = outcome.span
                self.ready.extend(branch.children)
                self._join_if_ready(branch)
            case Finished():
                branch.finished, branch.fraction = outcome, 1.0
                if branch.parent is not None:
                    self._join_if_ready(branch.parent)

    def retry(self, branch: Branch) -> None:
        self.ready.appendleft(branch)

    def _join_if_ready(self, branch: Branch) -> None:
        results = [child.finished.result for child in branch.children if child.finished]
        if len(results) == len(branch.children):
            branch.step, branch.children, branch.fraction = branch.step.given(results), [], branch.fraction_at_join
            self.ready.append(branch)
