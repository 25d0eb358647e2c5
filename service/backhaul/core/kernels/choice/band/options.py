"""What the parts of the search share: a slot, and the options for it."""

from math import inf
from typing import NamedTuple

from backhaul.core import Floats
from backhaul.core.jit.compiler import inner
from backhaul.core.kernels.choice.band.power_splits import Conditions
from backhaul.core.kernels.choice.band.runs import Alone, BestRuns, Signal, find_runs
from backhaul.core.kernels.choice.terms import Terms
from backhaul.core.kernels.records import NO_ALLOCATIONS, SILENCE, Action, Allocations
from backhaul.core.kernels.state.buffer import TIE, Buffer


class SlotSearch(NamedTuple):
    """All that a slot's search depends on."""

    conditions: Conditions
    is_flat: bool
    power_ratio: float
    buffer: Buffer
    terms: Terms


class Option(NamedTuple):
    score: float
    action: Action
    allocations: Allocations


NO_OPTION = Option(-inf, SILENCE, NO_ALLOCATIONS)


@inner
def signal_of(search: SlotSearch, power: Floats, margin: float, closed: int) -> Signal:
    """Of one sender."""
    return Signal(power, power, search.is_flat, 1.0, search.conditions.evm, margin, closed)


@inner
def runs_of(search: SlotSearch, signal: Signal, only_the_best: bool, runs: BestRuns) -> Alone:
    return find_runs(search.conditions.band, search.conditions.steps, signal, only_the_best, runs)


@inner
def better(option: Option, other: Option) -> Option:
    return other if other.score > option.score + TIE else option
