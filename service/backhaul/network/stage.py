"""A plan goes by stages of independent work, which its job's workers share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from backhaul.network.model import Network

Found = TypeVar("Found")
Then = Callable[[Network, Found], "Stage | str"]
"""What to do with some findings. It gives the next stage, or the text that the job is to store."""

Span = tuple[float, float]
"""The fractions of the work that are done before and after."""


@dataclass(frozen=True)
class Stage:
    """Call `work(network, item)` for each item, and `then(network, results)`. All of it can be pickled."""

    work: Callable[[Network, Any], Any]
    items: Sequence[Any]
    items_per_task: int
    """So many take a fraction of a second."""
    then: Then[list[Any]]
    span: Span

    def tasks(self) -> list[Sequence[Any]]:
        return [self.items[at : at + self.items_per_task] for at in range(0, len(self.items), self.items_per_task)]


def halves(span: Span) -> tuple[Span, Span]:
    """For work that goes on for some rounds, and mostly ends soon."""
    middle = sum(span) / 2
    return (span[0], middle), (middle, span[1])
