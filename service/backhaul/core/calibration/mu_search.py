"""The search for the constant μ at which a backlog fills as fast as it drains.

g(μ), the mean of the best metric, is convex, and its slope is drain less fill. μ minimises g and the capacity is
that minimum. Where the slope jumps over zero, modes tie, and they share the time so that fill equals drain.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import count
from math import copysign

from scipy.optimize import brentq

from backhaul.core.kernels.records import Tally
from backhaul.core.kernels.slots import Slots
from backhaul.core.policy import Policy
from backhaul.core.rates import Rates

TOP_MU = 1 - 1e-9  # At μ = 1 itself a stored bit is worth nothing, and every comparison degenerates.
EXACT_MU, ROUGH_MU = 1e-10, 1e-4
_GUESSES = 15  # If these fail, halving is sure.


class MuSearch:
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

    def time_shares(self) -> dict[float, float]:
        """Of the μ on either side of the root, at which fill equals drain."""
        low, high = self.enclosure()
        if low == high:
            return {high: 1.0}
        weight = self.surplus(low) / (self.surplus(low) - self.surplus(high))
        return {low: 1 - weight, high: weight}

    def solution(self) -> tuple[float, Tally, float]:
        low, high = self.enclosure()
        if low == high:
            return 1.0 if high == TOP_MU else high, self._tallies[high], 0.0
        weight = self.time_shares()[high]
        below, above = self._tallies[low], self._tallies[high]
        mixed = Tally(*(first + weight * (second - first) for first, second in zip(below, above, strict=True)))
        # On the draining side of a tie, a real backlog runs short and so breaks the tie by itself.
        mu = high + 1e-10 if high - low < 1e-9 else low + weight * (high - low)
        return mu, mixed, (1 - weight) * abs(above.mode3_slots - below.mode3_slots)


def search_over_slots(policy: Policy, slots: Slots, precision: float) -> MuSearch:
    """For a policy like this one, on the given slots."""
    search = MuSearch(lambda mu: replace(policy, mu=(mu,)).try_each(slots).tally)
    search.narrow(policy.least_mu, TOP_MU, max(precision, 1 / slots.size))
    search.pinpoint(precision)
    return search
