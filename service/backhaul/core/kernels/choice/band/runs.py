"""The best runs of subbands for a codeword that has them to itself, and the best two that do not overlap."""

from typing import NamedTuple

from backhaul.core import Floats
from backhaul.core.jit.compiler import inner, subroutine
from backhaul.core.jit.lanes import (
    LANE_NUMBERS,
    LANES,
    anywhere,
    best_lane,
    lane_of,
    load,
    load_from,
    scratch,
    spread,
    store,
    where,
)
from backhaul.core.kernels.choice.terms import Demand, worth_of_sending
from backhaul.core.kernels.radio.band import MOST_SUBBANDS, Band, run_from, top_rates
from backhaul.core.kernels.radio.modem import Steps, step_within
from backhaul.core.kernels.records import NO_ALLOCATION, Allocation

_COLUMN = MOST_SUBBANDS + 2 * LANES
_ROUNDED_UP = 1 + 1e-12  # A difference of sums must not fall short.
_SPARE_RATE = (
    1e-10  # What an allocation is worth beyond its data: enough to break a tie, since spare rate becomes margin.
)


class Signal(NamedTuple):
    """One codeword at full power, subband by subband, as if that power were spread over the whole band."""

    power: Floats
    received: Floats
    """The senders' powers summed, which sets the distortion. A beam's own power is more."""
    is_flat: bool
    gain: float
    """On both."""
    evm: float
    margin: float
    closed: int
    """The subbands that it must keep out of. A flat one has none."""


class BestRuns(NamedTuple):
    """For each edge between subbands, the run of the highest rate that starts there, and the best below it."""

    starting_rate: Floats
    starting_subbands: Floats
    below_rate: Floats
    below_subbands: Floats
    below_first: Floats


class Alone(NamedTuple):
    """What one codeword can carry."""

    best: Allocation
    whole_band_rate: float


@inner
def runs_in(space: Floats) -> BestRuns:
    """In a large scratch."""
    return BestRuns(
        space[:_COLUMN],
        space[_COLUMN : 2 * _COLUMN],
        space[2 * _COLUMN : 3 * _COLUMN],
        space[3 * _COLUMN : 4 * _COLUMN],
        space[4 * _COLUMN : 5 * _COLUMN],
    )


@subroutine
def find_runs(band: Band, steps: Steps, signal: Signal, only_the_best: bool, runs: BestRuns) -> Alone:
    """Fill in `runs`. With `only_the_best`, those that cannot be the best of all may be left out."""
    for first in range(0, band.subbands + LANES, LANES):
        for entries in runs:
            store(entries, first, spread(0.0, load(LANE_NUMBERS)))
    if signal.is_flat:
        whole_band_rate = _rate_flat_runs(band, steps, signal, runs)
    else:
        whole_band_rate = _rate_runs(band, steps, signal, only_the_best, runs)

    # So far, the runs below an edge are those that end there.
    best = NO_ALLOCATION
    for edge in range(1, band.subbands + 1):
        ending = run_from(edge - runs.below_subbands[edge], runs.below_subbands[edge], runs.below_rate[edge])
        best = where(ending.rate > best.rate, ending, best)
        runs.below_first[edge], runs.below_subbands[edge], runs.below_rate[edge], _ = best
    return Alone(best, whole_band_rate)


@inner
def _rate_runs(band: Band, steps: Steps, signal: Signal, only_the_best: bool, runs: BestRuns) -> float:
    """Each start gets a lane. It gives the rate on the whole band."""
    total, sinrs, next_sinrs, summed, open_from = band.subbands, scratch(), scratch(), scratch(), scratch()
    for beyond in (sinrs[total:], next_sinrs[total:], summed[total + 1 :], open_from[total:]):
        store(beyond, 0, spread(0.0, load(LANE_NUMBERS)))
    summed[0] = 0.0
    for subband in range(total):
        summed[subband + 1] = summed[subband] + signal.power[subband]
    open_subbands = 0
    for subband in range(total - 1, -1, -1):
        open_subbands = 0 if (signal.closed >> subband) & 1 else open_subbands + 1
        open_from[subband] = open_subbands

    highest, whole_band_rate = spread(0.0, load(LANE_NUMBERS)), 0.0
    _spread_over(band, signal, total, sinrs)
    for count in range(total, 0, -1):
        density = signal.gain * band.span / count
        if only_the_best and anywhere(highest >= band.rates[count, steps.size - 1]):
            break
        _spread_over(band, signal, max(1, count - 1), next_sinrs)  # A division takes long, so begin it early.
        for first in range(0, total - count + 1, LANES):
            power = _ROUNDED_UP * load_from(summed, first + count) - load_from(summed, first)
            fits = load_from(open_from, first) >= count
            most_mean = where(fits, power * (density / (count * signal.margin)), 0.0)
            rate = top_rates(band, steps, sinrs[first:], 1, count, most_mean)
            _keep_higher(runs.starting_rate, runs.starting_subbands, first, rate, count)
            _keep_higher(runs.below_rate, runs.below_subbands, first + count, rate, count)
            highest = max(highest, rate)
        if count == total:
            whole_band_rate = runs.starting_rate[0]
        sinrs, next_sinrs = next_sinrs, sinrs
    return whole_band_rate


@inner
def _spread_over(band: Band, signal: Signal, count: int, sinrs: Floats) -> None:
    """Each subband's SINR, if the power is spread over `count` of them."""
    density = signal.gain * band.span / count
    for first in range(0, band.subbands, LANES):
        power, received = load_from(signal.power, first), load_from(signal.received, first)
        store(sinrs, first, _sinr(signal, density * power, density * received))


@inner
def _rate_flat_runs(band: Band, steps: Steps, signal: Signal, runs: BestRuns) -> float:
    """Only a run's length matters."""
    total, sinrs = band.subbands, scratch()
    for shortest in range(1, total + 1, LANES):
        density = signal.gain * band.span / (load(LANE_NUMBERS) + shortest)
        store(sinrs, shortest, _sinr(signal, density * signal.power[0], density * signal.received[0]))
    for count in range(1, total + 1):
        runs.below_rate[count] = runs.starting_rate[total - count] = band.rates[count, step_within(steps, sinrs[count])]
        runs.below_subbands[count] = runs.starting_subbands[total - count] = count
    return float(runs.below_rate[total])


@inner
def _sinr(signal: Signal, power: float, received: float) -> float:
    return power / (signal.margin + signal.margin * signal.evm * received)


@inner
def _keep_higher(rates: Floats, counts: Floats, edge: int, rate: float, count: int) -> None:
    store(counts, edge, where(rate > load_from(rates, edge), float(count), load_from(counts, edge)))
    store(rates, edge, max(rate, load_from(rates, edge)))


@subroutine
def best_two(
    band: Band, one: BestRuns, one_demand: Demand, other: BestRuns, other_demand: Demand
) -> tuple[Allocation, Allocation]:
    """The runs for two codewords that are worth the most together. Either may be no allocation at all."""
    score, lower, upper = _best_in_order(band, one, one_demand, other, other_demand)
    swapped_score, swapped_lower, swapped_upper = _best_in_order(band, other, other_demand, one, one_demand)
    return (swapped_upper, swapped_lower) if swapped_score > score else (lower, upper)


@inner
def _best_in_order(
    band: Band, lower: BestRuns, lower_demand: Demand, upper: BestRuns, upper_demand: Demand
) -> tuple[float, Allocation, Allocation]:
    best = 0.0, NO_ALLOCATION, NO_ALLOCATION
    for first in range(0, band.subbands + 1, LANES):
        scores = _worth(lower_demand, load_from(lower.below_rate, first))
        scores += _worth(upper_demand, load_from(upper.starting_rate, first))
        lane = best_lane(scores)
        edge = first + lane
        below = run_from(lower.below_first[edge], lower.below_subbands[edge], lower.below_rate[edge])
        starting = run_from(float(edge), upper.starting_subbands[edge], upper.starting_rate[edge])
        best = where(lane_of(scores, lane) > best[0], (lane_of(scores, lane), below, starting), best)
    return best


@inner
def _worth(demand: Demand, rate: float) -> float:
    return worth_of_sending(demand, rate) + rate * (_SPARE_RATE if demand.waiting > 0.0 else 0.0)
