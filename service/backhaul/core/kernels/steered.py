"""One slot of a steered policy: one whose margins and weights move with its state. This is policy format 2.

Stored calibrations rely on it deciding as it does, so a different rule needs a new format.
"""

from math import inf, log2
from typing import NamedTuple

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import replaced
from backhaul.core.jit.logarithm import exp2
from backhaul.core.kernels.choice.modem import choose_with_modem, rate_alone
from backhaul.core.kernels.choice.relay import choose_relaying
from backhaul.core.kernels.choice.terms import Detail, Terms
from backhaul.core.kernels.choice.weighted import choose_weighted
from backhaul.core.kernels.radio.ideal import IdealRadio, capacity
from backhaul.core.kernels.radio.modem import Backoff, Modem, planned
from backhaul.core.kernels.records import Action, Choice, Outcome, Snr, State
from backhaul.core.kernels.state.backlog import after_sending
from backhaul.core.kernels.state.buffer import LEAST_MU, Buffer, backlog_of, mu_at, room_in, value_of
from backhaul.core.kernels.state.fairness import PLENTY, Fairness, after_serving, demands, faded, with_lead
from backhaul.core.kernels.state.feedback import OuterLoop, settled, with_losses, with_margins

Waiting = tuple[float, float]
"""Each cell's new data, in slots of 1 bit/s/Hz."""

ENDLESS: Waiting = (inf, inf)

_DOUBLINGS_PER_DB = log2(10) / 10
_SAFETY = 1 + 1e-9  # On each SINR, so that no rounding on the way to the radio can lose a codeword.
# An endless buffer has no curve to steady its backlog, and once the weights move its μ no longer balances. So μ
# then rises by this much for each slot of 1 bit/s/Hz that is held.
_ENDLESS_RISE = 5e-4
_TRAFFIC_STEP, _TRAFFIC_LIMIT = 0.002, 80.0  # As for an adaptive policy. More buffer would add only delay.


class Rules(NamedTuple):
    radio: IdealRadio
    has_modem: bool
    modem: Modem
    cooperates: bool
    """Whether the cells may exchange data."""
    helps_a_queue: bool
    """Whether they may all the same while a queue is short, when they send in other proportions than calibrated."""
    one_at_a_time: bool
    fairness: Fairness
    loop: OuterLoop


@inner
def choose(
    rules: Rules, buffer: Buffer, state: State, tracked: bool, report: Snr, waiting: Waiting, detail: Detail
) -> Choice:
    """Unless `tracked`, the backlog is taken never to run short."""
    terms, back = terms_of(rules, buffer, state, tracked, waiting), report.between * rules.radio.power_ratio
    if not rules.has_modem:
        if not rules.one_at_a_time:
            return choose_weighted(rules.radio, buffer, terms, state, report, detail)
        rates = Snr(capacity(report.between), capacity(report.cell1), capacity(report.cell2))
        return choose_relaying(buffer, terms, state, report, rates, capacity(back))

    modem, backoff = rules.modem, _backoff_in(rules.modem.backoff, state)
    snr = Snr(
        planned(backoff.between, report.between),
        planned(backoff.cell1, report.cell1),
        planned(backoff.cell2, report.cell2),
    )
    back = snr.between * rules.radio.power_ratio
    if not rules.one_at_a_time:
        return choose_with_modem(modem, backoff, buffer, terms, state, snr, back, detail)
    rates = Snr(
        rate_alone(modem, backoff.exchange, snr.between),
        rate_alone(modem, backoff.alone, snr.cell1),
        rate_alone(modem, backoff.alone, snr.cell2),
    )
    return choose_relaying(buffer, terms, state, snr, rates, rate_alone(modem, backoff.exchange, back))


@inner
def terms_of(rules: Rules, buffer: Buffer, state: State, tracked: bool, waiting: Waiting) -> Terms:
    backlog, mu_offset = backlog_of(buffer, state), mu_offset_in(rules, buffer, state, waiting)
    may_exchange = rules.cooperates or (rules.helps_a_queue and not _contended(waiting))
    cell1, cell2 = demands(rules.fairness, state, waiting[0], waiting[1])
    return Terms(
        cell1=cell1,
        cell2=cell2,
        backlog=backlog,
        drainable=backlog if tracked or not rules.cooperates else inf,
        room=room_in(buffer, backlog) if may_exchange else 0.0,
        mu_offset=mu_offset,
        value=value_of(buffer, backlog, mu_offset),
    )


@inner
def mu_offset_in(rules: Rules, buffer: Buffer, state: State, waiting: Waiting) -> float:
    mu_offset = state.mu_offset if _contended(waiting) else state.mu_offset + state.traffic_mu_offset
    if buffer.limit == inf and (rules.fairness.most_lead_bits > 0.0 or not _contended(waiting)):
        mu_offset += _ENDLESS_RISE * backlog_of(buffer, state)
    return max(mu_offset, LEAST_MU - mu_at(buffer, buffer.knots, 0.0, 0.0, LEAST_MU))


@inner
def _contended(waiting: Waiting) -> bool:
    return min(waiting[0], waiting[1]) >= PLENTY


@inner
def _backoff_in(calibrated: Backoff, state: State) -> Backoff:
    exchange, beam, v = _factor(state.exchange_margin_db), _factor(state.beam_margin_db), _factor(state.v_margin_db)
    return replaced(
        calibrated,
        alone=calibrated.alone * v,
        first=calibrated.first * v,
        last=calibrated.last * v,
        over_exchange=calibrated.over_exchange * v,
        exchange=calibrated.exchange * exchange,
        beam=calibrated.beam * beam,
    )


@inner
def _factor(margin_db: float) -> float:
    return _SAFETY * exp2(margin_db * _DOUBLINGS_PER_DB) if margin_db else _SAFETY


@inner
def after_deciding(rules: Rules, buffer: Buffer, state: State, action: Action, waiting: Waiting) -> State:
    """The state until more is known: as if all of the action arrives."""
    after = settled(after_sending(buffer, state, action), 0.0, 0.0)
    if max(waiting[0], waiting[1]) < PLENTY:  # Light traffic leaves the buffer empty, which says nothing of μ.
        after = replaced(after, mu_offset=state.mu_offset, traffic_mu_offset=faded(state.traffic_mu_offset))
    elif not _contended(waiting):  # One queue is long. The μ that suits it is found by keeping the buffer half full.
        fill = min(1.0, backlog_of(buffer, after) / min(buffer.limit, _TRAFFIC_LIMIT))
        offset = min(1.0, max(-1.0, state.traffic_mu_offset + _TRAFFIC_STEP * (fill - 0.5)))
        after = replaced(after, mu_offset=state.mu_offset, traffic_mu_offset=offset)
    sent1 = action.direct1 + (action.stored if action.mode == 1.0 else 0.0)
    sent2 = action.direct2 + (action.stored if action.mode == 2.0 else 0.0)
    sent1_bits, sent2_bits = sent1 * buffer.slot_symbols, sent2 * buffer.slot_symbols
    return after_serving(rules.fairness, after, sent1_bits, sent2_bits, _contended(waiting))


@inner
def after_feedback(rules: Rules, buffer: Buffer, state: State, outcome: Outcome) -> State:
    """The state once an earlier slot's outcome is known."""
    state = with_margins(rules.loop, with_losses(buffer.slot_symbols, state, outcome), outcome)
    lost1 = outcome.v1_lost * outcome.direct1 + outcome.exchange_lost * outcome.stored1
    lost2 = outcome.v2_lost * outcome.direct2 + outcome.exchange_lost * outcome.stored2
    return with_lead(rules.fairness, state, -lost1 * buffer.slot_symbols, -lost2 * buffer.slot_symbols)
