"""The steps of a plan. Each part is one scheme's search, which forks for each batch. Only workers import this."""

import pickle
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from backhaul.jobs.step import Finished, Forked, Inputs, Outcome, Step
from backhaul.network import search
from backhaul.network.batches import Batch
from backhaul.network.model import SCHEMES, Network
from backhaul.network.result import result_of
from backhaul.schemas.plan import PlanRequest


def start(inputs: Inputs, position: int) -> Outcome:
    return _fork(search.begin(_network(inputs.request), SCHEMES[position]))


def combine(inputs: Inputs, parts: Sequence[str]) -> Outcome:
    return Finished(result_of(_network(inputs.request), parts).model_dump_json())


def _fork(batch: Batch) -> Forked:
    return Forked(
        [Step.of(_work, batch.work, items) for items in batch.steps()], Step.of(_join, batch.then), batch.span
    )


def _work(inputs: Inputs, work: Callable[[Network, Any], Any], items: Sequence[Any]) -> Outcome:
    return Finished(pickle.dumps([work(_network(inputs.request), item) for item in items]))


def _join(inputs: Inputs, then: Callable[[Network, list[Any]], Batch | str], branches: list[bytes]) -> Outcome:
    after = then(_network(inputs.request), [result for branch in branches for result in pickle.loads(branch)])
    return _fork(after) if isinstance(after, Batch) else Finished(after)


@lru_cache(maxsize=8)
def _network(request: str) -> Network:
    return Network(PlanRequest.model_validate_json(request))
