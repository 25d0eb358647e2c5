"""A long computation as an outline: stages that run in order, and that all write into one record.

A stage does what is quick by itself, and asks for the rest as a fanout, which a job's workers share.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from backhaul.network.model import Network

Record = TypeVar("Record")


class Fanout(NamedTuple):
    """Stands for `into[key] = work(network, *arguments[key])`, for every key in order."""

    work: Callable[..., Any]
    arguments: Mapping[Any, tuple[Any, ...]]
    per_task: int
    into: dict[Any, Any]
    """Somewhere in the record."""


class Stage(NamedTuple, Generic[Record]):
    run: Callable[[Network, Record], Fanout | None]
    weight: float = 0
    """For progress: roughly the percentage of the outline's time that its fanouts take."""
    repeats: bool = False
    """It runs again after each fanout, until it asks for none."""
    rounds: int = 2
    """For progress: roughly how often it then does."""


class Outline(NamedTuple, Generic[Record]):
    """All of it can be pickled."""

    record: Record
    stages: Sequence[Stage[Record]]
    conclude: Callable[[Network, Record], str]
    """Gives the text that the job stores."""
