"""What a run is worth: with one more offer, at each place in the band, and with its powers trimmed."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from backhaul.core import Floats, Records
from backhaul.core.jit.compiler import inner, subroutine
from backhaul.core.jit.lanes import LANE_NUMBERS, LANES, anywhere, best_lane, lane_of, load_from, store, where
from backhaul.core.kernels.radio.band import Band, top_rates
from backhaul.core.kernels.radio.modem import Steps
from backhaul.core.macro.market import Market
from backhaul.core.macro.receiver import Receiver, find_sinrs, get, put
from backhaul.core.macro.records import MOST_LAYERS, NONE

NEVER = 1e200
"""As a cost. It is finite, so that a product with 0 is 0."""

TRIMMING_ROUNDS = 4
# Factors on the layers' powers, of some 1.5 dB at first. Lane 0 leaves them as they are.
_NUDGES = np.exp(np.random.default_rng(0).normal(0, 0.35, (TRIMMING_ROUNDS, MOST_LAYERS, LANES)) * (LANE_NUMBERS > 0))
_NUDGES **= 0.75 ** np.arange(TRIMMING_ROUNDS)[:, None, None]
_FILLING_ROUNDS = 3
_TINY = 1e-60


class Bench(NamedTuple):
    """All that it takes to weigh a run."""

    band: Band
    steps: Steps
    evm: float
    rows: int
    market: Market
    receiver: Receiver
    grams: Records
    """One for each sixteen subbands."""


@subroutine
def best_addition(bench: Bench, run: Any, costs: Floats, begin: int, end: int) -> tuple[int, float]:
    """Of these offers, the one that leaves the run worth most after its cost, and that worth."""
    market, size, best, most = bench.market, run["size"], NONE, 0.0
    layer, gram = bench.receiver.layers[size], bench.grams[0]
    first_row, end_row = _rows_of(bench, run)
    _seat(bench, run)
    for others in range(begin // LANES * LANES, end, LANES):
        places = get(LANE_NUMBERS) + others
        cost = where((places >= begin) & (places < end), load_from(costs, others), NEVER)
        if not anywhere(cost < NEVER):
            continue
        snr = load_from(market.snrs_below[end_row], others) - load_from(market.snrs_below[first_row], others)
        put(layer["snr"], snr / (end_row - first_row))
        put(layer["worth"], load_from(market.worths, others))
        put(layer["most_bits"], load_from(market.most_bits, others))
        put(layer["allowance"], load_from(market.allowances, others))
        _fill_powers(bench, size + 1, run["width"])
        for row in range(first_row, end_row):
            _spread_gram(market, run, row, gram)
            for m in range(size):
                put(gram[size, m]["re"], load_from(market.gram[row, run["offers"][m], 0], others))
                put(gram[size, m]["im"], -1.0 * load_from(market.gram[row, run["offers"][m], 1], others))
            put(gram[size, size]["re"], load_from(market.snrs[row], others))
            find_sinrs(bench.receiver, gram, size + 1, bench.evm, (row - first_row) * LANES)
        gains = where(cost < NEVER, _worth(bench, size + 1, run["width"], 0, LANES) - cost, 0.0)
        lane = best_lane(gains)
        if lane_of(gains, lane) > most:
            best, most = others + lane, lane_of(gains, lane)
    return best, most + (costs[best] if best != NONE else 0.0)


@subroutine
def weigh_places(bench: Bench, run: Any, narrowest: int, widest: int, worths: Floats) -> None:
    """Fills `worths`, by width and first subband."""
    market, size = bench.market, run["size"]
    _seat(bench, run)
    for row in range(-(-bench.rows // LANES) * LANES if bench.rows > 1 else 0):
        gram, lane, here = bench.grams[row // LANES], row % LANES, min(row, bench.rows - 1)
        for m in range(size):
            offer = run["offers"][m]
            gram[m, m]["re"][lane] = market.snrs[here, offer]
            for j in range(m):
                gram[m, j]["re"][lane] = market.gram[here, offer, 0, run["offers"][j]]
                gram[m, j]["im"][lane] = market.gram[here, offer, 1, run["offers"][j]]
    if bench.rows == 1:
        _spread_gram(market, run, 0, bench.grams[0])
    for width in range(narrowest, widest + 1):
        _fill_powers(bench, size, width)
        for row in range(0, bench.rows, LANES):
            find_sinrs(bench.receiver, bench.grams[row // LANES], size, bench.evm, row)
        for first in range(0, bench.band.subbands - width + 1, LANES):
            worth = load_from(worths[width], 0) if first and bench.rows == 1 else _worth(bench, size, width, first, 1)
            store(worths[width], first, worth)


@subroutine
def trim(bench: Bench, run: Any, rounds: int) -> float:
    """Sets its shares, bits and worth. Power that reaches no higher step only distorts the others, so some is moved."""
    layers, size, gram = bench.receiver.layers, run["size"], bench.grams[0]
    full, (first_row, end_row) = bench.band.span / run["width"], _rows_of(bench, run)
    _seat(bench, run)
    _fill_powers(bench, size, run["width"])
    for at in range(rounds if size > 1 else 1):
        for m in range(size):
            put(layers[m]["density"], min(full, get(layers[m]["density"]) * get(_NUDGES[at, m])))
        for row in range(first_row, end_row):
            _spread_gram(bench.market, run, row, gram)
            find_sinrs(bench.receiver, gram, size, bench.evm, (row - first_row) * LANES)
        worths = _worth(bench, size, run["width"], 0, LANES)
        lane = best_lane(worths)
        run["worth"] = lane_of(worths, lane)
        for m in range(size):
            run["shares"][m], run["bits"][m] = layers[m]["density"][lane] / full, layers[m]["bits"][lane]
            put(layers[m]["density"], layers[m]["density"][lane])
    return float(run["worth"])


@inner
def sinrs_as_sent(bench: Bench, run: Any) -> int:
    """Leaves them in the receiver, and gives their stride."""
    first_row, end_row = _rows_of(bench, run)
    _seat(bench, run)
    for m in range(run["size"]):
        put(bench.receiver.layers[m]["density"], run["shares"][m] * bench.band.span / run["width"])
    for row in range(first_row, end_row):
        _spread_gram(bench.market, run, row, bench.grams[0])
        find_sinrs(bench.receiver, bench.grams[0], run["size"], bench.evm, (row - first_row) * LANES)
    return LANES if bench.rows > 1 else 0


@inner
def _rows_of(bench: Bench, run: Any) -> tuple[int, int]:
    return (run["first"], run["first"] + run["width"]) if bench.rows > 1 else (0, 1)


@inner
def _seat(bench: Bench, run: Any) -> None:
    market, (first_row, end_row) = bench.market, _rows_of(bench, run)
    for m in range(run["size"]):
        layer, offer = bench.receiver.layers[m], run["offers"][m]
        snr = market.snrs_below[end_row, offer] - market.snrs_below[first_row, offer]
        put(layer["snr"], snr / (end_row - first_row))
        put(layer["worth"], market.worths[offer])
        put(layer["most_bits"], market.most_bits[offer])
        put(layer["allowance"], market.allowances[offer])


@inner
def _spread_gram(market: Market, run: Any, row: int, gram: Records) -> None:
    for m in range(run["size"]):
        offer = run["offers"][m]
        put(gram[m, m]["re"], market.snrs[row, offer])
        for j in range(m):
            put(gram[m, j]["re"], market.gram[row, offer, 0, run["offers"][j]])
            put(gram[m, j]["im"], market.gram[row, offer, 1, run["offers"][j]])


@inner
def _fill_powers(bench: Bench, size: int, width: int) -> None:
    """Water-filling against distortion: no layer may make more of the noise than its part of the run's worth."""
    layers, full = bench.receiver.layers, bench.band.span / width
    if size == 1:
        put(layers[0]["density"], full)
        return
    claims = 0.0 * get(LANE_NUMBERS)
    noise = claims + 1.0
    for m in range(size):
        snr = full * get(layers[m]["snr"])
        put(layers[m]["claim"], get(layers[m]["worth"]) * snr / (2.0 + snr) + _TINY)  # Its gain from a lower noise.
        claims, noise = claims + get(layers[m]["claim"]), noise + bench.evm * snr
    level = noise / claims
    for _ in range(_FILLING_ROUNDS):  # Newton's method, from above.
        claims = 0.0 * claims
        noise = claims + 1.0
        for m in range(size):
            distortion, claim = bench.evm * full * get(layers[m]["snr"]), get(layers[m]["claim"])
            is_full = distortion <= level * claim
            claims, noise = claims + where(is_full, claim, 0.0), noise + where(is_full, distortion, 0.0)
        level = where(claims > 0.0, noise / claims, level)
    for m in range(size):
        allowed = level * get(layers[m]["claim"]) / (bench.evm * get(layers[m]["snr"]) + _TINY * _TINY)
        put(layers[m]["density"], min(full, allowed))


@inner
def _worth(bench: Bench, size: int, width: int, column: int, stride: int) -> float:
    """Of the SINRs that the receiver holds."""
    worth = 0.0 * get(LANE_NUMBERS)
    for m in range(size):
        layer, sinrs = bench.receiver.layers[m], bench.receiver.sinrs[m][column:]
        bits = top_rates(bench.band, bench.steps, sinrs, stride * (bench.rows > 1), width, get(LANE_NUMBERS) + inf)
        put(layer["bits"], bits)
        worth = worth + get(layer["worth"]) * min(bits, get(layer["most_bits"]))
    return worth
