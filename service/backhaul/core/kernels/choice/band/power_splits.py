"""Two codewords that trade against each other through one share of power. Each share of a grid gets a lane."""

from math import inf
from typing import NamedTuple

import numpy as np

from backhaul.core import Floats
from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import LANES, best_lane, lane_of, large_scratch, load_from, spread, store, where
from backhaul.core.kernels.choice.band.closed import Closed
from backhaul.core.kernels.choice.terms import Demand, Terms, worth_of_sending, worth_of_storing
from backhaul.core.kernels.radio.band import Band, Subbands, top_rates
from backhaul.core.kernels.radio.modem import Backoff, Steps
from backhaul.core.kernels.records import Allocation
from backhaul.core.kernels.state.buffer import Buffer

# The steps of a 5G table lie 1 to 2 dB apart. The exchange's grid is long and coarse, and is then refined.
_LAST_SHARES = np.power(10.0, -0.075 * np.arange(2 * LANES))
_EXCHANGE_SHARES = np.power(10.0, -0.15 * (0.5 + np.arange(3 * LANES)))
_NEAR_THE_BEST = 10 ** np.linspace(0.15, -0.15, LANES)


class Conditions(NamedTuple):
    """The radio, and the channel that is planned for."""

    band: Band
    steps: Steps
    evm: float
    backoff: Backoff
    channel: Subbands
    closed: Closed


class Exchanger(NamedTuple):
    """The cell that sends an exchange."""

    demand: Demand
    macro: Floats
    """Its SNRs there."""
    gain: float
    """On the link between the cells."""


class BestShare(NamedTuple):
    """The best lane. Rates are what each codeword can carry, in bit/s/Hz of the whole band."""

    score: float
    share: float
    rate: float
    """Of the codeword that has this share."""
    other_rate: float


NO_SHARE = BestShare(-inf, 0.0, 0.0, 0.0)


@inner
def both_at_once(conditions: Conditions, terms: Terms, run: Allocation, cell1_last: bool) -> BestShare:
    """Both private codewords on one run. The share is of the one decoded last; the other has full power.

    Where receivers do not cancel there is no order, and the last is only the one that may turn down.
    """
    band, channel, backoff = conditions.band, conditions.channel, conditions.backoff
    last_link, first_link = (channel.cell1, channel.cell2) if cell1_last else (channel.cell2, channel.cell1)
    last_demand, first_demand = (terms.cell1, terms.cell2) if cell1_last else (terms.cell2, terms.cell1)
    first_sinrs, last_sinrs, best = large_scratch(), large_scratch(), NO_SHARE
    count, density = int(run.subbands), band.span / run.subbands
    for position in range(0, len(_LAST_SHARES), LANES):
        share = load_from(_LAST_SHARES, position)
        first_sum = last_sum = spread(0.0, share)
        for offset in range(count):
            subband = int(run.first) + offset
            first, last = density * first_link[subband], share * (density * last_link[subband])
            noise, rejected = 1.0 + conditions.evm * (first + last), 1.0 - channel.correlation[subband] ** 2
            per_both = 1.0 / (noise * (noise + last))
            first_sum += noted(first_sinrs, offset, (first / backoff.first) * (noise + rejected * last) * per_both)
            if band.superposes:
                last_sinr = (1.0 / backoff.last) * last * (noise + last) * per_both
            else:
                last_sinr = last * (noise + rejected * first) / (backoff.first * noise * (noise + first))
            last_sum += noted(last_sinrs, offset, last_sinr)
        last_rate = rates_of(conditions, last_sinrs, count, last_sum)
        first_rate = rates_of(conditions, first_sinrs, count, where(last_rate > 0.0, first_sum, 0.0))
        worth = worth_of_sending(first_demand, first_rate) + worth_of_sending(last_demand, last_rate)
        score = where(first_rate > 0.0, backoff.pair_success * worth, -inf)
        best = better_share(best, BestShare(score, share, last_rate, first_rate))
        if not lane_of(last_rate, LANES - 1):
            break
    return best


@inner
def exchange_under_private(
    conditions: Conditions, buffer: Buffer, terms: Terms, sender: Exchanger, run: Allocation
) -> BestShare:
    """On one run. The share is the exchange's."""
    best, position = NO_SHARE, 0
    while position <= len(_EXCHANGE_SHARES):
        if position < len(_EXCHANGE_SHARES):
            share = load_from(_EXCHANGE_SHARES, position)
        elif best.rate:
            share = min(1.0, best.share * load_from(_NEAR_THE_BEST, 0))
        else:
            break
        lanes = _exchanges_at(conditions, buffer, terms, sender, run, share)
        best, position = better_share(best, lanes), position + LANES
        if not lane_of(lanes.rate, LANES - 1):  # Nor would any smaller share reach a step.
            position = max(position, len(_EXCHANGE_SHARES))
    return best


@inner
def _exchanges_at(
    conditions: Conditions, buffer: Buffer, terms: Terms, sender: Exchanger, run: Allocation, share: float
) -> BestShare:
    demand, backoff, exchange_sinrs, private_sinrs = sender.demand, conditions.backoff, large_scratch(), large_scratch()
    count, density = int(run.subbands), conditions.band.span / run.subbands
    private_share = (1.0 - share) * (1.0 / backoff.over_exchange)
    exchange_sum = private_sum = spread(0.0, share)
    for offset in range(count):
        subband = int(run.first) + offset
        between = density * sender.gain * conditions.channel.between[subband]
        weaker = min(between, density * sender.macro[subband])  # Both receivers must decode the private codeword.
        full_sinr = between / ((1.0 + conditions.evm * between) * backoff.exchange)
        exchange_sum += noted(exchange_sinrs, offset, share * full_sinr)
        private_sum += noted(private_sinrs, offset, private_share * weaker / (1.0 + (conditions.evm + share) * weaker))
    rate = rates_of(conditions, exchange_sinrs, count, exchange_sum)
    private_rate = rates_of(conditions, private_sinrs, count, where(rate > 0.0, private_sum, 0.0))
    direct = min(private_rate, demand.waiting)
    stored = min(rate, min(terms.room, demand.waiting - direct))
    worth = demand.weight * direct + worth_of_storing(buffer, terms, demand, stored)
    score = where((private_rate > 0.0) & (stored > 0.0), backoff.exchange_success * worth, -inf)
    return BestShare(score, share, rate, private_rate)


@inner
def noted(sinrs: Floats, subband: int, sinr: float) -> float:
    """Keep a subband's lanes for `rates_of`, and give them back to be summed."""
    store(sinrs, subband * LANES, sinr)
    return sinr


@inner
def rates_of(conditions: Conditions, sinrs: Floats, count: int, summed: float) -> float:
    """In bit/s/Hz of the whole band. `summed` is of the SINRs, or 0 in a lane that is not wanted."""
    return top_rates(conditions.band, conditions.steps, sinrs, LANES, count, summed * (1.0 / count))


@inner
def better_share(best: BestShare, lanes: BestShare) -> BestShare:
    found = lane_of(lanes, best_lane(lanes.score))
    return found if found.score > best.score else best
