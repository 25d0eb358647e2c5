"""What a modem can send on a band of subbands, and what of that arrives.

A codeword has one step and one run of subbands, over which its power is spread evenly. It arrives if the mean over
them of min(order, log2(1 + SINR / gap)) reaches the step's rate. That is worked out as a product, with no logarithm.
"""

from math import sqrt
from typing import NamedTuple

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
    scratch,
    spread,
    store,
    where,
)
from backhaul.core.kernels.radio.modem import Steps, step_carrying
from backhaul.core.kernels.records import Action, Codewords, Grant, Grants, Snr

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
    overlaps: bool
    """Whether codewords may share subbands."""
    modulations: Records
    least_products: Floats
    """Of the factors, by the number of subbands and the step."""


class Subbands(NamedTuple):
    """One slot's channel. Each SNR is for the sender's full power spread over the whole band."""

    between: Floats
    cell1: Floats
    cell2: Floats
    correlation: Floats
    """Of the two cells' channels across the macro's antennas. 1 if it has only one."""


@inner
def laid_out(space: Floats, band: Band, snr: Snr, columns: Floats) -> Subbands:
    """In a large scratch. Without `columns`, the channel is flat."""
    count, flat = band.subbands, (snr.between, snr.cell1, snr.cell2, 1.0)
    for kind, value in enumerate(flat):
        for subband in range(count):
            space[kind * _PADDED + subband] = columns[kind * count + subband] if len(columns) else value
        store(space, kind * _PADDED + count, spread(0.0, load(LANE_NUMBERS)))
    return Subbands(space, space[_PADDED:], space[2 * _PADDED :], space[3 * _PADDED :])


@inner
def top_rates(band: Band, steps: Steps, sinrs: Floats, stride: int, count: int, most_mean: float) -> float:
    """In each lane, the rate of the highest step that arrives over `count` subbands.

    Their SINRs lie `stride` apart. With a stride of 1, each lane's run begins one subband after the last's.
    `most_mean` is at least their mean, or 0 in a lane that is not wanted.
    """
    rate = spread(0.0, most_mean)
    for position in range(len(band.modulations) - 1, -1, -1):
        modulation = band.modulations[position]
        # An uneven run carries less than an even one of the same mean.
        if not anywhere((rate == 0.0) & (most_mean >= steps.min_sinrs[modulation["first_step"]])):
            continue
        product = spread(1.0, most_mean)
        for subband in range(count):
            sinr = load_from(sinrs, subband * stride)
            product *= min(1.0, multiply_add(sinr, modulation["per_sinr"], modulation["at_no_sinr"]))
        for step in range(np.uint64(modulation["first_step"]), np.uint64(modulation["end_step"])):
            rate = where(product >= band.least_products[count, step], max(rate, steps.rates[step]), rate)
    return where(most_mean > 0.0, rate, 0.0)


@inner
def step_of(band: Band, steps: Steps, grant: Grant) -> int:
    return step_carrying(steps, grant.rate * max(1, band.subbands) / max(1.0, grant.subbands))


@inner
def on_the_whole_band(band: Band, action: Action) -> Grants:
    """For an action that knows nothing of subbands."""
    count = float(max(1, band.subbands))
    return Grants(
        exchange=Grant(0.0, count if action.stored else 0.0, action.stored),
        beam=Grant(0.0, count if action.drained else 0.0, action.drained),
        v1=Grant(0.0, count if action.direct1 else 0.0, action.direct1),
        v2=Grant(0.0, count if action.direct2 else 0.0, action.direct2),
    )


class Air(NamedTuple):
    """What a slot's codewords meet on their way."""

    channel: Subbands
    alignments: Floats
    """For each subband, or one for all: the cosine of the angle between the two halves of the beam."""
    power_ratio: float
    evm: float


@subroutine
def lost_in_band(band: Band, steps: Steps, air: Air, action: Action, grants: Grants, spoiled: bool) -> Codewords:
    """1 for each codeword that is lost. As on a flat channel, what is not decoded is not cancelled."""
    lost, on_air = scratch(), scratch()
    first, last = (_V2, _V1) if action.first_decoded == 2.0 else (_V1, _V2)
    between = air.channel.between
    for at_the_macro in (False, True):  # The macro's verdict on a private codeword replaces the other cell's.
        if not (at_the_macro or grants.exchange.subbands):
            continue
        channel = air.channel if at_the_macro else Subbands(between, between, between, air.channel.correlation)
        heard = Air(channel, air.alignments, 1.0 if at_the_macro else air.power_ratio, air.evm)
        on_air[:4] = 1.0
        for codeword in (_BEAM, first, last, _EXCHANGE):
            if grants[codeword].subbands and not (at_the_macro and codeword == _EXCHANGE):
                is_lost = not _arrives(band, steps, heard, action, grants, codeword, on_air)
                on_air[codeword] = lost[codeword] = 1.0 if is_lost or (spoiled and codeword == _BEAM) else 0.0
    return Codewords(
        exchange=lost[_EXCHANGE] if grants.exchange.subbands else 0.0,
        beam=lost[_BEAM] if grants.beam.subbands else 0.0,
        v1=lost[_V1] if grants.v1.subbands else 0.0,
        v2=lost[_V2] if grants.v2.subbands else 0.0,
    )


@inner
def _arrives(band: Band, steps: Steps, air: Air, action: Action, grants: Grants, codeword: int, on_air: Floats) -> bool:
    """Codewords that overlap at all have the same run."""
    grant, step = grants[codeword], step_of(band, steps, grants[codeword])
    position = 0
    while band.modulations[position]["end_step"] <= step:
        position += 1
    modulation, density = band.modulations[position], band.subbands / grant.subbands
    shared = _EXCHANGE if action.mode != 3.0 else _BEAM
    has_shared, has_v1, has_v2 = _meets(grant, grants[shared]), _meets(grant, grants.v1), _meets(grant, grants.v2)

    product = 1.0
    for subband in range(int(grant.first), int(grant.first + grant.subbands)):
        x, y = density * air.channel.cell1[subband], density * air.channel.cell2[subband] * air.power_ratio
        correlation = air.channel.correlation[subband]
        half1, half2 = has_shared * action.alpha * x, has_shared * action.beta * y
        v1, v2 = has_v1 * action.private_share1 * x, has_v2 * action.private_share2 * y
        coherence = correlation * air.alignments[min(subband, len(air.alignments) - 1)]
        together = half1 + half2 + 2.0 * coherence * sqrt(half1 * half2)
        power = (together, together, v1, v2)[codeword]
        interference = on_air[shared] * together * (codeword != shared)
        interference += on_air[_V1] * v1 * (codeword != _V1) + on_air[_V2] * v2 * (codeword != _V2)
        noise = 1.0 + air.evm * (half1 + half2 + v1 + v2)
        # The antennas reject a part of the other cell. Only a pair of private codewords comes from two directions.
        rejected = 0.0 if has_shared else 1.0 - correlation * correlation
        sinr = power * (noise + rejected * interference) / (noise * (noise + interference))
        product *= min(1.0, sinr * modulation["per_sinr"] + modulation["at_no_sinr"])
    return bool(product >= band.least_products[int(grant.subbands), step])


@inner
def _meets(grant: Grant, other: Grant) -> float:
    return 1.0 if other.subbands > 0.0 and other.first == grant.first else 0.0
