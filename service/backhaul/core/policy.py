"""A policy: all that a decision depends on besides its slot, in the form that the kernels read."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cache, cached_property
from math import inf
from typing import Any, ClassVar, NamedTuple

import numpy as np

from backhaul.core import Floats, Records
from backhaul.core.jit.compiler import specialised
from backhaul.core.jit.linking import address_of
from backhaul.core.kernels import decisions
from backhaul.core.kernels.choice.terms import Demand, Detail, Terms
from backhaul.core.kernels.radio.ideal import IdealRadio
from backhaul.core.kernels.radio.modem import Backoff
from backhaul.core.kernels.records import Decision, Outcome, Snr, State
from backhaul.core.kernels.state.buffer import KNOT, LEAST_IDEAL_MU, LEAST_MU, Buffer
from backhaul.core.kernels.state.fairness import PLENTY, Fairness
from backhaul.core.kernels.state.feedback import patience_slots
from backhaul.core.kernels.state.outer_loop import ZERO_PER_KIND, OuterLoop
from backhaul.core.kernels.steered import ENDLESS, Rules, Waiting
from backhaul.core.kernels.steered_choice import search_band
from backhaul.core.modem.carrier import NO_BAND, Carrier
from backhaul.core.modem.data_sheet import NO_BACKOFF, DataSheet

DECISION = np.dtype([(name, np.float64) for name in Decision._fields])
FLAT = np.empty(0)
"""The subbands of a report that has none."""

_NEAREST_TO_ONE = 1e-3  # Bounds the drain that is expected at μ = 1.
_NO_MODEM = DataSheet((), 0.0)
_NO_SHARES = Fairness(weight1=1.0, weight2=1.0, share1=0.5, most_lead_bits=0.0, starving_bits=0.0)
_NO_LOOP = OuterLoop(up_db=ZERO_PER_KIND, down_db=ZERO_PER_KIND, top_rate=0.0)


class AirInterface(NamedTuple):
    """What a policy needs to know of the radio."""

    slot_symbols: float = 1.0
    """Bandwidth times slot length: the bits that a slot carries at 1 bit/s/Hz."""
    power_ratio: float = 1.0
    """Cell 2's transmit power over cell 1's."""


@dataclass(frozen=True)
class Policy:
    """Format 1: the paper's ideal radio, for the highest sum."""

    format: ClassVar[int] = 1
    least_mu: ClassVar[float] = LEAST_IDEAL_MU

    air: AirInterface
    mu: tuple[float, ...]
    """μ at evenly spaced backlogs from empty to full, straight in between. One value if there is no limit."""
    limit_bits: float | None = None
    drift_step: float = 0.0
    """Change of the μ offset in a slot, for a whole buffer of backlog above half full; 0 if not adaptive."""
    delay_target_slots: float | None = None

    @cached_property
    def radio(self) -> IdealRadio:
        return IdealRadio(self.air.power_ratio)

    @cached_property
    def rules(self) -> Rules:
        """The policy as the steered kernels read it. They also serve format 1 where a cell's data can run out."""
        return SteeredPolicy(self.air, self.mu, delay_target_slots=self.delay_target_slots).rules

    @cached_property
    def needs_state(self) -> bool:
        return self.limit_bits is not None or self.rules.fairness.most_lead_bits > 0

    @cached_property
    def buffer(self) -> Buffer:
        limit = inf if self.limit_bits is None else self.limit_bits * (1.0 / self.air.slot_symbols)
        mu = np.array(self.mu)
        backlogs = np.zeros(1) if self.limit_bits is None else np.linspace(0.0, limit, len(mu))
        # The power split is priced where the drain ends. Equal links drain log2(μ / (1 − μ)), so this is
        # the backlog from which a drain ends at each knot.
        drains_from = backlogs + np.log2(np.maximum(mu / np.maximum(1.0 - mu, _NEAREST_TO_ONE), 1.0))
        return Buffer(
            slot_symbols=self.air.slot_symbols,
            limit=limit,
            knots_per_unit=(len(mu) - 1) / limit,
            drift_step=self.drift_step / limit,
            concave=list(self.mu) == sorted(self.mu),
            knots=_knots(backlogs, mu),
            drain_knots=_knots(backlogs, np.interp(backlogs, np.maximum.accumulate(drains_from), mu)),
        )

    def decide(
        self, snr: Snr, state: State | None, rate_scale: float, waiting: Waiting = ENDLESS, subbands: Floats = FLAT
    ) -> tuple[Decision, State | None]:
        """One slot's decision, and the state after it. None is kept unless one is given or needed.

        `subbands` holds each link's SNRs in turn and then the correlations, and `snr` is then their means.
        """
        tracked, state = state is not None or self.needs_state, self._own(state)
        if self.format == 1 and min(waiting) >= PLENTY:
            decision, after = _decide_ideal()(self.radio, self.buffer, state, tracked, snr, rate_scale)
        else:
            decision, after = _decide_steered()(
                self.rules, self.buffer, state, tracked, snr, subbands, waiting, rate_scale
            )
        return decision, after if tracked else None

    def decide_each(
        self, snr: Floats, state: State | None, rate_scale: float, subbands: Floats | None = None
    ) -> tuple[Records, State | None]:
        """The same for rows of slots in turn: records of the type DECISION, and the state after the last."""
        tracked, state = state is not None or self.needs_state, self._own(state)
        rows = np.empty((len(snr), len(Decision._fields)))
        if self.format == 1:
            state = decisions.decide_each_ideal(self.radio, self.buffer, state, tracked, snr, rate_scale, rows)
        else:
            subbands = np.empty((len(snr), 0)) if subbands is None else subbands
            state = decisions.decide_each_steered(
                self.rules, self.buffer, state, tracked, snr, subbands, rate_scale, rows
            )
        return rows.view(DECISION)[:, 0], state if tracked else None

    def apply_feedback(self, state: State, outcome: Outcome) -> State:
        """The state once an earlier slot's outcome is known."""
        return _apply_feedback()(self.rules, self.buffer, state, outcome)

    def __getstate__(self) -> dict[str, Any]:
        """Without the tables that are worked out from it."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _own(self, state: State | None) -> State:
        """A state less what another policy left in it, and means nothing to this one."""
        if state is None:
            return State()
        return state._replace(mu_offset=0.0) if state.mu_offset and not self.drift_step else state


@dataclass(frozen=True)
class SteeredPolicy(Policy):
    """Format 2: a modem, shares, or both. Its margins and weights move with its state."""

    format: ClassVar[int] = 2
    least_mu: ClassVar[float] = LEAST_MU

    sheet: DataSheet | None = None
    """None for the ideal radio."""
    backoff: Backoff = NO_BACKOFF
    loop: OuterLoop = _NO_LOOP
    fairness: Fairness = _NO_SHARES
    cooperates: bool = True
    helps_a_queue: bool = False
    one_at_a_time: bool = False
    feedback_slots: int = 4
    """How late each slot's outcome is expected."""
    awaits_acks: bool = False
    carrier: Carrier | None = None
    """With one, codewords get subbands. It needs a modem."""
    overlaps: bool = True
    """Whether codewords may share subbands."""

    @cached_property
    def rules(self) -> Rules:
        return Rules(
            radio=self.radio,
            has_modem=self.sheet is not None,
            modem=(self.sheet or _NO_MODEM).modem(self.backoff, self.carrier.overhead if self.carrier else 0.0),
            band=self.carrier.band(self.sheet, self.overlaps) if self.carrier and self.sheet else NO_BAND,
            band_search=_band_search() if self.carrier else 0,
            cooperates=self.cooperates,
            helps_a_queue=self.helps_a_queue,
            one_at_a_time=self.one_at_a_time,
            fairness=self.fairness,
            loop=self.loop,
            delay_target_slots=float(self.delay_target_slots or 0),
            feedback_slots=float(self.feedback_slots),
            patience_slots=patience_slots(self.feedback_slots) if self.sheet else 0.0,
            awaits_acks=self.awaits_acks,
        )


def _knots(backlogs: Floats, mu: Floats) -> Records:
    knots, spacing = np.zeros(len(mu), KNOT), np.diff(backlogs)
    knots["backlog"], knots["mu"] = backlogs, mu
    knots["value"][1:] = np.cumsum((1.0 - (mu[1:] + mu[:-1]) / 2) * spacing)
    knots["mu_slope"][:-1] = np.diff(mu) / spacing
    return knots


_EXAMPLE, _ANY_SNR = Policy(AirInterface(), (1.0,)), Snr(0.0, 0.0, 0.0)


@cache
def _decide_ideal() -> Callable[..., tuple[Decision, State]]:
    return specialised(decisions.decide_ideal, _EXAMPLE.radio, _EXAMPLE.buffer, State(), True, _ANY_SNR, 1.0)


@cache
def _decide_steered() -> Callable[..., tuple[Decision, State]]:
    return specialised(
        decisions.decide_steered, _EXAMPLE.rules, _EXAMPLE.buffer, State(), True, _ANY_SNR, FLAT, ENDLESS, 1.0
    )


@cache
def _band_search() -> int:
    demand = Demand(1.0, inf)
    terms, detail = Terms(demand, demand, 0.0, 0.0, 0.0, 0.0, 0.0), Detail(True, True, True)
    return address_of(search_band, _EXAMPLE.rules, _EXAMPLE.buffer, State(), terms, _ANY_SNR, FLAT, True, detail)


@cache
def _apply_feedback() -> Callable[..., State]:
    return specialised(
        decisions.apply_feedback, _EXAMPLE.rules, _EXAMPLE.buffer, State(), Outcome(*[0.0] * len(Outcome._fields))
    )
