"""The beam on a run of subbands, alone or beside one cell's private codeword on another."""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from backhaul.core import Floats
from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import LANES, large_scratch, load_from, replaced, scratch, spread, store, where
from backhaul.core.kernels.choice.band.closed import is_open
from backhaul.core.kernels.choice.band.options import NO_OPTION, Option, SlotSearch, better, runs_of, signal_of
from backhaul.core.kernels.choice.band.power_splits import (
    NO_SHARE,
    BestShare,
    Conditions,
    better_share,
    noted,
    rates_of,
)
from backhaul.core.kernels.choice.band.runs import BestRuns, best_two, runs_in
from backhaul.core.kernels.choice.terms import Demand, Terms, mirrored, worth_of_draining, worth_of_sending
from backhaul.core.kernels.radio.band import run_from
from backhaul.core.kernels.records import NO_ALLOCATION, NO_ALLOCATIONS, SILENCE, Allocation, Codewords

_PRIVATE_SHARES = np.linspace(0.12, 0.97, LANES) ** 2
_BEAM_AMPLITUDES = np.sqrt(1 - _PRIVATE_SHARES)
# Runs are found at full power. Beside a beam, a private codeword is taken to keep each of these parts of that worth.
_PRIVATE_PARTS = (0.35, 0.7, 1.2)
# Where power is short, those miss the even splits of the band. So runs are also found for a usual share of the power.
# That is slow, and is done only if the two at full power would be worth so many times the best score.
_USUAL_SHARE, _PROMISING = 0.68, 1.32
_WORTH_REFINING = 0.95  # Of the best score so far.
# The best pair of runs is then moved in these ways in turn: the private codeword's start and end, and the beam's.
_MOVES = np.vstack(
    [[(0, 1, 1, 0), (0, -1, -1, 0), (1, 0, 0, 1), (-1, 0, 0, -1)], np.diag((1, -1, 1, -1)), np.diag((-1, 1, -1, 1))]
)
_BY_WORTH = 2 * len(_PRIVATE_PARTS)
_PROPOSALS = _BY_WORTH + 2  # And one for each cell at the usual share.


class _Placement(NamedTuple):
    """Of one cell's private codeword beside the beam. The rates have a lane for each share of that cell's power."""

    from_cell1: bool
    private: Allocation
    private_rate: float
    beam: Allocation
    beam_rate: float


@inner
def with_beam(search: SlotSearch, runs1: BestRuns, runs2: BestRuns, to_beat: float) -> Option:
    """`to_beat` is the best score without a beam."""
    conditions, terms = search.conditions, search.terms
    channel, backoff = conditions.channel, conditions.backoff
    power, received, crossed, runs = scratch(), scratch(), scratch(), runs_in(large_scratch())
    for first in range(0, conditions.band.subbands, LANES):
        x, y = load_from(channel.cell1, first), load_from(channel.cell2, first)
        store(crossed, first, 2.0 * backoff.coherence * load_from(channel.correlation, first) * sqrt(x * y))
        store(power, first, max(0.0, x + y + load_from(crossed, first)))
        store(received, first, x + y)
    signal = signal_of(search, power, backoff.beam, conditions.closed.cell1 | conditions.closed.cell2)
    alone = runs_of(search, replaced(signal, received=received), False, runs).best
    drained = min(alone.rate, terms.drainable)
    if drained == 0.0:
        return NO_OPTION
    score = backoff.beam_success * worth_of_draining(search.buffer, terms, drained)
    best = Option(score, replaced(SILENCE, alpha=1.0, beta=1.0, drained=drained), replaced(NO_ALLOCATIONS, beam=alone))
    if not conditions.band.superposes:
        return best

    beam_demand = Demand(score / drained, terms.drainable)
    return better(best, _beside_private(search, runs1, runs2, runs, crossed, beam_demand, max(score, to_beat)))


@inner
def _beside_private(
    search: SlotSearch,
    runs1: BestRuns,
    runs2: BestRuns,
    runs: BestRuns,
    crossed: Floats,
    beam_demand: Demand,
    to_beat: float,
) -> Option:
    """First some pairs of runs are proposed, and then the best is moved about."""
    conditions, terms, nothing = search.conditions, search.terms, spread(0.0, load_from(_PRIVATE_SHARES, 0))
    best, split = _Placement(True, NO_ALLOCATION, nothing, NO_ALLOCATION, nothing), NO_SHARE
    latest = best
    for turn in range(_PROPOSALS + len(_MOVES)):
        if turn < _PROPOSALS:
            from_cell1 = turn < len(_PRIVATE_PARTS) or turn == _BY_WORTH
            part = _PRIVATE_PARTS[turn % len(_PRIVATE_PARTS)] if turn < _BY_WORTH else 1.0
            demand, own_runs = (terms.cell1, runs1) if from_cell1 else (terms.cell2, runs2)
            private, beam = best_two(
                conditions.band, own_runs, Demand(part * demand.weight, demand.waiting), runs, beam_demand
            )
            if turn >= _BY_WORTH:
                at_full_power = worth_of_sending(demand, private.rate) + worth_of_sending(beam_demand, beam.rate)
                if not conditions.band.searches_widely or at_full_power < _PROMISING * max(to_beat, split.score):
                    continue
                private, beam = _at_a_share(search, crossed, from_cell1, beam_demand)
            known, is_sound = latest, min(demand.waiting, min(private.rate, beam.rate)) > 0.0
        elif split.score >= _WORTH_REFINING * to_beat:
            move, from_cell1 = _MOVES[turn - _PROPOSALS], best.from_cell1
            private, beam = _moved(best.private, move[0], move[1]), _moved(best.beam, move[2], move[3])
            known = best
            is_sound = _are_apart(conditions, private, beam) and _are_open(conditions, from_cell1, private, beam)
        else:
            return NO_OPTION
        if is_sound:
            latest = _rated(conditions, crossed, from_cell1, private, beam, known)
            found = _best_share(search, latest)
            if found.score > split.score:
                best, split = latest, found
    return _option(terms, best, split)


@inner
def _at_a_share(
    search: SlotSearch, crossed: Floats, from_cell1: bool, beam_demand: Demand
) -> tuple[Allocation, Allocation]:
    """The best runs for the private codeword and the beam, if the first has the usual share of its cell's power."""
    conditions, terms = search.conditions, search.terms
    channel, closed, backoff = conditions.channel, conditions.closed, conditions.backoff
    own, other = (channel.cell1, channel.cell2) if from_cell1 else (channel.cell2, channel.cell1)
    power, own_runs, beam_runs = scratch(), runs_in(large_scratch()), runs_in(large_scratch())
    for first in range(0, conditions.band.subbands, LANES):
        together = (1.0 - _USUAL_SHARE) * load_from(own, first) + load_from(other, first)
        store(power, first, max(0.0, together + sqrt(1.0 - _USUAL_SHARE) * load_from(crossed, first)))
    private = signal_of(search, own, backoff.alone, closed.cell1 if from_cell1 else closed.cell2)
    runs_of(search, replaced(private, gain=_USUAL_SHARE), False, own_runs)
    runs_of(search, signal_of(search, power, backoff.beam, closed.cell1 | closed.cell2), False, beam_runs)
    return best_two(conditions.band, own_runs, terms.cell1 if from_cell1 else terms.cell2, beam_runs, beam_demand)


@inner
def _rated(
    conditions: Conditions, crossed: Floats, from_cell1: bool, private: Allocation, beam: Allocation, known: _Placement
) -> _Placement:
    """A run that is as in the `known` placement keeps its rates."""
    own, other = (
        (conditions.channel.cell1, conditions.channel.cell2)
        if from_cell1
        else (conditions.channel.cell2, conditions.channel.cell1)
    )
    private_rate, beam_rate = known.private_rate, known.beam_rate
    if from_cell1 != known.from_cell1 or private != known.private:
        private_rate = _private_rates(conditions, own, private)
    if from_cell1 != known.from_cell1 or beam != known.beam:
        beam_rate = _beam_rates(conditions, own, other, crossed, beam)
    return _Placement(from_cell1, private, private_rate, beam, beam_rate)


@inner
def _private_rates(conditions: Conditions, own: Floats, allocation: Allocation) -> float:
    density = load_from(_PRIVATE_SHARES, 0) * (conditions.band.span / allocation.subbands)
    margin, sinrs = conditions.backoff.alone, large_scratch()
    summed = spread(0.0, density)
    for offset in range(int(allocation.subbands)):
        power = density * own[int(allocation.first) + offset]
        summed += noted(sinrs, offset, power / (margin + margin * conditions.evm * power))
    return rates_of(conditions, sinrs, int(allocation.subbands), summed)


@inner
def _beam_rates(conditions: Conditions, own: Floats, other: Floats, crossed: Floats, allocation: Allocation) -> float:
    """It has what the private codeword leaves of one cell's power, and all of the other's."""
    amplitude = load_from(_BEAM_AMPLITUDES, 0)
    width = allocation.subbands / conditions.band.span
    sinrs = large_scratch()
    summed = spread(0.0, amplitude)
    for offset in range(int(allocation.subbands)):
        subband = int(allocation.first) + offset
        power = max(0.0, (amplitude * own[subband] + crossed[subband]) * amplitude + other[subband])
        # Distortion is as at full power, which saves a division in each lane.
        noise = conditions.backoff.beam * (width + conditions.evm * (own[subband] + other[subband]))
        summed += noted(sinrs, offset, power * (1.0 / noise))
    return rates_of(conditions, sinrs, int(allocation.subbands), summed)


@inner
def _best_share(search: SlotSearch, placement: _Placement) -> BestShare:
    terms, private_rate, beam_rate = search.terms, placement.private_rate, placement.beam_rate
    worth = worth_of_sending(terms.cell1 if placement.from_cell1 else terms.cell2, private_rate)
    worth += search.conditions.backoff.beam_success * worth_of_draining(
        search.buffer, terms, min(beam_rate, terms.drainable)
    )
    score = where(min(private_rate, beam_rate) > 0.0, worth, -inf)
    return better_share(NO_SHARE, BestShare(score, load_from(_PRIVATE_SHARES, 0), private_rate, beam_rate))


@inner
def _moved(allocation: Allocation, start_by: int, end_by: int) -> Allocation:
    return run_from(allocation.first + start_by, allocation.subbands + end_by - start_by, allocation.rate)


@inner
def _are_apart(conditions: Conditions, one: Allocation, other: Allocation) -> bool:
    """And within the band, and not empty."""
    lower, upper = (one, other) if one.first < other.first else (other, one)
    fit = (
        0.0 <= lower.first <= upper.first - lower.subbands and upper.first + upper.subbands <= conditions.band.subbands
    )
    return fit and min(one.subbands, other.subbands) > 0.0


@inner
def _are_open(conditions: Conditions, from_cell1: bool, private: Allocation, beam: Allocation) -> bool:
    closed = conditions.closed
    return is_open(closed.cell1 if from_cell1 else closed.cell2, private) and is_open(closed.cell1 | closed.cell2, beam)


@inner
def _option(terms: Terms, placement: _Placement, split: BestShare) -> Option:
    action = replaced(
        SILENCE,
        alpha=1.0 - split.share,
        beta=1.0,
        private_share1=split.share,
        direct1=min(split.rate, terms.cell1.waiting if placement.from_cell1 else terms.cell2.waiting),
        drained=min(split.other_rate, terms.drainable),
    )
    private, beam = replaced(placement.private, rate=split.rate), replaced(placement.beam, rate=split.other_rate)
    return Option(
        split.score,
        action if placement.from_cell1 else mirrored(action),
        Codewords(NO_ALLOCATION, beam, private, private),
    )
