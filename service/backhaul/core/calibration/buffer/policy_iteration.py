"""The best μ(backlog) for independent slots, by policy iteration.

On the knots q of the curve, write

    m(q)      the mean of the best metric in a slot that starts with backlog q,
    P(q, q′)  the chance that such a slot ends at q′.

The value V is right when m is the same from every backlog. If it is not, the correction c that would level it,
were the actions to stay as they are, solves (I − P)·c = m − mean(m). Since V′ = 1 − μ, μ then falls by c′.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from backhaul.core import progress
from backhaul.core.kernels.slots import Slots
from backhaul.core.policy import Policy

_MAX_ROUNDS = 10  # A curve that is free to ripple may go on swapping between equally good ones.
_SETTLED_MU = 3e-4  # The loss is quadratic in the error of μ, and here it is below 1e-4 Mbit/s in Table I.
_DISCOUNT = 1 - 1e-6  # Keeps the equations solvable where some backlogs are never left.


class Iterated(NamedTuple):
    policy: Policy
    rounds: int
    converged: bool


def improve(policy: Policy, slots: Slots, concave: bool) -> Iterated:
    """The best curve on the policy's knots, for slots drawn from these."""
    for round_number in range(1, _MAX_ROUNDS + 1):
        progress.check_in()
        backlogs = policy.buffer.knots["backlog"]
        tries = [policy.try_each(slots, backlog) for backlog in backlogs]
        metric, landing = np.array([one.metric for one in tries]), np.array([one.landing for one in tries])
        correction = np.linalg.solve(np.eye(len(metric)) - _DISCOUNT * landing, metric - metric.mean())
        mu = policy.mu - np.gradient(correction, backlogs)
        mu = (isotonic_regression(mu).x if concave else mu).clip(policy.least_mu, 1)
        change = np.abs(mu - policy.mu).mean()
        policy = replace(policy, mu=tuple(mu.tolist()))
        if change < _SETTLED_MU:
            return Iterated(policy, round_number, converged=True)
    return Iterated(policy, _MAX_ROUNDS, converged=False)
