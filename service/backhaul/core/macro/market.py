"""One slot's offers as the search reads them: their terms, how they arrive, and which exclude each other."""

from cmath import phase
from math import log2, sqrt
from typing import NamedTuple

import numpy as np

from backhaul.core import Floats, Records
from backhaul.core.jit.compiler import inner, subroutine
from backhaul.core.jit.lanes import LANE_NUMBERS, LANES, load, load_from, spread, store
from backhaul.core.macro.records import BEAM, EXCHANGE, Coefficients, Rules, State
from backhaul.core.macro.trust import margin_of

_AIMING_ROUNDS = 4


class Market(NamedTuple):
    """Every last axis is by offer, in whole lanes. Those to the macro come first."""

    offers: Records
    worths: Floats
    most_bits: Floats
    allowances: Floats
    snrs: Floats
    """By row."""
    snrs_below: Floats
    """The sums of those, over the rows before."""
    vectors: Floats
    """By row, antenna and part."""
    gram: Floats
    """By row, offer and part."""
    clashes: Floats
    """By offer: 1 where the two have a cell in common."""


@subroutine
def shortlisted(market: Market, rules: Rules, count: int) -> int:
    """Keeps as many offers as there is room for, and says how many. So a slot's time hardly grows with the cells."""
    offers, room = market.offers, len(market.clashes)
    if count <= room:
        return count
    merits = market.worths  # It has a place for every offer, and is filled afresh afterwards.
    for at in range(count):
        offer = offers[at]
        sinr = offer["snr"] * rules.band.span
        rate = min(log2(1.0 + sinr / 2), rules.steps.rates[rules.steps.size - 1])
        bits = rate * rules.band.rates[1, rules.steps.size - 1] / rules.steps.rates[rules.steps.size - 1]
        merits[at] = offer["worth"] * min(bits, offer["most_bits"]) / (rules.layers if offer["kind"] == EXCHANGE else 1)
    for _ in range(room):
        merits[np.argmax(merits[:count])] = -1.0
    kept = 0
    for at in range(count):
        if merits[at] < 0.0:
            offers[kept] = offers[at]
            kept += 1
    return kept


@subroutine
def lay_out(market: Market, rules: Rules, state: State, h: Coefficients, count: int, turns: Floats) -> None:
    rows, antennas = h.shape[1], h.shape[2]
    for at in range(-(-count // LANES) * LANES):
        offer = market.offers[min(at, count - 1)]  # Spare lanes repeat the last, and are worth nothing.
        market.worths[at], market.most_bits[at] = offer["worth"] * (at < count), offer["most_bits"]
        market.allowances[at] = 1.0 / margin_of(rules, state, offer["link"])
        market.snrs_below[0, at] = 0.0
        for row in range(rows):
            vector, snr = market.vectors[row], 0.0
            if offer["kind"] == BEAM:
                aim(h, offer["cells"][: offer["senders"]], row, vector[:, :, at], turns)
            else:
                for antenna in range(antennas):
                    value = h[offer["cells"][0], row, antenna]
                    vector[antenna, 0, at], vector[antenna, 1, at] = value.real, value.imag
            for antenna in range(antennas):
                snr += vector[antenna, 0, at] ** 2 + vector[antenna, 1, at] ** 2
            market.snrs[row, at] = offer["snr"] if offer["kind"] == EXCHANGE else snr
            market.snrs_below[row + 1, at] = market.snrs_below[row, at] + market.snrs[row, at]
    _find_clashes(market, count)
    if rules.layers > 1:
        _find_gram(market, rows, antennas, count_to_macro(market, count))


@inner
def count_to_macro(market: Market, count: int) -> int:
    while count and market.offers[count - 1]["kind"] == EXCHANGE:
        count -= 1
    return count


@subroutine
def aim(h: Coefficients, senders: np.ndarray, row: int, beam: Floats, turns: Floats) -> None:
    """Turns the senders, one after another, into phase with the sum of the rest. `beam` is by antenna and part."""
    antennas = h.shape[2]
    beam[:] = 0.0
    for visit in range(len(senders) * (_AIMING_ROUNDS if antennas > 1 and len(senders) > 2 else 1)):
        at = visit % len(senders)
        own, along = h[senders[at], row], 0j
        before = complex(turns[2 * at], turns[2 * at + 1]) if visit >= len(senders) else 0j
        for antenna in range(antennas):
            rest = complex(beam[antenna, 0], beam[antenna, 1]) - before * own[antenna]
            along += own[antenna].conjugate() * rest
        size = sqrt(along.real**2 + along.imag**2)
        turn = along / size if size > 0.0 else 1 + 0j
        for antenna in range(antennas):
            change = (turn - before) * own[antenna]
            beam[antenna, 0] += change.real
            beam[antenna, 1] += change.imag
        turns[2 * at], turns[2 * at + 1] = turn.real, turn.imag


@inner
def turn_rad(turns: Floats, sender: int) -> float:
    return phase(complex(turns[2 * sender], turns[2 * sender + 1]))


@inner
def _find_clashes(market: Market, count: int) -> None:
    for at in range(count):
        one = market.offers[at]
        market.clashes[at, :] = 0.0
        for other_at in range(at + 1):
            other, is_shared = market.offers[other_at], False
            for mine in range(one["size"]):
                for theirs in range(other["size"]):
                    is_shared |= one["cells"][mine] == other["cells"][theirs]
            market.clashes[at, other_at] = market.clashes[other_at, at] = is_shared


@inner
def _find_gram(market: Market, rows: int, antennas: int, count: int) -> None:
    for row in range(rows):
        vectors = market.vectors[row]
        for at in range(count):
            for others in range(0, count, LANES):
                re = im = spread(0.0, load(LANE_NUMBERS))
                for antenna in range(antennas):
                    own_re, own_im = vectors[antenna, 0, at], vectors[antenna, 1, at]
                    other_re, other_im = load_from(vectors[antenna, 0], others), load_from(vectors[antenna, 1], others)
                    re = re + own_re * other_re + own_im * other_im
                    im = im + own_im * other_re - own_re * other_im
                store(market.gram[row, at, 0], others, re)
                store(market.gram[row, at, 1], others, im)
