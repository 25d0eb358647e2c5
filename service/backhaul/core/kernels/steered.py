"""The terms on which a steered policy decides: one whose margins and weights move with its state."""

from math import inf
from typing import NamedTuple

from backhaul.core.jit.compiler import inner
from backhaul.core.kernels.choice.terms import Terms
from backhaul.core.kernels.radio.band import Band
from backhaul.core.kernels.radio.ideal import IdealRadio, capacity
from backhaul.core.kernels.radio.modem import Modem
from backhaul.core.kernels.records import Snr, State
from backhaul.core.kernels.state.buffer import LEAST_MU, Buffer, backlog_of, mu_at, room_in, value_of
from backhaul.core.kernels.state.delay import is_overdue, mu_nudge
from backhaul.core.kernels.state.fairness import (
    PLENTY,
    Fairness,
    demands,
)
from backhaul.core.kernels.state.feedback import drainable_bits
from backhaul.core.kernels.state.outer_loop import OuterLoop

Waiting = tuple[float, float]
"""Each cell's new data, in slots of 1 bit/s/Hz."""

ENDLESS: Waiting = (inf, inf)

# An endless buffer has no curve to steady its backlog, and once weights or margins move its μ no longer balances. So μ
# then rises by this much for each slot of 1 bit/s/Hz that is held.
_ENDLESS_RISE = 5e-4
# That keeps the buffer nearly empty, which with full queues would cost over 1%. So there the rise begins only at twice
# a working backlog. Around that, μ slopes gently: by a part of its distance from 0 or 1.
_WORKING_BACKLOG, _WORKING_SLOPE = 80.0, 0.25
_HURRY = 4.0  # Added to μ, so that the backlog goes before any new data.


class Rules(NamedTuple):
    radio: IdealRadio
    has_modem: bool
    modem: Modem
    band: Band
    band_search: int
    """With a band, the address of `search_band`. A copy of it in each kernel would slow the first start."""
    cooperates: bool
    """Whether the cells may exchange data."""
    helps_a_queue: bool
    """Whether they may all the same while a queue is short, when they send in other proportions than calibrated."""
    one_at_a_time: bool
    fairness: Fairness
    loop: OuterLoop
    delay_target_slots: float
    """0 for none."""
    feedback_slots: float
    patience_slots: float
    awaits_acks: bool
    """Whether exchanged bits stay out of the beam until they are known to have crossed."""


@inner
def terms_of(rules: Rules, buffer: Buffer, state: State, tracked: bool, report: Snr, waiting: Waiting) -> Terms:
    """Unless `tracked`, the backlog is taken never to run short."""
    backlog, mu_offset = backlog_of(buffer, state), _mu_offset_in(rules, buffer, state, tracked, waiting)
    may_exchange = rules.cooperates or (rules.helps_a_queue and not is_contended(waiting))
    room = room_in(buffer, backlog) if may_exchange else 0.0
    hurries = is_hurrying(rules, buffer, state, waiting)
    usual_rate = _usual_rate(report) if hurries or state.passed_over_bits > 0.0 else 0.0
    if hurries and backlog > 0.0:
        room, mu_offset = 0.0, _HURRY
    elif hurries:
        room = min(room, rules.delay_target_slots * usual_rate)
    elif keeps_delay(rules, state, waiting):
        mu_offset += mu_nudge(buffer, state)
    cell1, cell2 = demands(rules.fairness, state, waiting[0], waiting[1], usual_rate * buffer.slot_symbols)
    bits1, bits2 = drainable_bits(state)
    return Terms(
        cell1=cell1,
        cell2=cell2,
        backlog=backlog,
        drainable=(bits1 + bits2) * (1.0 / buffer.slot_symbols) if tracked or not rules.cooperates else inf,
        room=room,
        mu_offset=mu_offset,
        value=value_of(buffer, backlog, mu_offset),
    )


@inner
def _usual_rate(report: Snr) -> float:
    """About what a modem gets to the macro in this slot."""
    return capacity(0.5 * (report.cell1 + report.cell2))


@inner
def keeps_delay(rules: Rules, state: State, waiting: Waiting) -> bool:
    """With no feedback, shares or traffic, calibration has met the target, and hurrying would void the guarantee."""
    is_disturbed = state.listening_slots > 0.0 or rules.fairness.most_lead_bits > 0.0 or not is_contended(waiting)
    return rules.delay_target_slots > 0.0 and is_disturbed


@inner
def is_hurrying(rules: Rules, buffer: Buffer, state: State, waiting: Waiting) -> bool:
    return keeps_delay(rules, state, waiting) and is_overdue(buffer, state, rules.cooperates)


@inner
def _mu_offset_in(rules: Rules, buffer: Buffer, state: State, tracked: bool, waiting: Waiting) -> float:
    empty_mu, backlog = mu_at(buffer, buffer.knots, 0.0, 0.0, LEAST_MU), backlog_of(buffer, state)
    mu_offset = state.mu_offset
    if not is_contended(waiting):
        mu_offset += state.traffic_mu_offset + (_ENDLESS_RISE * backlog if buffer.limit == inf else 0.0)
    elif buffer.limit == inf and tracked and (rules.fairness.most_lead_bits > 0.0 or rules.awaits_acks):
        mu_offset += _WORKING_SLOPE * min(empty_mu, 1.0 - empty_mu) * (backlog * (1.0 / _WORKING_BACKLOG) - 1.0)
        mu_offset += _ENDLESS_RISE * max(0.0, backlog - 2.0 * _WORKING_BACKLOG)
    return max(mu_offset, LEAST_MU - empty_mu)


@inner
def blind_slots(rules: Rules) -> float:
    """For how long after an exchange a beam may take its bits without knowing that they crossed."""
    return 0.0 if rules.awaits_acks else rules.feedback_slots


@inner
def is_contended(waiting: Waiting) -> bool:
    return min(waiting[0], waiting[1]) >= PLENTY
