"""What a policy with an endless buffer carries, from slots that are each decided alone."""

import numpy as np

from backhaul.core.kernels.slots import Slots
from backhaul.core.policy import Policy

_LOPSIDED_WEIGHT = 0.02  # Of the other cell's.


def rate_of(policy: Policy, slots: Slots) -> float:
    """Where its prices keep the shares and the balance."""
    return rate_from(policy.try_each(slots).metric, policy, slots)


def rate_from(metric: float, policy: Policy, slots: Slots) -> float:
    """The rate that a policy's mean metric over these slots stands for."""
    rate, fairness = max(0.0, metric / policy.mean_weight), policy.fairness
    if min(fairness.weight1, fairness.weight2) > _LOPSIDED_WEIGHT:
        return rate
    # The best prices may be too small to resolve, and others overstate. No cell sends more than its best link takes.
    between = slots.truth.by_subband("between").max(axis=1) * policy.cooperates
    for cell, power, share in (("cell1", 1.0, fairness.share1), ("cell2", policy.air.power_ratio, 1 - fairness.share1)):
        best_snr = np.maximum(slots.truth.by_subband(cell).max(axis=1), between * power)
        rate = min(rate, float(np.log2(1 + best_snr).mean()) / share) if share else rate
    return rate
