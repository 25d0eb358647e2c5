"""The unit of work that an executor runs: a fraction of a second of one part of a job.

Short tasks are all that progress, cancelling and fairness need, with no channel back from a worker.
A task is a call of `function(inputs, *arguments)`, and its result says what is left to do.
"""

import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

TASK_S = 0.25


@dataclass(frozen=True)
class Inputs:
    """What was submitted. Every task of a job is given the same."""

    request: str
    attachment: bytes | None


@dataclass(frozen=True)
class Task:
    """It stays pickled until it reaches a worker, so the runner loads none of the libraries that it needs."""

    pickled_call: bytes
    more_arguments: tuple[Any, ...] = ()

    @classmethod
    def of(cls, function: Callable[..., "TaskResult"], *arguments: Any) -> Self:
        return cls(pickle.dumps((function, arguments)))

    def given(self, argument: Any) -> Self:
        return replace(self, more_arguments=(*self.more_arguments, argument))


@dataclass(frozen=True)
class Paused:
    next_task: Task
    fraction: float


@dataclass(frozen=True)
class Forked:
    """Goes on as branches of about equal length, on as many workers as are free. They are never stored."""

    branches: Sequence[Task]
    join: Task
    """Runs when every branch has finished. It is given the list of their results, in order."""
    span: tuple[float, float] = (0.0, 1.0)
    """The fractions done before and after the branches, for a part that forks more than once."""


@dataclass(frozen=True)
class Finished:
    value: Any
    """Of a part or a job, the text to store. Of a branch, text or bytes for the join."""


TaskResult = Paused | Forked | Finished


def run_task(task: Task, inputs: Inputs) -> TaskResult:
    function, arguments = pickle.loads(task.pickled_call)
    result: TaskResult = function(inputs, *arguments, *task.more_arguments)
    return result
