"""A search goes by stages of independent work, which its job's workers share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from backhaul.network.model import Network


@dataclass(frozen=True)
class Stage:
    """Call `work(network, item)` for each item, and `then(network, results)`. All of it can be pickled."""

    work: Callable[[Network, Any], Any]
    items: Sequence[Any]
    items_per_task: int
    """So many take a fraction of a second."""
    then: Callable[[Network, list[Any]], "Stage | str"]
    """Gives the next stage, or what the search has found."""
    span: tuple[float, float]
    """The fractions of the search that are done before and after."""

    def tasks(self) -> list[Sequence[Any]]:
        return [self.items[at : at + self.items_per_task] for at in range(0, len(self.items), self.items_per_task)]
