"""The best μ(backlog) for independent slots, by policy iteration."""

from dataclasses import replace

import numpy as np
from scipy.optimize import isotonic_regression

from backhaul.core import Floats
from backhaul.core.kernels import replay, slot
from backhaul.core.policy import Policy

_ROUNDS = 10
_DISCOUNT = 1 - 1e-6  # Keeps the equations solvable where some backlogs are never left.


def improve(policy: Policy, snr: Floats, concave: bool) -> Policy:
    """The best curve on the policy's knots, for slots drawn from the rows of `snr`.

    The value V is right when the mean best metric is the same from every backlog. Each round solves for
    the correction to V that would level it.
    """
    for _ in range(_ROUNDS):
        metric, landing = (sums / len(snr) for sums in replay.step_from_knots(policy.rule, policy.curve, snr))
        correction = np.linalg.solve(np.eye(len(metric)) - _DISCOUNT * landing, metric - metric.mean())
        mu = policy.curve[:, slot.MU] - np.gradient(correction, policy.curve[:, slot.KNOT])
        policy = replace(policy, mu=tuple((isotonic_regression(mu).x if concave else mu).clip(0.5, 1).tolist()))
    return policy
