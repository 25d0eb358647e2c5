"""Which of the ideal radio's actions to take, where the cells' data differ in weight or can run out.

Theorem 1's power split then no longer holds. But once the private codeword that is decoded last has its rate, the
rest is Theorem 1 again, with that codeword as noise. So one number is left, and lanes close in on it.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import LANES, anywhere, best_lane, lane_of, load, replaced, spread, where
from backhaul.core.jit.logarithm import exp2
from backhaul.core.kernels.choice.terms import (
    Demand,
    Detail,
    Terms,
    best_mode,
    exchanging,
    mirrored,
    worth_of_draining,
    worth_of_storing,
)
from backhaul.core.kernels.radio.ideal import Exchange, IdealRadio, best_amplitude, capacity, exchanges, share_for_drain
from backhaul.core.kernels.records import SILENCE, Action, Choice, Snr
from backhaul.core.kernels.state.buffer import LEAST_MU, TIE, Buffer, mu_at

_GRID = np.linspace(0.0, 1.0, LANES)
# Each round narrows the range 7.5 times. The score is flat at its top, so it ends within about 1e-7, or roughly 1e-4.
_ROUNDS, _ROUGH_ROUNDS = 4, 2
_MOST_RATE = 100.0  # Stands for no end, which has no power of two.


class _Candidate(NamedTuple):
    score: float
    last_power: float
    """Of the private codeword that is decoded last, at the macro."""
    first_share: float
    last_rate: float
    first_rate: float
    drained: float


@inner
def choose_weighted(radio: IdealRadio, buffer: Buffer, terms: Terms, snr: Snr, detail: Detail) -> Choice:
    rounds = _ROUNDS if detail.finest_split else _ROUGH_ROUNDS
    exchange1, exchange2 = exchanges(radio, snr)
    mode1, mode2 = _exchange(buffer, terms, True, exchange1), _exchange(buffer, terms, False, exchange2)

    # The cell with the larger weight is decoded last, unless one of them may run out of data.
    cell1, cell2 = terms.cell1, terms.cell2
    cell1_last = cell1.weight > cell2.weight or (cell1.weight == cell2.weight and snr.cell1 < snr.cell2)
    may_run_out = cell1.waiting < exchange1.direct or cell2.waiting < exchange2.direct
    mode3 = SILENCE, -1.0
    for _ in range(2 if may_run_out else 1):
        first, last = where(cell1_last, (cell2, cell1), (cell1, cell2))
        first_link, last_link = where(cell1_last, (snr.cell2, snr.cell1), (snr.cell1, snr.cell2))
        action, metric = _best_together(buffer, terms, first, last, first_link, last_link, rounds)
        if metric > mode3[1] + TIE:
            mode3 = mirrored(action) if cell1_last else action, metric
        cell1_last = not cell1_last
    return best_mode(terms.held_bits, mode1, mode2, mode3)


@inner
def _exchange(buffer: Buffer, terms: Terms, from_cell1: bool, exchange: Exchange) -> tuple[Action, float]:
    demand = terms.cell1 if from_cell1 else terms.cell2
    direct = min(exchange.direct, demand.waiting)
    stored = max(0.0, min(exchange.stored, min(terms.room, demand.waiting - direct)))
    metric = demand.weight * direct + worth_of_storing(buffer, terms, demand, stored)
    return exchanging(from_cell1, 1.0, 0.0, direct, stored), metric


@inner
def _best_together(
    buffer: Buffer, terms: Terms, first: Demand, last: Demand, first_link: float, last_link: float, rounds: int
) -> tuple[Action, float]:
    """In the action, cell 1 stands for the cell that is decoded first."""
    price = mu_at(buffer, buffer.drain_knots, terms.backlog, terms.mu_offset, LEAST_MU)
    if terms.backlog > buffer.limit:
        price = 2.0 * max(1.0, max(first.weight, last.weight))  # The excess goes before any new data.
    drainable = min(terms.drainable, _MOST_RATE)
    most_rate = min(capacity(last_link), last.waiting)
    if drainable == 0.0 and last.weight >= first.weight and first.waiting == inf:
        # With nothing to drain, the last takes all it can.
        last_power = min(last_link, exp2(min(last.waiting, _MOST_RATE)) - 1.0)
        best = _Candidate(0.0, last_power, 1.0, most_rate, capacity(first_link / (1.0 + last_power)), 0.0)
    else:
        low, high = 0.0, most_rate
        for _ in range(rounds):
            last_rate = high * load(_GRID) + low * (1.0 - load(_GRID))
            candidates = _beside(last_rate, first, last, first_link, last_link, price, drainable)
            lane = best_lane(candidates.score)
            low, high = lane_of(last_rate, max(lane - 1, 0)), lane_of(last_rate, min(lane + 1, LANES - 1))
        best = lane_of(candidates, lane)

    last_share = best.last_power / last_link if last_link > 0.0 else 0.0
    action = replaced(SILENCE, direct1=best.first_rate, direct2=best.last_rate, drained=best.drained, first_decoded=1.0)
    if best.drained > 0.0:
        action = replaced(action, alpha=1.0 - best.first_share, beta=1.0 - last_share)
    metric = first.weight * best.first_rate + last.weight * best.last_rate
    metric += worth_of_draining(buffer, terms, best.drained)
    return replaced(action, private_share1=best.first_share, private_share2=last_share), metric


@inner
def _beside(
    last_rate: float, first: Demand, last: Demand, first_link: float, last_link: float, price: float, drainable: float
) -> _Candidate:
    """The best split beside a given rate of the last codeword, whose cell gives the beam the rest of its power.

    Each round waits for the last, so this keeps roots and divisions, which are slow, to the fewest.
    """
    last_power = min(exp2(last_rate) - 1.0, last_link)
    noise, other = 1.0 + last_power, last_link - last_power
    cross = sqrt(first_link * other)

    # The first cell gives the beam what is worth its while, no more than the backlog needs, and all it cannot use.
    amplitude = spread(1.0, other)
    if price < first.weight:
        amplitude = best_amplitude(first_link, other, cross, noise, price / first.weight)
    beam_share, most_ratio = amplitude * amplitude, exp2(drainable)
    received = 1.0 + first_link + last_link
    if anywhere(received + 2.0 * amplitude * cross > most_ratio * (noise + (1.0 - beam_share) * first_link)):
        beam_share = min(beam_share, share_for_drain(first_link / noise, other / noise, most_ratio))
        amplitude = sqrt(beam_share)
    first_share, usable_power = 1.0 - beam_share, noise * (exp2(min(first.waiting, _MOST_RATE)) - 1.0)
    runs_out = first_share * first_link > usable_power
    if anywhere(runs_out):
        first_share = where(runs_out, usable_power / first_link, first_share)
        amplitude = where(runs_out, sqrt(1.0 - first_share), amplitude)

    per_noise, private_power = 1.0 / noise, first_share * first_link
    first_rate = where(runs_out, first.waiting, capacity(private_power * per_noise))
    beam_power = (1.0 - first_share) * first_link + other + 2.0 * amplitude * cross
    drained = min(capacity(beam_power / (noise + private_power)), drainable)
    score = last.weight * last_rate + first.weight * first_rate + price * drained
    return _Candidate(score, last_power, first_share, last_rate, first_rate, drained)
