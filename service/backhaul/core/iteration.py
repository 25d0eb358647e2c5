"""The best μ(backlog) for independent slots, by policy iteration."""

from dataclasses import replace

import numpy as np
from scipy.optimize import isotonic_regression

from backhaul.core import Floats
from backhaul.core.kernels import replay, slot
from backhaul.core.policy import KNOTS, Link, Policy

_ROUNDS = 10
_DISCOUNT = 1 - 1e-6  # Keeps the equations solvable where some backlogs are never left.


def iterate_policy(snr: Floats, link: Link, mu: float, limit_bits: float) -> Policy:
    """The policy for slots drawn from the rows of `snr`, starting from a line through the paper's `mu`.

    The value V is right when the mean best metric is the same from every backlog. Each round solves for
    the correction to V that would level it, and keeps V concave.
    """
    reach = 0.6 * min(1 - mu, max(mu - 0.5, 0.02))
    curve = np.linspace(mu - reach, mu + reach, KNOTS).clip(0.5, 1)
    policy = Policy(link, tuple(curve.tolist()), limit_bits)
    for _ in range(_ROUNDS):
        metric, landing = (sums / len(snr) for sums in replay.step_from_knots(policy.rule, policy.curve, snr))
        correction = np.linalg.solve(np.eye(KNOTS) - _DISCOUNT * landing, metric - metric.mean())
        curve = isotonic_regression(curve - np.gradient(correction, policy.curve[:, slot.KNOT])).x.clip(0.5, 1)
        policy = replace(policy, mu=tuple(curve.tolist()))
    return policy
