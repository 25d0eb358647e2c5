"""The kinds of job. A job is a number of parts, each stored as it finishes, and perhaps a last task."""

import pkgutil
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from backhaul.jobs.task import Inputs, Task, TaskResult


@dataclass(frozen=True)
class Kind:
    """Its functions are named as `module:function`, so that only workers import them."""

    name: str
    """As it is stored, and written in messages."""
    part_name: str
    start: str
    """The first task of a part: `start(inputs, position)`."""
    combine: str | None = None
    """The last task, which makes the job's result: `combine(inputs, parts)`. None if the parts are the result."""
    last_share: float = 0.0
    """Of the job's progress, what the last task stands for."""

    def first_task(self, position: int) -> Task:
        return Task.of(_call_by_name, self.start, position)

    def last_task(self, parts: Sequence[str]) -> Task:
        return Task.of(_call_by_name, self.combine, parts)


def _call_by_name(inputs: Inputs, name: str, argument: Any) -> TaskResult:
    result: TaskResult = pkgutil.resolve_name(name)(inputs, argument)
    return result


EVALUATION = Kind("evaluation", "point", start="backhaul.jobs.evaluation_tasks:start")
PLAN = Kind(
    "plan",
    "pairing",
    start="backhaul.jobs.plan_tasks:start",
    combine="backhaul.jobs.plan_tasks:combine",
    last_share=0.2,
)
KINDS = (EVALUATION, PLAN)
