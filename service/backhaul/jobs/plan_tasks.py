"""The tasks of a plan. Each part is one scheme's search, and the last task finishes. Both follow an outline.

The runner never imports this.
"""

import pickle
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from backhaul.jobs.task import Finished, Forked, Inputs, Task, TaskResult
from backhaul.network.model import SCHEMES, Network
from backhaul.network.outline import Fanout, Outline
from backhaul.network.sharing import sharing_of
from backhaul.schemas.plan import PlanRequest


def start(inputs: Inputs, position: int) -> TaskResult:
    return follow(inputs, sharing_of(_network(inputs.request)).search_outline(SCHEMES[position]))


def combine(inputs: Inputs, parts: Sequence[str]) -> TaskResult:
    network = _network(inputs.request)
    return follow(inputs, sharing_of(network).finish_outline(network, parts))


def follow(inputs: Inputs, outline: Outline[Any], done: float = 0.0) -> TaskResult:
    """Runs stages until one asks for a fanout, and forks for that. The join goes on with the rest of the outline."""
    network, stages = _network(inputs.request), outline.stages
    for at, stage in enumerate(stages):
        if fanout := stage.run(network, outline.record):
            # The stages ahead share the progress that is left.
            step = (1 - done) * stage.weight / sum(ahead.weight for ahead in stages[at:])
            after = done + (step / stage.rounds if stage.repeats else step)
            rest = outline._replace(stages=stages[at if stage.repeats else at + 1 :])
            return Forked(_tasks_of(fanout), Task.of(_join, rest, fanout.into, after), (done, after))
    return Finished(outline.conclude(network, outline.record))


def _tasks_of(fanout: Fanout) -> list[Task]:
    items, size = list(fanout.arguments.items()), fanout.per_task
    return [Task.of(_work, fanout.work, items[at : at + size]) for at in range(0, len(items), size)]


def _work(inputs: Inputs, work: Callable[..., Any], items: Sequence[tuple[Any, tuple[Any, ...]]]) -> TaskResult:
    return Finished(pickle.dumps({key: work(_network(inputs.request), *arguments) for key, arguments in items}))


def _join(inputs: Inputs, rest: Outline[Any], into: dict[Any, Any], done: float, branches: list[bytes]) -> TaskResult:
    """`into` was pickled together with the record, so it still lies in it."""
    for branch in branches:
        into.update(pickle.loads(branch))
    return follow(inputs, rest, done)


@lru_cache(maxsize=8)
def _network(request: str) -> Network:
    return Network(PlanRequest.model_validate_json(request))
