"""A whole plan in this process, on all its cores. The kernels release the GIL, so threads suffice."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from backhaul.network import search
from backhaul.network.batches import Batch
from backhaul.network.model import SCHEMES, Network
from backhaul.network.result import result_of
from backhaul.processes import usable_cores
from backhaul.schemas.plan import PlanRequest
from backhaul.schemas.plan_result import PlanResult


def make_plan(
    request: PlanRequest, on_progress: Callable[[float], object] = lambda _: None, threads: int | None = None
) -> PlanResult:
    """The same as a job gives. `on_progress` is told the fraction that is done."""
    network, searches = Network(request), list[str]()
    with ThreadPoolExecutor(threads or usable_cores()) as pool:
        for scheme in SCHEMES:
            batch: Batch | str = search.begin(network, scheme)
            while isinstance(batch, Batch):
                results, (before, after) = [], batch.span
                for result in pool.map(partial(batch.work, network), batch.items):
                    results.append(result)
                    done = before + (after - before) * len(results) / len(batch.items)
                    on_progress((len(searches) + done) / len(SCHEMES))
                batch = batch.then(network, results)
            searches.append(batch)
    return result_of(network, searches)
