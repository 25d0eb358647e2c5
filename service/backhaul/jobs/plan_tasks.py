"""The tasks of a plan. Each part is one scheme's search, and the last task finishes. Both fork for each stage.

The runner never imports this.
"""

import pickle
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from backhaul.jobs.task import Finished, Forked, Inputs, Task, TaskResult
from backhaul.network import finish, search
from backhaul.network.model import SCHEMES, Network
from backhaul.network.stage import Stage, Then
from backhaul.schemas.plan import PlanRequest


def start(inputs: Inputs, position: int) -> TaskResult:
    return _fork(search.begin(_network(inputs.request), SCHEMES[position]))


def combine(inputs: Inputs, parts: Sequence[str]) -> TaskResult:
    return _fork(finish.begin(_network(inputs.request), parts))


def _fork(stage: Stage) -> Forked:
    return Forked(
        [Task.of(_work, stage.work, items) for items in stage.tasks()], Task.of(_join, stage.then), stage.span
    )


def _work(inputs: Inputs, work: Callable[[Network, Any], Any], items: Sequence[Any]) -> TaskResult:
    return Finished(pickle.dumps([work(_network(inputs.request), item) for item in items]))


def _join(inputs: Inputs, then: Then[list[Any]], branches: list[bytes]) -> TaskResult:
    after = then(_network(inputs.request), [result for branch in branches for result in pickle.loads(branch)])
    return _fork(after) if isinstance(after, Stage) else Finished(after)


@lru_cache(maxsize=8)
def _network(request: str) -> Network:
    return Network(PlanRequest.model_validate_json(request))
