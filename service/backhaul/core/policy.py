"""A policy: μ as a function of the backlog, in the form that the kernels read and the store keeps."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from backhaul.core import Floats, Records
from backhaul.core.kernels import specialised
from backhaul.core.kernels.decisions import decide_slot, decide_slots
from backhaul.core.kernels.ideal import IdealRadio
from backhaul.core.kernels.records import Decision, Snr, State
from backhaul.core.kernels.value import KNOT, Buffer

DECISION = np.dtype([(name, np.float64) for name in Decision._fields])

_NEAREST_TO_ONE = 1e-3  # Bounds the drain that is expected at μ = 1.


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

    @property
    def least_mu(self) -> float:
        """Below this, a beam would never be worth its power."""
        return 0.5

    @cached_property
    def radio(self) -> IdealRadio:
        return IdealRadio(self.link.power_ratio)

    @cached_property
    def buffer(self) -> Buffer:
        limit = inf if self.limit_bits is None else self.limit_bits * (1.0 / self.link.slot_symbols)
        mu = np.array(self.mu)
        backlogs = np.zeros(1) if self.limit_bits is None else np.linspace(0.0, limit, len(mu))
        # The power split is priced where the drain ends. Equal links drain log2(μ / (1 − μ)), so this is
        # the backlog from which a drain ends at each knot.
        drains_from = backlogs + np.log2(np.maximum(mu / np.maximum(1.0 - mu, _NEAREST_TO_ONE), 1.0))
        return Buffer(
            slot_symbols=self.link.slot_symbols,
            limit=limit,
            knots_per_unit=(len(mu) - 1) / limit,
            drift_step=self.drift_step / limit,
            concave=list(self.mu) == sorted(self.mu),
            knots=_knots(backlogs, mu),
            drain_knots=_knots(backlogs, np.interp(backlogs, np.maximum.accumulate(drains_from), mu)),
        )

    def decide(self, snr: Snr, state: State | None, rate_scale: float) -> tuple[Decision, State | None]:
        """One slot's decision, and the state after it. Theorem 1 if there is neither a buffer nor a state."""
        tracked = state is not None or self.limit_bits is not None
        decision, after = self._decide_slot(self.radio, self.buffer, self._own(state), tracked, snr, rate_scale)
        return decision, after if tracked else None

    def decide_each(self, snr: Floats, state: State | None, rate_scale: float) -> tuple[Records, State | None]:
        """The same for rows of slots in turn: records of the type DECISION, and the state after the last."""
        tracked = state is not None or self.limit_bits is not None
        rows = np.empty((len(snr), len(Decision._fields)))
        after = decide_slots(self.radio, self.buffer, self._own(state), tracked, snr, rate_scale, rows)
        return rows.view(DECISION)[:, 0], after if tracked else None

    def to_document(self) -> dict[str, Any]:
        return {"format": 1, **asdict(self)}

    @staticmethod
    def from_document(document: Mapping[str, Any]) -> "Policy":
        fields = dict(document)
        if (read := _READERS.get(found := fields.pop("format"))) is None:
            raise ValueError(f"policy format {found} is not one that this release reads")
        return read(**fields)

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, which includes machine code."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def _decide_slot(self) -> Callable[..., tuple[Decision, State]]:
        return specialised(decide_slot, self.radio, self.buffer, State(), True, Snr(0.0, 0.0, 0.0), 1.0)

    def _own(self, state: State | None) -> State:
        """A state less what another policy left in it, and means nothing to this one."""
        if state is None:
            return State()
        return state._replace(mu_offset=0.0) if state.mu_offset and not self.drift_step else state


def _knots(backlogs: Floats, mu: Floats) -> Records:
    knots, spacing = np.zeros(len(mu), KNOT), np.diff(backlogs)
    knots["backlog"], knots["mu"] = backlogs, mu
    knots["value"][1:] = np.cumsum((1.0 - (mu[1:] + mu[:-1]) / 2) * spacing)
    knots["mu_slope"][:-1] = np.diff(mu) / spacing
    return knots


def _read_ideal(link: dict[str, float], mu: list[float], limit_bits: float | None, drift_step: float) -> Policy:
    return Policy(Link(**link), tuple(mu), limit_bits, drift_step)


_READERS: dict[int, Callable[..., Policy]] = {1: _read_ideal}
