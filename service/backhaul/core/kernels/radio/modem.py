"""What a real modem can send, and what of that arrives.

A modem has steps (MCS), each a rate and the SINR that it needs. Distortion adds noise in proportion to the power
received. The choice counts it as at each sender's full power, so that powers here are in units of that noise.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from backhaul.core import Floats, Records
from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import LANES, count, load, spread, where
from backhaul.core.kernels.records import Action, Codewords, Snr

PAIRS = np.dtype(
    [(name, np.float64, LANES) for name in ("first_sinr", "last_sinr", "strong_first", "strong_rate", "weak_rate")]
)
"""Pairs of private codewords for the stronger and the weaker cell, a lane each. An absent one needs nothing."""

_SAME_RATE = 1 - 1e-12


class Steps(NamedTuple):
    """Rising, from a step 0 that sends nothing. The arrays are filled up to whole lanes with steps out of reach."""

    size: int
    rates: Floats
    min_sinrs: Floats
    numbers: Floats
    """The MCS that a controller knows each step by."""


class Predictor(NamedTuple):
    """From a report to the channel that is planned for: the amplitude `slope·√report + shift`."""

    slope: float
    shift: float
    guard: float = 0.0
    """Keeps that amplitude within this factor of the reported one, either way. 0 for no bound."""
    pooling: float = 0.0
    """How far a subband's reported amplitude is first drawn towards their mean. 1 takes every ripple for an error."""


class Backoff(NamedTuple):
    """Link adaptation: how a policy allows for poor reports. With exact ones every factor is 1."""

    between: Predictor
    cell1: Predictor
    cell2: Predictor
    alone: float
    """This and the next five multiply the SINR that a codeword needs, by its place in the decoding order."""
    first: float
    last: float
    over_exchange: float
    exchange: float
    beam: float
    coherence: float
    """The cosine of the angle that is allowed for between the two halves of the beam."""
    pair_success: float
    """This and the next two are the chance of arriving, beside that of a cell alone."""
    beam_success: float
    exchange_success: float


class Modem(NamedTuple):
    steps: Steps
    evm: float
    pairs: Records
    """All of them, by rising power."""
    best_pairs: Records
    """Only those that can have the highest sum."""
    backoff: Backoff


@inner
def planned(predictor: Predictor, report: float) -> float:
    if predictor.slope == 1.0 and predictor.shift == 0.0:
        return report
    reported = sqrt(report)
    amplitude = max(predictor.guard * reported, predictor.slope * reported + predictor.shift)
    if predictor.guard > 0.0:
        amplitude = min(amplitude, reported / predictor.guard)
    return amplitude * amplitude if report > 0.0 else 0.0


@inner
def distorted(modem: Modem, snr: float) -> float:
    """The SINR of one sender at full power."""
    return snr / (1.0 + modem.evm * snr)


@inner
def step_within(steps: Steps, sinr: float) -> int:
    """The highest step that an SINR allows."""
    allowed = 0
    for first in range(0, steps.size, LANES):
        allowed += count(load(steps.min_sinrs[first:]) <= sinr)
    return max(allowed - 1, 0)


@inner
def at_step_within(steps: Steps, top_step: int, table: Floats, power: float, noise: float) -> float:
    """A table's entry for the highest step that each lane's SINR allows. None may allow more than `top_step`."""
    entry: float = spread(table[0], power)
    for step in range(1, top_step + 1):
        entry = where(power >= steps.min_sinrs[np.uint64(step)] * noise, table[np.uint64(step)], entry)
    return entry


@inner
def step_carrying(steps: Steps, rate: float) -> int:
    """The lowest step that carries a rate."""
    too_slow = 0
    for first in range(0, steps.size, LANES):
        too_slow += count(load(steps.rates[first:]) < rate * _SAME_RATE)
    return too_slow


@inner
def exchange_share(private_sinr: float, weaker_link: float) -> float:
    """The most power that an exchange can take under a private codeword, which both receivers must decode."""
    return where(private_sinr > 0.0, (weaker_link - private_sinr) / (weaker_link * (1.0 + private_sinr)), 1.0)


@inner
def private_powers(first_sinr: float, last_sinr: float, strong_first: float) -> tuple[float, float]:
    """The least that a pair needs from the stronger and the weaker cell. The first hears the last as noise."""
    first_power = first_sinr * (1.0 + last_sinr)
    return where(strong_first > 0.0, (first_power, last_sinr), (last_sinr, first_power))


@inner
def beam_power(strong_part: float, weak_part: float, coherence: float) -> float:
    return strong_part + weak_part + 2.0 * coherence * sqrt(strong_part * weak_part)


@inner
def lost_of(
    modem: Modem, power_ratio: float, action: Action, truth: Snr, alignment: float, spoiled: bool
) -> Codewords[float]:
    """1 for each codeword that the true channel loses. The receivers use SIC: what is not decoded is not cancelled.

    `alignment` is the cosine of the angle between the two halves of the beam. A beam is `spoiled` if one cell lacks
    some of its bits.
    """
    if action.mode == 1.0:
        exchange, v = _lost_exchanging(modem, action, action.alpha, action.private_share1, truth.cell1, truth.between)
        return Codewords(exchange=exchange, beam=0.0, v1=v, v2=0.0)
    if action.mode == 2.0:
        between = truth.between * power_ratio
        exchange, v = _lost_exchanging(modem, action, action.beta, action.private_share2, truth.cell2, between)
        return Codewords(exchange=exchange, beam=0.0, v1=0.0, v2=v)

    beam1, beam2 = action.alpha * truth.cell1, action.beta * truth.cell2
    private1, private2 = action.private_share1 * truth.cell1, action.private_share2 * truth.cell2
    noise = 1.0 + modem.evm * (beam1 + beam2 + private1 + private2)
    beamed = beam_power(beam1, beam2, alignment)
    beam = 1.0 if spoiled else _lost(modem, action.drained, beamed, noise + private1 + private2)
    noise += beam * beamed
    if action.first_decoded == 2.0:
        v2 = _lost(modem, action.direct2, private2, noise + private1)
        v1 = _lost(modem, action.direct1, private1, noise + v2 * private2)
    else:
        v1 = _lost(modem, action.direct1, private1, noise + private2)
        v2 = _lost(modem, action.direct2, private2, noise + v1 * private1)
    return Codewords(exchange=0.0, beam=beam, v1=v1, v2=v2)


@inner
def _lost_exchanging(
    modem: Modem, action: Action, share: float, private_share: float, macro: float, between: float
) -> tuple[float, float]:
    """The exchange at the other cell, and the private codeword at the macro."""
    direct, distortion = action.direct1 + action.direct2, modem.evm * (share + private_share)
    v = _lost(modem, direct, private_share * macro, 1.0 + (distortion + share) * macro)
    uncancelled = private_share * _lost(modem, direct, private_share * between, 1.0 + (distortion + share) * between)
    return _lost(modem, action.stored, share * between, 1.0 + (distortion + uncancelled) * between), v


@inner
def _lost(modem: Modem, rate: float, power: float, noise: float) -> float:
    return 1.0 if rate > 0.0 and power < modem.steps.min_sinrs[step_carrying(modem.steps, rate)] * noise else 0.0
