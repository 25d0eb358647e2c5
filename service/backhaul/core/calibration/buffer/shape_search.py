"""Searches among shapes, for what policy iteration cannot do: correlated slots, and a delay target."""

from collections.abc import Mapping
from math import log
from typing import Any

import numpy as np
from scipy.optimize import minimize

from backhaul.core import Floats
from backhaul.core.calibration.buffer.curves import Curves, Shape
from backhaul.core.calibration.replayer import Replayer, Score
from backhaul.core.policy import Policy

# Nelder-Mead ends once its corners agree to this share of the first steps and of cooperation's gain.
_NELDER_MEAD: dict[str, Any] = {"xatol": 0.3, "fatol": 3e-4}
_LEAST_MU_STEP, _LOG_STEP = 0.005, 0.5
# A delay past its target is priced above what it can buy, which is most for a short target: as a share of the
# gain, for each unit of its logarithm.
_DELAY_PRICE, _SHORT_DELAY_PRICE = 0.2, 4.0
_SURVEYED_EXCHANGES = (1, 0.7, 0.5, 1 / 8, 1 / 256)


def survey(curves: Curves, replayer: Replayer, limit_bits: float) -> dict[Shape, Score]:
    """Flat curves with small limits, which is where the shortest delays are."""
    mu = curves.endless.mu
    below = mu - curves.endless.policy.least_mu
    shapes = [
        Shape(level, level, 0.0, log(min(limit_bits, exchanges * curves.exchange_bits)))
        for level in (mu - below / 2, mu - below / 4, mu, mu + (1 - mu) / 4)
        for exchanges in _SURVEYED_EXCHANGES
    ]
    return {shape: replayer.score(curves.shaped(shape, limit_bits)) for shape in shapes}


def search(
    curves: Curves,
    replayer: Replayer,
    guess: Shape,
    limit_bits: float,
    target_slots: float | None = None,
    surveyed: Mapping[Shape, Score] | None = None,
) -> Policy:
    """Nelder-Mead, from the guess or a better shape among those surveyed. With a target, the limit may shrink."""
    endless, scores = curves.endless, dict(surveyed or {})
    gain = max(endless.rates.capacity - endless.apart, 1e-12)

    def cost(shape: Shape) -> float:
        if shape not in scores:
            scores[shape] = replayer.score(curves.shaped(shape, limit_bits))
        capacity, delay_slots = scores[shape]
        if target_slots is None or delay_slots <= target_slots:
            return -capacity / gain
        price = _DELAY_PRICE + _SHORT_DELAY_PRICE / target_slots**2
        return -capacity / gain + price * log(delay_slots / target_slots)

    start = min([guess, *scores], key=cost)
    mu_step = max(_LEAST_MU_STEP, curves.reach(endless.mu) / 2)
    steps = [Shape(-mu_step, 0, 0, 0), Shape(0, mu_step, 0, 0), Shape(0, 0, -_LOG_STEP, 0)]
    if target_slots is not None:
        steps.append(Shape(0, 0, 0, -_LOG_STEP))

    def shape_at(point: Floats) -> Shape:
        return Shape(*(start + point @ np.array(steps)).tolist())

    def cost_at(point: Floats) -> float:
        return cost(shape_at(point))

    corners = np.vstack([np.zeros(len(steps)), np.eye(len(steps))])
    options: Any = {"initial_simplex": corners, "maxfev": curves.effort.most_rankings, **_NELDER_MEAD}
    best = minimize(cost_at, np.zeros(len(steps)), method="Nelder-Mead", options=options)
    return curves.shaped(shape_at(best.x), limit_bits)
