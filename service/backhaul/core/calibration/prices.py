"""The weights and the μ at which a steered policy keeps its shares and balances its backlog.

With weights (θ, 1 − θ) and a price ν for storing, let G be the mean of the best metric, and f the shares. The
capacity is the least G / (f1·θ + f2·(1 − θ)). The tally at any (θ, ν) tells on which side of a line through that
point the least lies. So cut the unit square through its centre again and again; corners in G do no harm to that.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from backhaul.core import progress
from backhaul.core.calibration.mu_search import TOP_MU, search_over_slots
from backhaul.core.endless import rate_from
from backhaul.core.kernels.records import Tally
from backhaul.core.kernels.slots import Slots
from backhaul.core.policy import Policy

Point = tuple[float, float]

_MIXED_TALLIES = 10  # The last so many lie around the solution, on all its sides.


class Priced(NamedTuple):
    policy: Policy
    tally: Tally
    """Where modes or orders tie, they share the time."""
    tied_share: float = 0.0
    time_shares: Mapping[float, float] | None = None
    """Of each μ in the tally, if that was searched for alone."""

    @property
    def unfilled(self) -> float:
        """Even at the least μ, spare power may make more of a beam than there are bits to fill it."""
        return max(0.0, self.tally.drained - self.tally.stored)

    def capacity(self, metric: float, slots: Slots) -> float:
        """From the policy's mean metric over these slots."""
        return rate_from(metric - self.policy.mu[0] * self.unfilled, self.policy, slots)


def priced(policy: Policy, slots: Slots, share1: float | None, precision: float) -> Priced:
    """The same policy, with the best constant weights and μ for the given slots."""
    if share1 is not None:
        return _for_shares(policy, slots, share1, precision)
    if not policy.cooperates:
        return Priced(policy, policy.try_each(slots).tally)
    search = search_over_slots(policy, slots, precision)
    mu, tally, tied_share = search.solution()
    # Slots in which no step reaches the macro are free for exchanges, but at μ = 1 none would be sent.
    return Priced(replace(policy, mu=(min(mu, TOP_MU),)), tally, tied_share, search.time_shares())


def evened_fraction(policy: Policy, time_shares: Mapping[float, float] | None, slots: Slots) -> float:
    """Cell 1's, without shares. Ties go to the cell that is behind, so it is as near a half as they can bring it."""
    bounds = []
    for lead_bits in (1.0, -1.0):
        sent = np.zeros(2)
        for mu, time_share in (time_shares or {policy.mu[0]: 1.0}).items():
            tally = replace(policy, mu=(mu,)).try_each(slots, lead_bits=lead_bits).tally
            sent += np.multiply(time_share, (tally.sent1, tally.sent2))
        bounds.append(float(sent[0] / (sent.sum() or 1.0)))
    return sorted([0.5, *bounds])[1]


def _for_shares(policy: Policy, slots: Slots, share1: float, precision: float) -> Priced:
    def at(theta: float, price: float) -> Policy:
        larger = max(theta, 1 - theta)
        fairness = policy.fairness._replace(weight1=theta / larger, weight2=(1 - theta) / larger, share1=share1)
        mu = min(1.0, max(policy.least_mu, price / larger)) if policy.cooperates else 1.0
        return replace(policy, fairness=fairness, mu=(mu,))

    corners, tallies = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)], []
    theta, price = 0.5, 0.5
    # Each cut about halves the area. Without exchanges only θ is sought.
    for _ in range(round(-np.log2(precision) * (2 if policy.cooperates else 1))):
        if policy.cooperates and price > max(theta, 1 - theta):
            slope = (0.0, 1.0)  # Nothing is worth storing at such a price.
        else:
            progress.check_in()
            tallies.append(at(theta, price).try_each(slots).tally)
            slope = _slope(tallies[-1], theta, price, share1)
        if len(kept := _cut(corners, (theta, price), slope)) < 3:
            break
        corners, (theta, price) = kept, _centre(kept)
    return Priced(at(theta, price), _mixed(tallies[-_MIXED_TALLIES:], share1))


def _slope(tally: Tally, theta: float, price: float, share1: float) -> Point:
    """The direction in (θ, ν) in which the bound on the capacity rises."""
    sent1, sent2, surplus = tally.sent1, tally.sent2, tally.stored - tally.drained
    bound = (theta * sent1 + (1 - theta) * sent2 - price * surplus) / (theta * share1 + (1 - theta) * (1 - share1))
    return sent1 - sent2 - bound * (2 * share1 - 1), -surplus


def _cut(corners: list[Point], centre: Point, slope: Point) -> list[Point]:
    """The part of a convex polygon that lies downhill of its centre."""
    heights = [slope[0] * (x - centre[0]) + slope[1] * (y - centre[1]) for x, y in corners]
    kept = []
    for index, (here, height) in enumerate(zip(corners, heights, strict=True)):
        before, height_before = corners[index - 1], heights[index - 1]
        if (height < 0) != (height_before < 0):
            part = height_before / (height_before - height)
            kept.append((before[0] + part * (here[0] - before[0]), before[1] + part * (here[1] - before[1])))
        if height < 0:
            kept.append(here)
    return kept


def _centre(corners: list[Point]) -> Point:
    """The centre of gravity, from a fan of triangles."""
    apex, *others = corners
    sides = np.subtract(others, apex)
    areas = np.abs(sides[:-1, 0] * sides[1:, 1] - sides[:-1, 1] * sides[1:, 0]) + 1e-300
    x, y = apex + areas @ (sides[:-1] + sides[1:]) / (3 * areas.sum())
    return float(x), float(y)


def _mixed(tallies: list[Tally], share1: float) -> Tally:
    """The sharing of time among tallies that comes nearest to keeping the shares and the balance."""
    faults = [[(1 - share1) * one.sent1 - share1 * one.sent2, one.stored - one.drained, 1] for one in tallies]
    time_shares, _ = nnls(np.transpose(faults), [0, 0, 1])
    return Tally(*(time_shares @ tallies / time_shares.sum()).tolist())
