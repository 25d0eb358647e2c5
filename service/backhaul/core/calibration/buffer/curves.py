"""The candidate curves of μ over the backlog, for one channel."""

from dataclasses import dataclass, replace
from math import exp, log, sqrt
from typing import NamedTuple

import numpy as np

from backhaul.core import Floats
from backhaul.core.calibration.balance import Balance
from backhaul.core.calibration.buffer.policy_iteration import improve
from backhaul.core.calibration.effort import Effort
from backhaul.core.calibration.mu_search import ROUGH_MU, search_over_slots
from backhaul.core.channel.sources import Channel
from backhaul.core.policy import Policy

_KNOTS, _RUGGED_KNOTS = 33, 49
_ITERATED_EXCHANGES = 16  # The knots of a larger buffer lie too far apart for policy iteration.
_USUAL_RISE = 0.6  # The best curves run from about this share of `reach` below the paper's μ to as far above.
_LEAST_REACH = 0.02
_MAX_LOG_BEND = 2.0

_DRIFT_STEP = 0.002  # Follows a new regime within some thousand slots.
_DRIFT_LIMIT = 40  # A buffer of more slots of 1 bit/s/Hz answers slowly, and the offset must not outrun it.
_DRIFT_RISE = 0.06  # The least rise of μ over an adaptive buffer; a flatter curve lets the offset ring.


class Shape(NamedTuple):
    """A curve with few enough parameters to search."""

    empty_mu: float
    full_mu: float
    log_bend: float
    """μ follows the fill raised to exp(log_bend)."""
    log_limit_bits: float


@dataclass(frozen=True)
class Curves:
    channel: Channel
    endless: Balance
    adaptive: bool
    effort: Effort

    @property
    def exchange_bits(self) -> float:
        """What one exchange stores, on average."""
        share = 1 - self.endless.rates.mode_share[2]
        return (self.endless.stored / share if share else 1.0) * self.endless.policy.air.slot_symbols

    def reach(self, mu: float) -> float:
        """About how far a curve can go either way from μ."""
        return min(1 - mu, max(mu - self.endless.policy.least_mu, _LEAST_REACH))

    def line(self, mu: float, limit_bits: float) -> Shape:
        """A fair guess."""
        rise = _USUAL_RISE * self.reach(mu)
        return Shape(max(self.endless.policy.least_mu, mu - rise), mu + rise, 0.0, log(limit_bits))

    def shaped(self, shape: Shape, limit_bits: float) -> Policy:
        empty_mu, full_mu = np.sort([shape.empty_mu, shape.full_mu]).clip(self.endless.policy.least_mu, 1)
        fill = np.linspace(0, 1, _KNOTS) ** exp(min(_MAX_LOG_BEND, max(-_MAX_LOG_BEND, shape.log_bend)))
        size_bits = limit_bits if shape.log_limit_bits >= log(limit_bits) else exp(shape.log_limit_bits)
        return self._policy(empty_mu + (full_mu - empty_mu) * fill, size_bits)

    def iterated(self, limit_bits: float) -> Policy:
        """The best concave policy if the slots were independent."""
        sample = self.channel.spread_sample(self.effort.iterated_slots)
        sample_mu, _, _ = search_over_slots(self.endless.policy, sample, ROUGH_MU).solution()
        # In a buffer of many exchanges the backlog diffuses: the curve keeps its shape and flattens as
        # 1 / limit, until the sample's own error in μ would matter. So it is hung on the accurate μ.
        solved_bits = min(limit_bits, _ITERATED_EXCHANGES * self.exchange_bits)
        guess = replace(self, adaptive=False).shaped(self.line(sample_mu, solved_bits), solved_bits)
        spread = (np.array(improve(guess, sample, concave=True).policy.mu) - sample_mu) * solved_bits / limit_bits
        return self._policy((self.endless.mu + spread).clip(self.endless.policy.least_mu, 1), limit_bits)

    def rugged(self, concave: Policy) -> Policy:
        """In a small buffer it pays to leave amounts that drain in whole slots, and V ripples accordingly."""
        finer = np.interp(np.linspace(0, 1, _RUGGED_KNOTS), np.linspace(0, 1, _KNOTS), concave.mu)
        guess = replace(concave, mu=tuple(finer.tolist()))
        return improve(guess, self.channel.spread_sample(self.effort.rugged_slots), concave=False).policy

    def _policy(self, mu: Floats, limit_bits: float) -> Policy:
        template, drift_step = self.endless.policy, 0.0
        if self.adaptive:
            mu = mu + max(0.0, _DRIFT_RISE - (mu[-1] - mu[0])) * np.linspace(-0.5, 0.5, len(mu))
            drift_step = _drift_step(template, limit_bits)
        return replace(template, mu=tuple(mu.tolist()), limit_bits=limit_bits, drift_step=drift_step)


def drifting(policy: Policy) -> Policy:
    """For a buffer that was never tuned: the least rise, up to a μ at which no bit is worth storing."""
    assert policy.limit_bits
    return replace(policy, mu=(1.0 - _DRIFT_RISE, 1.0), drift_step=_drift_step(policy, policy.limit_bits))


def _drift_step(policy: Policy, limit_bits: float) -> float:
    return _DRIFT_STEP * min(1.0, sqrt(_DRIFT_LIMIT * policy.air.slot_symbols / limit_bits))
