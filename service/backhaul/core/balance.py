"""The paper's calibration: the constant μ at which the backlog fills as fast as it drains.

g(μ) = E[max Λ] is convex, and its slope is drain less fill. μ minimises g and the capacity is that
minimum. Where the slope jumps over zero, modes tie, and they share the time so that fill equals drain.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from math import copysign, inf
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from backhaul.core import Floats
from backhaul.core.channel import Channel, FadingChannel, TraceChannel
from backhaul.core.fading import Rician, running_sum, tabulate
from backhaul.core.kernels import quadrature
from backhaul.core.kernels.records import Tally
from backhaul.core.kernels.replay import sum_benchmarks
from backhaul.core.policy import Link, Policy
from backhaul.core.rates import Benchmarks, Rates
from backhaul.core.replay import try_each_slot

_TOP_MU = 1 - 1e-9  # At μ = 1 itself a stored bit is worth nothing, and every comparison degenerates.
_NOTHING = 1e-12  # Bit/s/Hz.
_EXACT_MU, _ROUGH_MU = 1e-10, 1e-4
_GUESSES = 15  # If these fail, halving is sure.


class _Care(NamedTuple):
    tolerance: float  # Of one panel's cruder rule, in bit/s/Hz.
    panel_quantiles: Floats  # The edges of the first panels.


# Rayleigh fading blurs every edge. Under a narrow law, a mode can win in a strip that few panels would miss.
_RAYLEIGH_CARE = _Care(1e-4, np.array([0, 0.003, 0.3, 0.95, 1]))
_FULL_CARE = _Care(1e-5, np.array([0, 1e-4, 0.003, 0.015, *np.linspace(0.04, 0.96, 16), 0.985, 0.997, 1]))


@dataclass(frozen=True)
class Balance:
    policy: Policy
    rates: Rates
    benchmarks: Benchmarks
    stored: float
    """The mean amount stored in a slot."""
    tied_share: float
    """The share of slots that a rule with no state gives to the wrong one of two tied modes."""

    @property
    def mu(self) -> float:
        return self.policy.mu[0]


def balance(channel: Channel, link: Link) -> Balance:
    if isinstance(channel, TraceChannel):
        benchmarks = Benchmarks(*(total / len(channel.snr) for total in sum_benchmarks(channel.snr)))
        search = _search_over_slots(Policy(link, (1.0,)), channel.snr, _EXACT_MU)
    else:
        benchmarks = _integrate_benchmarks(channel)
        search = _integrate(channel, link)

    mu, tally, tied_share = search.solution()
    policy = Policy(link, (mu,))
    if min(benchmarks.genie - benchmarks.non_orthogonal, tally.stored) < _NOTHING:
        return Balance(policy, Rates(0.0, benchmarks.non_orthogonal, (0.0, 0.0, 1.0)), benchmarks, 0.0, 0.0)
    return Balance(policy, Rates.of(tally), benchmarks, tally.stored, tied_share)


def balancing_mu(policy: Policy, snr: Floats) -> float:
    """About the μ at which a policy like this one balances on the given slots."""
    return _search_over_slots(policy, snr, _ROUGH_MU).solution()[0]


def _search_over_slots(policy: Policy, snr: Floats, precision: float) -> "_Search":
    search = _Search(lambda mu: try_each_slot(replace(policy, mu=(mu,)), snr).tally)
    search.narrow(policy.least_mu, _TOP_MU, max(precision, 1 / len(snr)))
    search.pinpoint(precision)
    return search


class _Search:
    """A root search that remembers its tallies, and so can mix the two that enclose the root."""

    def __init__(self, tally_at: Callable[[float], Tally]) -> None:
        self._tally_at = tally_at
        self._tallies: dict[float, Tally] = {}

    def surplus(self, mu: float) -> float:
        """Fill less drain, which falls as μ rises."""
        if mu not in self._tallies:
            self._tallies[mu] = self._tally_at(mu)
        return self._tallies[mu].stored - self._tallies[mu].drained

    def narrow(self, low: float, high: float, precision: float) -> None:
        if self.surplus(low) > 0 > self.surplus(high) and high - low > precision:
            brentq(self.surplus, low, high, xtol=precision, maxiter=500)

    def pinpoint(self, precision: float) -> None:
        """Over given slots the surplus falls in steps, and at a step Brent's method is reduced to halving.

        A step is a corner of g, which lies where the tangents from either side cross. So try there and at the
        secant's root in turn, each time a little towards the further end, which otherwise would never move.
        """
        for turn in count():
            low, high = self.enclosure()
            if high - low <= precision:
                return
            fall = self.surplus(low) - self.surplus(high)
            rise = Rates.of(self._tallies[high]).capacity - Rates.of(self._tallies[low]).capacity
            guess = low + (high - low) * self.surplus(low) / fall if turn % 3 == 2 else 1 - rise / fall
            if turn >= _GUESSES or not low - precision / 4 < guess < high + precision / 4:
                guess = (low + high) / 2
            self.surplus(guess + copysign(precision / 3, (low + high) / 2 - guess))

    def enclosure(self) -> tuple[float, float]:
        """The nearest μ seen on either side of the root; both the same if the root is at an end."""
        high = min((mu for mu in self._tallies if self.surplus(mu) <= 0), default=max(self._tallies))
        return max((mu for mu in self._tallies if mu < high and self.surplus(high) < 0), default=high), high

    def solution(self) -> tuple[float, Tally, float]:
        low, high = self.enclosure()
        if low == high:
            return 1.0 if high == _TOP_MU else high, self._tallies[high], 0.0
        weight = self.surplus(low) / (self.surplus(low) - self.surplus(high))
        below, above = self._tallies[low], self._tallies[high]
        mixed = Tally(*(first + weight * (second - first) for first, second in zip(below, above, strict=True)))
        # On the draining side of a tie, a real backlog runs short and so breaks the tie by itself.
        mu = high + 1e-10 if high - low < 1e-9 else low + weight * (high - low)
        return mu, mixed, (1 - weight) * abs(above.mode3_slots - below.mode3_slots)


def _integrate(channel: FadingChannel, link: Link) -> _Search:
    """Find the root roughly with fixed panels, which is cheap, then enclose it with accurate integrals."""
    tolerance, panel_quantiles = _RAYLEIGH_CARE if set(channel.laws) == {Rician()} else _FULL_CARE
    tally_at = _integrator(channel, link, panel_quantiles)
    rough = _Search(lambda mu: tally_at(mu, inf))
    rough.narrow(0.5, _TOP_MU, 2e-4)
    mu = min(rough.solution()[0], _TOP_MU)
    near = min(rough.enclosure(), key=lambda end: abs(end - mu))
    beside = near + (0.002 if near < 0.75 else -0.002)
    slope = max((rough.surplus(near) - rough.surplus(beside)) / (beside - near), _NOTHING)

    # Where the surplus is flat, a small error in it moves the root far.
    search = _Search(lambda mu: tally_at(mu, tolerance * min(1.0, max(slope / 10, 1e-3))))
    side = np.sign(search.surplus(mu))
    step = max(1.15 * abs(search.surplus(mu)) / slope, 1e-7)
    while side * search.surplus(mu) > 0 and mu != (_TOP_MU if side > 0 else 0.5):
        mu = min(_TOP_MU, max(0.5, float(mu + side * step)))
        step *= 4
    for _ in range(3):  # Close in until the surplus is as good as straight across the enclosure.
        low, high = search.enclosure()
        fall = search.surplus(low) - search.surplus(high)
        search.narrow(low, high, min(3e-4, 0.02 * (1 - high), 0.03 * (high - low) / max(fall, _NOTHING)))
    return search


def _integrator(channel: FadingChannel, link: Link, panel_quantiles: Floats) -> Callable[[float, float], Tally]:
    """The mean tally as a function of μ and a tolerance."""
    exchange, x, y = ((tabulate(law), np.log(mean)) for law, mean in zip(channel.laws, channel.mean_snr, strict=True))
    ratio = link.power_ratio
    if ratio < 1:  # The kernel wants the louder cell second.
        exchange, x, y, ratio = (exchange[0], exchange[1] + np.log(ratio)), y, x, 1 / ratio

    table, log_snr = exchange[0], exchange[0].log_gain + exchange[1]
    snr = np.exp(log_snr)
    below = [running_sum(table.density * rate) for rate in (1.0, np.log2(1 + snr), np.log2(1 + ratio * snr))]
    tails = np.column_stack([log_snr, *((sums[-1] - sums) / below[0][-1] for sums in below)])
    x_density, y_density = (np.column_stack([table.log_gain + shift, table.density]) for table, shift in (x, y))
    x_edges, y_edges = (table.quantile(panel_quantiles) + shift for table, shift in (x, y))

    def tally_at(mu: float, tolerance: float) -> Tally:
        problem = quadrature.Problem(mu, ratio, tolerance, tails, x_density, y_density, x_edges, y_edges)
        tally = quadrature.mean_tally(problem)
        if link.power_ratio < 1:
            return tally._replace(mode1_slots=tally.mode2_slots, mode2_slots=tally.mode1_slots)
        return tally

    return tally_at


def _integrate_benchmarks(channel: FadingChannel) -> Benchmarks:
    """These integrands are smooth in the logarithms, where the trapezoid rule converges geometrically."""
    x_table, y_table = (tabulate(law) for law in channel.laws[1:])
    x = channel.mean_snr[1] * np.exp(x_table.log_gain[::64, None])
    y = channel.mean_snr[2] * np.exp(y_table.log_gain[::64])
    weight = np.outer(x_table.density[::64], y_table.density[::64])
    rates = (np.log2((1 + x) * (1 + y)) / 2, np.log2(1 + x + y), np.log2(1 + x + y + 2 * np.sqrt(x * y)))
    return Benchmarks(*(float((weight * rate).sum() / weight.sum()) for rate in rates))
