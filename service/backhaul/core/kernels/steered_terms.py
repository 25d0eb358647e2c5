"""The terms on which a steered policy decides a slot, from its state and its queues."""

from math import inf

from backhaul.core.jit.compiler import inner
from backhaul.core.kernels.adapting import cooperates
from backhaul.core.kernels.choice.terms import Terms
from backhaul.core.kernels.radio.ideal import capacity
from backhaul.core.kernels.records import Pair, Snr
from backhaul.core.kernels.rules import Steering
from backhaul.core.kernels.state.buffer import LEAST_MU, Buffer, backlog_of, mu_at, room_in, value_of
from backhaul.core.kernels.state.delay import is_overdue, mu_nudge
from backhaul.core.kernels.state.fairness import PLENTY, demands
from backhaul.core.kernels.state.feedback import drainable_bits
from backhaul.core.kernels.state.records import Acks, PerKind, State

Waiting = Pair
"""Each cell's new data, in slots of 1 bit/s/Hz."""

ENDLESS: Waiting = (inf, inf)

# An endless buffer has no curve to steady its backlog, and once weights or margins move its μ no longer balances. So μ
# then rises by this much for each slot of 1 bit/s/Hz that is held.
_ENDLESS_RISE = 5e-4
# That keeps the buffer nearly empty, which with full queues would cost over 1%. So there the rise begins only at twice
# a working backlog. Around that, μ slopes gently: by a fraction of its distance from 0 or 1.
_WORKING_BACKLOG, _WORKING_SLOPE = 80.0, 0.25
_HURRY = 4.0  # Added to μ, so that the backlog goes before any new data.
_OUTBID = 2.0  # So that one cell forwarding beats two that send their own data at once.


@inner
def terms_of(steering: Steering, buffer: Buffer, state: State, tracked: bool, report: Snr, waiting: Waiting) -> Terms:
    """Unless `tracked`, the backlog is taken never to run short."""
    backlog, mu_offset = backlog_of(buffer, state.backlog), _mu_offset_in(steering, buffer, state, tracked, waiting)
    is_cooperating = cooperates(steering, buffer, state)
    may_exchange = is_cooperating or (steering.helps_a_queue and not is_contended(waiting))
    room = room_in(buffer, backlog) if may_exchange and not state.exchange_trust.rest_slots else 0.0
    minds_delay, passed_over_bits = keeps_delay(steering, state.acks, waiting), state.short_queue.passed_over_bits
    hurries = minds_delay and is_overdue(buffer, state.overdue_bit_slots, is_cooperating)
    usual_rate = _usual_rate(report) if hurries or passed_over_bits > 0.0 else 0.0
    if hurries and backlog > 0.0:
        room, mu_offset = 0.0, _HURRY
    elif hurries:
        room = min(room, steering.delay_target_slots * usual_rate)
    elif minds_delay:
        mu_offset += mu_nudge(buffer, state.overdue_bit_slots)
    slot_bits = usual_rate * buffer.slot_symbols
    cell1, cell2 = demands(steering.fairness, state.lead, passed_over_bits, waiting, slot_bits, report)
    if state.exchange_trust.rest_slots or state.beam_trust.rest_slots:
        clearing_mu = _clearing_mu(min(cell1.weight, cell2.weight), backlog, report)
        mu_offset = max(mu_offset, clearing_mu - mu_at(buffer, buffer.knots, 0.0, 0.0, LEAST_MU))
    (bits1, bits2), margins = drainable_bits(state.backlog, state.acks), state.margins
    return Terms(
        cell1=cell1,
        cell2=cell2,
        held_bits=state.backlog.bits,
        backlog=backlog,
        drainable=(bits1 + bits2) * (1.0 / buffer.slot_symbols) if tracked or not steering.cooperates else inf,
        room=room,
        mu_offset=mu_offset,
        value=value_of(buffer, backlog, mu_offset),
        margins_db=PerKind(margins.exchange.now_db, margins.beam.now_db, margins.v.now_db),
        may_beam=may_beam(steering, state),
        may_superpose=not state.exchange_trust.rest_slots,
    )


@inner
def _clearing_mu(weight: float, backlog: float, report: Snr) -> float:
    """At this μ the backlog goes before new data of this weight. So do its last bits, which do not fill a slot."""
    return _OUTBID * weight * (max(1.0, _usual_rate(report) / backlog) if backlog else 1.0)


@inner
def may_beam(steering: Steering, state: State) -> bool:
    return steering.beams and not state.beam_trust.rest_slots


@inner
def _usual_rate(report: Snr) -> float:
    """About what a modem gets to the macro in this slot."""
    return capacity(0.5 * (report.cell1 + report.cell2))


@inner
def keeps_delay(steering: Steering, acks: Acks, waiting: Waiting) -> bool:
    """With no feedback, shares or traffic, calibration has met the target, and hurrying would void the guarantee."""
    is_disturbed = acks.listening_slots > 0.0 or steering.fairness.most_lead_bits > 0.0 or not is_contended(waiting)
    return steering.delay_target_slots > 0.0 and is_disturbed


@inner
def _mu_offset_in(steering: Steering, buffer: Buffer, state: State, tracked: bool, waiting: Waiting) -> float:
    empty_mu, backlog = mu_at(buffer, buffer.knots, 0.0, 0.0, LEAST_MU), backlog_of(buffer, state.backlog)
    mu_offset = state.backlog.mu_offset
    if not is_contended(waiting):
        mu_offset += state.short_queue.mu_offset + (_ENDLESS_RISE * backlog if buffer.limit == inf else 0.0)
    elif buffer.limit == inf and tracked and steering.keeps_a_reserve:
        mu_offset += _WORKING_SLOPE * min(empty_mu, 1.0 - empty_mu) * (backlog * (1.0 / _WORKING_BACKLOG) - 1.0)
        mu_offset += _ENDLESS_RISE * max(0.0, backlog - 2.0 * _WORKING_BACKLOG)
    return max(mu_offset, LEAST_MU - empty_mu)


@inner
def is_contended(waiting: Waiting) -> bool:
    return min(waiting[0], waiting[1]) >= PLENTY
