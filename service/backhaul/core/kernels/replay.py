"""Runs of the policy over many slots, summed as they go."""

from math import log2, sqrt

import numpy as np

from backhaul.core import Floats
from backhaul.core.kernels import inner, kernel
from backhaul.core.kernels.slot import KNOT, Action, Rule, State, advance, cell1_drain_share, choose, direct_rates

# The entries of a tally: sums over slots, or their means. Calibration needs the first BALANCE_WIDTH.
SLOTS, MODE_1, MODE_2, EXCHANGED, STORED, PRIVATE, DRAINED, BALANCE_WIDTH = range(8)
CELL_1, BACKLOG_BITS, TALLY_WIDTH = 7, 8, 9


@inner
def _count(action: Action, tally: Floats) -> None:
    tally[SLOTS] += 1.0
    if action.mode == 3:
        tally[PRIVATE] += action.direct
        tally[DRAINED] += action.drained
    else:
        tally[MODE_1 if action.mode == 1 else MODE_2] += 1.0
        tally[EXCHANGED] += action.direct
        tally[STORED] += action.stored


@kernel
def tally_theorem(rule: Rule, curve: Floats, snr: Floats) -> Floats:
    """Tally Theorem 1, with no queue."""
    tally = np.zeros(BALANCE_WIDTH)
    for slot in range(len(snr)):
        action = choose(rule, curve, State(0.0, 0.0, 0.0), False, snr[slot, 0], snr[slot, 1], snr[slot, 2])
        _count(action, tally)
        if action.mode == 1 and action.metrics[0] == action.metrics[1]:
            tally[MODE_1] -= 0.5  # With real backlogs, tied cells take turns.
            tally[MODE_2] += 0.5
    return tally


@kernel
def run_queues(
    rule: Rule, curve: Floats, start: tuple[float, float, float], snr: Floats, tally: Floats, history: Floats
) -> tuple[float, float, float]:
    """Add a run with real queues to `tally`, write each slot's two backlogs to `history`, return the state."""
    state = State(*start)
    for slot in range(len(snr)):
        x, y = snr[slot, 1], snr[slot, 2]
        action = choose(rule, curve, state, True, snr[slot, 0], x, y)
        _count(action, tally)
        tally[CELL_1] += direct_rates(action, x, y)[0] + action.drained * cell1_drain_share(state)
        state = advance(rule, state, action)
        tally[BACKLOG_BITS] += state.backlog1_bits + state.backlog2_bits
        history[0, slot], history[1, slot] = state.backlog1_bits, state.backlog2_bits
    return state.backlog1_bits, state.backlog2_bits, state.mu_offset


@kernel
def step_from_knots(rule: Rule, curve: Floats, snr: Floats) -> tuple[Floats, Floats]:
    """From each knot of the curve, the mean metric of one slot and the chances of landing at each knot."""
    knots = len(curve)
    metric, landing = np.zeros(knots), np.zeros((knots, knots))
    for knot in range(knots):
        backlog = curve[knot, KNOT] * (1.0 - 1e-12)
        state = State(backlog * rule.slot_symbols, 0.0, 0.0)
        for slot in range(len(snr)):
            action = choose(rule, curve, state, True, snr[slot, 0], snr[slot, 1], snr[slot, 2])
            metric[knot] += action.metrics[action.mode - 1]
            position = (backlog + action.stored - action.drained) * rule.knots_per_unit
            below = min(int(position), knots - 2)
            landing[knot, below] += below + 1 - position
            landing[knot, below + 1] += position - below
    return metric, landing


@kernel
def sum_benchmarks(snr: Floats) -> tuple[float, float, float]:
    """Sums over the slots of the orthogonal, non-orthogonal and genie-aided rates."""
    orthogonal = together = genie = 0.0
    # One logarithm of a product serves eight slots; sixteen factors of 190 dB still fit in a float.
    for first in range(0, len(snr), 8):
        apart = added = beamed = 1.0
        for slot in range(first, min(first + 8, len(snr))):
            x, y = snr[slot, 1], snr[slot, 2]
            apart *= (1.0 + x) * (1.0 + y)
            added *= 1.0 + x + y
            beamed *= 1.0 + x + y + 2.0 * sqrt(x * y)
        orthogonal += 0.5 * log2(apart)
        together += log2(added)
        genie += log2(beamed)
    return orthogonal, together, genie
