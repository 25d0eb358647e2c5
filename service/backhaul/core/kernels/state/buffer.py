"""What a backlog is worth. A stored bit is worth 1 − μ, μ is a curve over the backlog, and V is the integral.

Backlogs are counted here in slots of 1 bit/s/Hz, each `slot_symbols` bits.
"""

from typing import NamedTuple

import numpy as np

from backhaul.core import Records
from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import take, where
from backhaul.core.kernels.state.records import Backlog

KNOT = np.dtype([(name, np.float64) for name in ("backlog", "value", "mu", "mu_slope")])
"""V and μ at one backlog, and μ's slope up to the next knot."""

LEAST_IDEAL_MU = 0.5  # For the ideal radio's highest sum, a beam is never worth its power below this.
LEAST_MU = 1e-4  # Otherwise any μ may be right, but draining must stay worth something.
TIE = 1e-13  # Metrics closer than this differ by rounding alone.
HEADROOM = 1.0 - 1e-12  # Keeps the sum of two rounded backlogs within the limit.


class Buffer(NamedTuple):
    """A policy's buffer and the worth of what it holds."""

    slot_symbols: float
    limit: float
    knots_per_unit: float
    drift_step: float
    """Change of the μ offset in a slot, for each unit of backlog above half full."""
    concave: bool
    """Whether μ never falls as the backlog grows."""
    knots: Records
    """Evenly spaced from empty to full. An endless buffer has one."""
    drain_knots: Records
    """The same, with μ as it is where a drain from each backlog would end."""


@inner
def backlog_of(buffer: Buffer, held: Backlog) -> float:
    return (held.bits[0] + held.bits[1]) * (1.0 / buffer.slot_symbols)


@inner
def room_in(buffer: Buffer, backlog: float) -> float:
    return max(0.0, buffer.limit * HEADROOM - backlog)


@inner
def value_of(buffer: Buffer, backlog: float, mu_offset: float) -> float:
    """V, which is flat above the limit."""
    if len(buffer.knots) == 1:
        _, _, endless_mu, _ = take(buffer.knots, 0.0)
        return (1.0 - endless_mu - mu_offset) * backlog
    backlog = min(backlog, buffer.limit)
    knot, value, mu, mu_slope = take(buffer.knots, backlog * buffer.knots_per_unit)
    past = backlog - knot
    return value + (1.0 - mu - 0.5 * mu_slope * past) * past - mu_offset * backlog


@inner
def mu_at(buffer: Buffer, knots: Records, backlog: float, mu_offset: float, least_mu: float) -> float:
    knot, _, mu, mu_slope = take(knots, backlog * buffer.knots_per_unit)
    return where(backlog > buffer.limit, 1.0, min(1.0, max(least_mu, mu + mu_slope * (backlog - knot) + mu_offset)))
