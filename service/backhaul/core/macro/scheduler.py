"""A policy, with the room that its kernels work in."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from backhaul.core import Floats, Records
from backhaul.core.jit.compiler import specialised
from backhaul.core.jit.lanes import LANES
from backhaul.core.kernels.radio.band import MOST_SUBBANDS
from backhaul.core.macro import air, records, slot
from backhaul.core.macro.market import Market
from backhaul.core.macro.policy import MacroPolicy
from backhaul.core.macro.receiver import COMPLEX, LAYER, Receiver
from backhaul.core.macro.records import MOST_GROUP_CELLS, MOST_LAYERS, Coefficients, Granted, Integers, State
from backhaul.core.macro.runs import Bench
from backhaul.core.macro.search import SPARE_RUNS, Search

FULL_QUEUES = np.empty(0)

_FEWEST_TRIES, _TRIES_TIMES_CELLS = 4, 64  # Of the search, in each slot. With few cells a try is cheap.
_FEWEST_OFFERS, _MOST_OFFERS = 48, 96  # On a slot's shortlist.
_CACHE_LINE_BYTES = 64
_specialised: dict[Any, Any] = {}


class MacroScheduler:
    """For one thread at a time. A slot's grants last until the next is asked for."""

    def __init__(self, policy: MacroPolicy) -> None:
        self.policy, self._rules, self._work = policy, policy.rules, _workspace(policy)
        self._tries = max(_FEWEST_TRIES, _TRIES_TIMES_CELLS // max(4, len(policy.cells)))
        self._arriving = np.empty((1, MOST_LAYERS, policy.grid.antennas), complex)

    def schedule(
        self, state: State, h: Coefficients, waiting_bits: Floats, taken: int, is_hurried: bool = False
    ) -> tuple[Granted, slot.Summary]:
        """Moves the state. The arrays must be contiguous and of just these types, since nothing checks that."""
        tries = 1 if is_hurried else self._tries
        summary = _call(slot.schedule, self._rules, state, h, waiting_bits, taken, tries, self._work)
        grants, phases_rad, receipt = self._work.granted
        return Granted(grants[: summary.grants], phases_rad[: summary.grants], receipt[: summary.entries]), summary

    def hear(self, state: State, receipt: Records, lost: Integers) -> None:
        _call(slot.hear, self._rules, state, receipt, lost)

    def losses(self, granted: Granted, h: Coefficients, exchange_snrs: Floats) -> Integers:
        lost, bench = np.zeros(len(granted.grants), np.int32), self._work.search.bench
        _call(air.find_losses, self._rules, bench, *granted[:2], h, exchange_snrs, self._arriving, lost)
        return lost


def _call(kernel: Any, *arguments: Any) -> Any:
    if kernel not in _specialised:
        _specialised[kernel] = specialised(kernel, *arguments)
    return _specialised[kernel](*arguments)


def _workspace(policy: MacroPolicy) -> slot.Workspace:
    subbands, links, rules = policy.grid.subbands, len(policy.loops), policy.rules
    wanted = min(links, max(_FEWEST_OFFERS, min(subbands * policy.layers, _MOST_OFFERS)))
    room, grants = -(-wanted // LANES) * LANES, min(len(policy.cells), subbands * policy.layers)
    market = Market(
        offers=np.zeros(links + 1, records.OFFER),
        worths=_aligned(max(links, room)),
        most_bits=_aligned(room),
        allowances=_aligned(room),
        snrs=_aligned((subbands, room)),
        snrs_below=_aligned((subbands + 1, room)),
        vectors=_aligned((subbands, policy.grid.antennas, 2, room)),
        gram=_aligned((subbands * (policy.layers > 1), room, 2, room)),
        clashes=_aligned((room, room)),
    )
    square = MOST_LAYERS, MOST_LAYERS
    sinrs = _aligned((MOST_LAYERS, (MOST_SUBBANDS + 1) * LANES))
    receiver = Receiver(_aligned(MOST_LAYERS, LAYER), _aligned(square, COMPLEX), sinrs)
    grams = _aligned((MOST_SUBBANDS // LANES, *square), COMPLEX)
    runs = subbands + SPARE_RUNS + 2
    search = Search(
        bench=Bench(rules.band, rules.steps, rules.evm, 1, market, receiver, grams),
        layers=policy.layers,
        offers=0,
        taken=0,
        dice=np.zeros(1),
        best=np.zeros(runs, records.RUN),
        trial=np.zeros(runs, records.RUN),
        costs=_aligned(room),
        worths=_aligned((subbands + 1, MOST_SUBBANDS)),
        totals=np.zeros((runs, subbands + 1)),
        widths=np.zeros((runs, subbands + 1), np.int32),
    )
    granted = Granted(
        np.zeros(grants, records.GRANT),
        np.zeros((grants, MOST_GROUP_CELLS, subbands)),
        np.zeros(grants + len(policy.routes), records.ENTRY),
    )
    cells = len(policy.cells)
    return slot.Workspace(search, np.zeros(cells), np.zeros(cells, np.int32), np.zeros(links, np.int32), granted)


def _aligned(shape: int | tuple[int, ...], dtype: DTypeLike = float) -> Any:
    """Lanes that straddle two cache lines take twice as long to load."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    space = np.zeros(size + _CACHE_LINE_BYTES, np.uint8)
    start = -space.ctypes.data % _CACHE_LINE_BYTES
    return space[start : start + size].view(dtype).reshape(shape)
