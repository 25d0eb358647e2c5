"""What the parts of the search share: a slot, and the options for it."""

from math import inf
from typing import NamedTuple

from backhaul.core import Floats
from backhaul.core.jit.compiler import inner
from backhaul.core.kernels.choice.band.power_splits import Link
from backhaul.core.kernels.choice.band.runs import Alone, BestRuns, Signal, find_runs
from backhaul.core.kernels.choice.terms import Terms
from backhaul.core.kernels.records import NO_GRANTS, SILENCE, Action, Grants
from backhaul.core.kernels.state.buffer import TIE, Buffer


class Slot(NamedTuple):
    """All that a slot's search depends on."""

    link: Link
    is_flat: bool
    power_ratio: float
    buffer: Buffer
    terms: Terms


class Option(NamedTuple):
    score: float
    action: Action
    grants: Grants


NO_OPTION = Option(-inf, SILENCE, NO_GRANTS)


@inner
def runs_of(
    slot: Slot, power: Floats, received: Floats, gain: float, margin: float, only_the_best: bool, runs: BestRuns
) -> Alone:
    signal = Signal(power, received, slot.is_flat, gain, slot.link.evm, margin)
    return find_runs(slot.link.band, slot.link.steps, signal, only_the_best, runs)


@inner
def better(option: Option, other: Option) -> Option:
    return other if other.score > option.score + TIE else option
