"""A policy: μ as a function of the backlog, in the form that the kernels read and the store keeps."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from math import inf
from typing import Any, Self

import numpy as np

from backhaul.core import Floats
from backhaul.core.kernels import replay, slot

FORMAT = 1

State = tuple[float, float, float]
"""Cell 1's backlog in bits, cell 2's, and the offset that an adaptive policy adds to μ."""

EMPTY: State = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Link:
    """What a policy needs to know of the radio."""

    slot_symbols: float = 1.0
    """Bandwidth times slot length: the bits that a slot carries at 1 bit/s/Hz."""
    power_ratio: float = 1.0
    """Cell 2's transmit power over cell 1's."""


@dataclass(frozen=True)
class Policy:
    link: Link
    mu: tuple[float, ...]
    """μ at evenly spaced backlogs from empty to full, straight in between. One value if there is no limit."""
    limit_bits: float | None = None
    drift_step: float = 0.0
    """Change of the μ offset in a slot, for a whole buffer of backlog above half full; 0 if not adaptive."""

    @cached_property
    def rule(self) -> slot.Rule:
        limit = inf if self.limit_bits is None else self.limit_bits * (1.0 / self.link.slot_symbols)
        return slot.Rule(
            slot_symbols=self.link.slot_symbols,
            power_ratio=self.link.power_ratio,
            limit=limit,
            knots_per_unit=(len(self.mu) - 1) / limit,
            drift_step=self.drift_step / limit,
            concave=list(self.mu) == sorted(self.mu),
        )

    @cached_property
    def curve(self) -> Floats:
        curve = np.zeros((len(self.mu), 6))
        curve[:, slot.MU] = curve[:, slot.DRAIN_MU] = self.mu
        if self.limit_bits is None:
            return curve
        mu = np.array(self.mu)
        knots, spacing = np.linspace(0.0, self.rule.limit, len(mu), retstep=True)
        # The power split is priced where the drain ends. Equal links drain log2(μ / (1 − μ)), so this is
        # the backlog from which a drain ends at each knot.
        drains_from = knots + np.log2(mu / np.maximum(1.0 - mu, 1e-3)).clip(0.0)
        drain_mu = np.interp(knots, np.maximum.accumulate(drains_from), mu)
        curve[:, slot.KNOT] = knots
        curve[1:, slot.VALUE] = np.cumsum(1.0 - (mu[1:] + mu[:-1]) / 2) * spacing
        curve[:-1, slot.MU_SLOPE] = np.diff(mu) / spacing
        curve[:, slot.DRAIN_MU] = drain_mu
        curve[:-1, slot.DRAIN_MU_SLOPE] = np.diff(drain_mu) / spacing
        return curve

    def decide(self, snr: Floats, state: State | None, rate_scale: float) -> tuple[Floats, State | None]:
        """A decision for each slot in turn, and the state after the last. Theorem 1 if there is no queue."""
        tracked = state is not None or self.limit_bits is not None
        state = state or EMPTY
        if not self.drift_step:
            state = (state[0], state[1], 0.0)  # An offset left by another policy means nothing to this one.
        decisions = np.empty((len(snr), slot.DECISION_WIDTH))
        state = slot.decide_slots(self.rule, self.curve, state, tracked, snr, rate_scale, decisions)
        return decisions, state if tracked else None

    def run(self, snr: Floats, state: State = EMPTY) -> tuple[Floats, Floats, State]:
        """Run with real queues: the tally, each cell's backlog in bits after each slot, and the last state."""
        tally, history_bits = np.zeros(replay.TALLY_WIDTH), np.empty((2, len(snr)))
        return tally, history_bits, replay.run_queues(self.rule, self.curve, state, snr, tally, history_bits)

    def to_document(self) -> dict[str, Any]:
        return {"format": FORMAT, **asdict(self)}

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> Self:
        fields = dict(document)
        if (found := fields.pop("format")) != FORMAT:
            raise ValueError(f"policy format {found} is not one that this release reads")
        return cls(link=Link(**fields.pop("link")), mu=tuple(fields.pop("mu")), **fields)
