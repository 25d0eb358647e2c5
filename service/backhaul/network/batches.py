"""A search goes by batches of independent work, so that threads or a job's workers can share it alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from backhaul.network.model import Network


@dataclass(frozen=True)
class Batch:
    """Call `work(network, item)` for each item, and `then(network, results)`. All of it can be pickled."""

    work: Callable[[Network, Any], Any]
    items: Sequence[Any]
    items_per_step: int
    """So many take a fraction of a second."""
    then: Callable[[Network, list[Any]], "Batch | str"]
    """Gives the next batch, or what the search has found."""
    span: tuple[float, float]
    """The fractions of the search that are done before and after."""

    def steps(self) -> list[Sequence[Any]]:
        return [self.items[at : at + self.items_per_step] for at in range(0, len(self.items), self.items_per_step)]
