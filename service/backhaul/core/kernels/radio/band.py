"""What a modem can send on a band of subbands, and what of that arrives.

A codeword has one step and some subbands, over which its power is spread evenly. It arrives if the mean over
them of min(order, log2(1 + SINR / gap)) reaches the step's rate. That is worked out as a product, with no logarithm.
"""

from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from backhaul.core import Floats, Records
from backhaul.core.jit.compiler import inner, subroutine
from backhaul.core.jit.lanes import (
    LANE_NUMBERS,
    LANES,
    anywhere,
    load,
    load_from,
    multiply_add,
    replaced,
    scratch,
    spread,
    store,
    where,
)
from backhaul.core.kernels.radio.modem import Predictor, Steps, planned, step_carrying
from backhaul.core.kernels.records import Action, Allocation, Allocations, Codewords, Snr
from backhaul.core.kernels.slots import snr_at

MOST_SUBBANDS = 32

MODULATION = np.dtype(
    [("first_step", np.int64), ("end_step", np.int64), ("at_no_sinr", np.float64), ("per_sinr", np.float64)]
)
"""Neighbouring steps with the same order and gap. A subband's factor is (1 + SINR / gap) / 2^order, and at most 1."""

_EXCHANGE, _BEAM, _V1, _V2 = range(len(Codewords._fields))
_PADDED = MOST_SUBBANDS + LANES  # So that lanes can be loaded from any subband.


class Band(NamedTuple):
    subbands: int
    """0 if there is no band."""
    span: float
    """The whole band's width, in subbands. It is more than their number if a carrier has blocks left over."""
    taken: int
    """A bit for each subband that belongs to others, the first's lowest."""
    has_carrier: bool
    overlaps: bool
    """Whether codewords may share subbands."""
    superposes: bool
    """Whether a cell can send two codewords at once, and receivers cancel what they have decoded."""
    searches_widely: bool
    """Whether to try forwarding beside a private codeword, and more runs for the beam beside one."""
    modulations: Records
    least_products: Floats
    """Of the factors. This and the next are by the number of subbands and the step."""
    rates: Floats
    """What a codeword carries, in bit/s/Hz of the whole band."""


class Subbands(NamedTuple):
    """One slot's channel. Each SNR is for the sender's full power spread over the whole band."""

    between: Floats
    cell1: Floats
    cell2: Floats
    correlation: Floats
    """Of the two cells' channels across the macro's antennas. 1 if it has only one."""


@inner
def run_from(first: float, subbands: float, rate: float) -> Allocation:
    return Allocation(first, subbands, rate, 0.0)


@inner
def subbands_in(space: Floats, band: Band) -> Subbands:
    """For lanes, in a large scratch."""
    channel = Subbands(
        space[:_PADDED],
        space[_PADDED : 2 * _PADDED],
        space[2 * _PADDED : 3 * _PADDED],
        space[3 * _PADDED : 4 * _PADDED],
    )
    for entries in channel:
        store(entries, band.subbands, spread(0.0, load(LANE_NUMBERS)))
    return channel


@inner
def laid_out(space: Floats, band: Band, snr: Snr, subbands: Records) -> Subbands:
    """Without `subbands`, the channel is flat."""
    channel = subbands_in(space, band)
    for at in range(band.subbands):
        here, correlation = (snr_at(subbands, at), subbands[at]["correlation"]) if len(subbands) else (snr, 1.0)
        channel.between[at], channel.cell1[at], channel.cell2[at] = here.between, here.cell1, here.cell2
        channel.correlation[at] = correlation
    return channel


@inner
def plan_for(predictor: Predictor, snrs: Floats) -> None:
    """Turn one link's reported subbands into those that are planned for."""
    if predictor.pooling:
        mean = 0.0
        for snr in snrs:
            mean += sqrt(snr) / len(snrs)
        for subband, snr in enumerate(snrs):
            snrs[subband] = (sqrt(snr) + predictor.pooling * (mean - sqrt(snr))) ** 2 if snr else 0.0
    for subband, snr in enumerate(snrs):
        snrs[subband] = planned(predictor, snr)


@inner
def top_rates(band: Band, steps: Steps, sinrs: Floats, stride: int, count: int, most_mean: float) -> float:
    """In each lane, what the highest step carries that arrives over `count` subbands.

    Their SINRs lie `stride` apart. With a stride of 1, each lane's run begins one subband after the last's.
    `most_mean` is at least their mean, or 0 in a lane that is not wanted.
    """
    rate = spread(0.0, most_mean)
    for position in range(len(band.modulations) - 1, -1, -1):
        modulation = band.modulations[np.uint64(position)]
        # An uneven run carries less than an even one of the same mean.
        if not anywhere((rate == 0.0) & (most_mean >= steps.min_sinrs[np.uint64(modulation["first_step"])])):
            continue
        product = spread(1.0, most_mean)
        for subband in range(count):
            sinr = load_from(sinrs, subband * stride)
            product *= min(1.0, multiply_add(sinr, modulation["per_sinr"], modulation["at_no_sinr"]))
        highest = spread(0.0, most_mean)
        for step in range(np.uint64(modulation["first_step"]), np.uint64(modulation["end_step"])):
            arrives = product >= band.least_products[np.uint64(count), step]
            highest = where(arrives, band.rates[np.uint64(count), step], highest)
        rate = max(rate, highest)
    return where(most_mean > 0.0, rate, 0.0)


@inner
def arrives_on(band: Band, step: int, sinrs: Floats, stride: int, count: int) -> bool:
    """Whether one step does, over so many subbands."""
    modulation, product = _modulation_of(band, step), 1.0
    for subband in range(count):
        product *= _factor(modulation, sinrs[subband * stride])
    return bool(product >= band.least_products[count, step])


@inner
def _modulation_of(band: Band, step: int) -> Any:
    position = 0
    while band.modulations[position]["end_step"] <= step:
        position += 1
    return band.modulations[position]


@inner
def _factor(modulation: Any, sinr: float) -> float:
    return float(min(1.0, sinr * modulation["per_sinr"] + modulation["at_no_sinr"]))


@inner
def _steps_on(band: Band, steps: Steps, allocation: Allocation) -> Steps:
    """With the rates that they have there."""
    return replaced(steps, rates=band.rates[int(allocation.subbands)]) if band.subbands else steps


@inner
def step_of(band: Band, steps: Steps, allocation: Allocation) -> int:
    return step_carrying(_steps_on(band, steps, allocation), allocation.rate)


@inner
def on_the_whole_band(band: Band, action: Action) -> Allocations:
    """For an action that knows nothing of subbands."""
    count = float(max(1, band.subbands))
    return Codewords(
        exchange=run_from(0.0, count if action.stored else 0.0, action.stored),
        beam=run_from(0.0, count if action.drained else 0.0, action.drained),
        v1=run_from(0.0, count if action.direct1 else 0.0, action.direct1),
        v2=run_from(0.0, count if action.direct2 else 0.0, action.direct2),
    )


@inner
def widths_of(band: Band, steps: Steps, allocations: Allocations) -> Codewords[float]:
    """What each codeword could carry, as a fraction of what one on the whole band could."""
    top = steps.size - 1
    per_whole = 1.0 / steps.rates[top] if top else 0.0
    return Codewords(
        exchange=_steps_on(band, steps, allocations.exchange).rates[top] * per_whole,
        beam=_steps_on(band, steps, allocations.beam).rates[top] * per_whole,
        v1=_steps_on(band, steps, allocations.v1).rates[top] * per_whole,
        v2=_steps_on(band, steps, allocations.v2).rates[top] * per_whole,
    )


class Air(NamedTuple):
    """What a slot's codewords meet on their way."""

    channel: Subbands
    alignments: Floats
    """For each subband: the cosine of the angle between the two halves of the beam."""
    power_ratio: float
    evm: float


@subroutine
def lost_in_band(
    band: Band, steps: Steps, air: Air, action: Action, allocations: Allocations, spoiled: bool
) -> Codewords[float]:
    """1 for each codeword that is lost. As on a flat channel, what is not decoded is not cancelled."""
    lost, on_air = scratch(), scratch()
    first, last = (_V2, _V1) if action.first_decoded == 2.0 else (_V1, _V2)
    between = air.channel.between
    for at_the_macro in (False, True):  # The macro's verdict on a private codeword replaces the other cell's.
        if not (at_the_macro or allocations.exchange.subbands):
            continue
        channel = air.channel if at_the_macro else Subbands(between, between, between, air.channel.correlation)
        heard = Air(channel, air.alignments, 1.0 if at_the_macro else air.power_ratio, air.evm)
        on_air[:4] = 1.0
        for codeword in (_BEAM, first, last, _EXCHANGE):
            if allocations[codeword].subbands and not (at_the_macro and codeword == _EXCHANGE):
                is_lost = not _arrives(band, steps, heard, action, allocations, codeword, on_air)
                lost[codeword] = 1.0 if is_lost or (spoiled and codeword == _BEAM) else 0.0
                on_air[codeword] = lost[codeword] if band.superposes else 1.0
    return Codewords(
        exchange=lost[_EXCHANGE] if allocations.exchange.subbands else 0.0,
        beam=lost[_BEAM] if allocations.beam.subbands else 0.0,
        v1=lost[_V1] if allocations.v1.subbands else 0.0,
        v2=lost[_V2] if allocations.v2.subbands else 0.0,
    )


@inner
def _arrives(
    band: Band, steps: Steps, air: Air, action: Action, allocations: Allocations, codeword: int, on_air: Floats
) -> bool:
    allocation, step = allocations[codeword], step_of(band, steps, allocations[codeword])
    modulation, density = _modulation_of(band, step), band.span / allocation.subbands
    shared = _EXCHANGE if action.mode != 3.0 else _BEAM
    wanted = _members_of(allocation)

    product = 1.0
    for subband in range(int(allocation.first), band.subbands):
        if not (wanted >> subband) & 1:
            continue
        has_shared = _density_beside(allocation, allocations[shared], subband)
        has_v1 = _density_beside(allocation, allocations.v1, subband)
        has_v2 = _density_beside(allocation, allocations.v2, subband)
        x, y = density * air.channel.cell1[subband], density * air.channel.cell2[subband] * air.power_ratio
        correlation = air.channel.correlation[subband]
        half1, half2 = has_shared * action.alpha * x, has_shared * action.beta * y
        v1, v2 = has_v1 * action.private_share1 * x, has_v2 * action.private_share2 * y
        coherence = correlation * air.alignments[subband]
        together = half1 + half2 + 2.0 * coherence * sqrt(half1 * half2)
        power = (together, together, v1, v2)[codeword]
        interference = on_air[shared] * together * (codeword != shared)
        interference += on_air[_V1] * v1 * (codeword != _V1) + on_air[_V2] * v2 * (codeword != _V2)
        noise = 1.0 + air.evm * (half1 + half2 + v1 + v2)
        # The antennas reject a part of the other cell. Only a pair of private codewords comes from two directions.
        rejected = 0.0 if has_shared else 1.0 - correlation * correlation
        sinr = power * (noise + rejected * interference) / (noise * (noise + interference))
        product *= _factor(modulation, sinr)
    return bool(product >= band.least_products[int(allocation.subbands), step])


@inner
def _members_of(allocation: Allocation) -> int:
    return int(allocation.picked) or ((1 << int(allocation.subbands)) - 1) << int(allocation.first)


@inner
def _density_beside(allocation: Allocation, other: Allocation, subband: int) -> float:
    """Of the other's power in a subband, over what it would be if it were spread as this one's is."""
    return allocation.subbands / other.subbands if (_members_of(other) >> subband) & 1 else 0.0
