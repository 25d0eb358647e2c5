"""The mean tally of Theorem 1 over three independent fading laws, without random draws.

Given x and y, each exchange wins on an interval of the cell-to-cell SNR, so that integral is read from a
table. The two left, over ln x and ln y, are adaptive: their integrand has kinks, and steps where the
cell-to-cell link hardly fades. Cell 2 is taken to be the one with more transmit power.
"""

from collections.abc import Callable
from math import exp, expm1, inf, log, sqrt
from typing import NamedTuple

import numpy as np

from backhaul.core import Floats
from backhaul.core.jit.compiler import allocating, inner, kernel
from backhaul.core.kernels.radio.ideal import best_beam, capacity
from backhaul.core.kernels.records import Tally

_BITS_PER_NAT = 1.0 / log(2.0)

Sums = tuple[float, float, float, float, float, float, float]  # The mass, then the rest of a tally.
Cuts = tuple[float, float, float]  # Known kinks, where a panel should end.


class Integral(NamedTuple):
    """Each table has evenly spaced ln(SNR) in column 0."""

    mu: float
    power_ratio: float
    tolerance: float  # Of one panel, in bit/s/Hz.
    tails: Floats  # The cell-to-cell link above each SNR s: probability, mean c(s), mean c(power_ratio·s).
    x_density: Floats
    y_density: Floats
    x_edges: Floats  # The first panels, in ln(SNR).
    y_edges: Floats


# The four-point Lobatto rule inside its seven-point Kronrod extension. Both
# include the ends, so a step cannot hide between a panel's edge and its first node.
_NODES = np.array([-1, -sqrt(2 / 3), -sqrt(1 / 5), 0, sqrt(1 / 5), sqrt(2 / 3), 1])
_WEIGHTS = np.array([77, 432, 625, 672, 625, 432, 77]) / 1470
_ERROR_WEIGHTS = _WEIGHTS - np.array([1, 0, 5, 0, 5, 0, 1]) / 6
_INSET = 1 - 1e-6  # Keeps the end nodes on their own side of a step at an edge.
_WIDTH = 7
_MAX_DEPTH = 24
_MAX_SPLITS = 100  # Bounds the work where rounding noise passes for detail.


@inner
def _locate(table: Floats, log_snr: float) -> tuple[int, float]:
    last = len(table) - 1
    position = min(max((log_snr - table[0, 0]) / (table[last, 0] - table[0, 0]), 0.0), 1.0) * last
    row = min(int(position), last - 1)
    return row, position - row


@inner
def _between(table: Floats, place: tuple[int, float], column: int) -> float:
    row, past = place
    return float(table[row, column] + past * (table[row + 1, column] - table[row, column]))


@inner
def _log_snr_for(rate: float) -> float:
    """The inverse of c, as a logarithm."""
    nats = rate / _BITS_PER_NAT
    return nats if nats > 36.0 else log(expm1(nats)) if nats > 0.0 else -inf


@inner
def _given_x_and_y(integral: Integral, log_y: float, x: float) -> Sums:
    mu, ratio, tails, y = integral.mu, integral.power_ratio, integral.tails, exp(log_y)
    beam = best_beam(max(x, y), min(x, y), mu)
    direct1, direct2, metric3 = capacity(x), capacity(y), beam.private + mu * beam.drained

    # Cell 1's exchange is the better one below this ln(SNR), and cell 2's above it.
    if ratio == 1.0:
        handover = inf if x > y else -inf
    else:
        lead = exp(min(mu * (direct1 - direct2) / ((1.0 - mu) * _BITS_PER_NAT), 700.0))
        handover = -inf if lead <= 1.0 else inf if lead >= ratio else log((lead - 1.0) / (ratio - lead))

    share1 = share2 = heard = 0.0
    if handover > -inf:
        start = _locate(tails, min(_log_snr_for((metric3 - mu * direct1) / (1.0 - mu)), handover))
        stop = _locate(tails, handover)
        share1 = _between(tails, start, 1) - _between(tails, stop, 1)
        heard += _between(tails, start, 2) - _between(tails, stop, 2)
    if handover < inf:
        start = _locate(tails, max(_log_snr_for((metric3 - mu * direct2) / (1.0 - mu)) - log(ratio), handover))
        share2 = _between(tails, start, 1)
        heard += _between(tails, start, 3)

    exchanged, share3 = share1 * direct1 + share2 * direct2, 1.0 - share1 - share2
    return 1.0, share1, share2, exchanged, heard - exchanged, share3 * beam.private, share3 * beam.drained


def _adaptive(
    integrand: Callable[[Integral, float, float], Sums],
) -> Callable[[Integral, float, Floats, Floats, Cuts, float], Sums]:
    """Compile the mean of `integrand` over a density, halving each panel until its two rules agree."""

    @inner
    @allocating
    def mean(integral: Integral, given: float, density: Floats, edges: Floats, cuts: Cuts, tolerance: float) -> Sums:
        sums = np.zeros((3, _WIDTH))
        total, fine, error = sums[0], sums[1], sums[2]
        ends = np.empty(len(edges) + _MAX_DEPTH)  # A stack of right edges; each panel starts at the last end.
        for position, edge in enumerate(edges[::-1]):  # Assigning a slice would take seconds to compile.
            ends[position] = edge
        top, left, splits = len(edges) - 2, edges[0], 0
        while top >= 0:
            for cut in cuts:
                if left < cut < ends[top]:
                    top += 1
                    ends[top] = cut
            half = 0.5 * (ends[top] - left)
            fine[:], error[:] = 0.0, 0.0
            for node in range(len(_NODES)):
                log_snr = left + half * (1.0 + _INSET * _NODES[node])
                mass = half * _between(density, _locate(density, log_snr), 1)
                for entry, value in enumerate(integrand(integral, log_snr, given)):
                    fine[entry] += _WEIGHTS[node] * mass * value
                    error[entry] += _ERROR_WEIGHTS[node] * mass * value
            # The mean is normalised, so an error in the panel's mass counts once, not times each rate.
            worst = abs(error[0])
            for entry in range(1, _WIDTH):
                worst = max(worst, abs(error[entry] - error[0] * fine[entry] / fine[0]))
            if worst > tolerance and top + len(cuts) < len(ends) - 1 and splits < _MAX_SPLITS:
                top, splits = top + 1, splits + 1
                ends[top] = left + half
            else:
                total += fine
                left = ends[top]
                top -= 1
        total /= total[0]
        return total[0], total[1], total[2], total[3], total[4], total[5], total[6]

    return mean


_over_y = _adaptive(_given_x_and_y)


@inner
def _given_x(integral: Integral, log_x: float, _: float) -> Sums:
    # The cells swap roles at y = x, and region K1 lies around that line.
    x, excess = exp(log_x), integral.mu - 0.5
    low, high = (1.0 + x) * excess / (1.0 - excess), x / excess - 1.0 - x
    cuts = (log(high), log_x, log(low)) if low < high else (log_x, log_x, log_x)
    # A rare x may be integrated roughly.
    likelihood = _between(integral.x_density, _locate(integral.x_density, log_x), 1)
    span = integral.x_edges[-1] - integral.x_edges[0]
    tolerance = integral.tolerance * max(1.0, 1.0 / (likelihood * span))
    return _over_y(integral, x, integral.y_density, integral.y_edges, cuts, tolerance)


_over_x = _adaptive(_given_x)


@kernel
def mean_tally(integral: Integral) -> Tally:
    """Without its sums for cell 1 and the backlog."""
    # If y hardly fades, the step at y = x survives the inner integral.
    middle_y = 0.5 * (integral.y_edges[0] + integral.y_edges[-1])
    means = _over_x(integral, 0.0, integral.x_density, integral.x_edges, (middle_y, inf, inf), integral.tolerance)
    _, share1, share2, exchanged, stored, private, drained = means
    return Tally(share1, share2, 1.0 - share1 - share2, exchanged, stored, private, drained, 0.0, 0.0)
