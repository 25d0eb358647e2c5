"""Decisions for a controller: choose, describe the action, and move the state."""

from backhaul.core import Floats, Records
from backhaul.core.jit.compiler import inner, kernel
from backhaul.core.jit.lanes import replaced
from backhaul.core.jit.linking import caller_of
from backhaul.core.jit.tables import write_row
from backhaul.core.kernels import steering
from backhaul.core.kernels.adapting import phy_now
from backhaul.core.kernels.choice.ideal import choose_ideal
from backhaul.core.kernels.choice.terms import Detail
from backhaul.core.kernels.radio.band import step_of, widths_of
from backhaul.core.kernels.radio.ideal import IdealRadio
from backhaul.core.kernels.records import (
    NEITHER,
    NO_ALLOCATIONS,
    NO_DECISION,
    NOT_SENT,
    Action,
    Allocations,
    Choice,
    Codewords,
    Decision,
    Outcome,
    PowerShares,
    Snr,
)
from backhaul.core.kernels.rules import Phy, Rules, Steering
from backhaul.core.kernels.slots import Links, snr_at
from backhaul.core.kernels.state.backlog import after_sending, cell1_fraction, rates_by_cell
from backhaul.core.kernels.state.buffer import LEAST_IDEAL_MU, LEAST_MU, Buffer, backlog_of, mu_at
from backhaul.core.kernels.state.feedback import settled
from backhaul.core.kernels.state.records import FRESH, State
from backhaul.core.kernels.state.watch import Watch, with_report
from backhaul.core.kernels.steered_choice import choose
from backhaul.core.kernels.steered_terms import ENDLESS, Waiting, terms_of
from backhaul.core.kernels.whole_bits import whole_fraction, whole_rate, whole_state

_NO_MCS = Codewords(NOT_SENT, NOT_SENT, NOT_SENT, NOT_SENT)
_EVERY_DETAIL = Detail(metrics=True, powers=True, finest_split=True)


@kernel
def decide_ideal(
    radio: IdealRadio, watch: Watch, buffer: Buffer, state: State, tracked: bool, snr: Snr, rate_scale: float
) -> tuple[Decision, State]:
    """Unless `tracked`, the backlog is taken never to run short, and the state stays as it is."""
    held = state.backlog
    choice = choose_ideal(radio, buffer, held, tracked, snr)
    mu = mu_at(buffer, buffer.knots, backlog_of(buffer, held), held.mu_offset, LEAST_IDEAL_MU)
    decision = _described(choice, cell1_fraction(held.bits, choice.action), mu, _NO_MCS, NO_ALLOCATIONS, rate_scale)
    if tracked:
        held = settled(after_sending(buffer, held, choice.action), NEITHER, 0.0)
        state = replaced(state, backlog=held, seen=with_report(watch, state.seen, snr))
    return decision, state


@kernel
def decide_steered(
    rules: Rules,
    buffer: Buffer,
    state: State,
    tracked: bool,
    snr: Snr,
    subbands: Records,
    waiting: Waiting,
    rate_scale: float,
) -> tuple[Decision, State]:
    """`subbands` is empty for a flat report. Otherwise `snr` holds their means."""
    phy, has_grants = rules.phy, rules.phy.band.has_carrier
    state = whole_state(state) if has_grants else state
    if tracked:
        state = replaced(state, seen=with_report(rules.steering.watch, state.seen, snr))
    terms = terms_of(rules.steering, buffer, state, tracked, snr, waiting)
    if has_grants:
        terms = replaced(terms, room=whole_rate(terms.room, buffer.slot_symbols))
    choice, allocations = choose(phy_now(rules, buffer, state), buffer, terms, snr, subbands, _EVERY_DETAIL)
    fraction1 = steering.cell1_fraction(buffer, state, choice.action, waiting)
    if has_grants:
        fraction1 = whole_fraction(fraction1, choice.action.drained * buffer.slot_symbols)
    mcs = _mcs_of(phy, allocations) if phy.has_modem else _NO_MCS
    mu = mu_at(buffer, buffer.knots, terms.backlog, terms.mu_offset, LEAST_MU)
    if tracked:
        widths = widths_of(phy.band, phy.modem.steps, allocations)
        state = steering.after_deciding(rules.steering, buffer, state, terms, choice.action, widths, fraction1, waiting)
    decision = _described(choice, fraction1, mu, mcs, allocations, rate_scale)
    return decision, whole_state(state) if has_grants else state


@kernel
def apply_feedback(rules: Steering, buffer: Buffer, state: State, outcome: Outcome) -> State:
    return steering.after_feedback(rules, buffer, state, outcome)


@kernel
def decide_each_ideal(
    radio: IdealRadio,
    watch: Watch,
    buffer: Buffer,
    state: State,
    tracked: bool,
    snr: Records,
    rate_scale: float,
    decisions: Floats,
) -> State:
    """Write a row of `decisions` for each slot, and give the state after the last."""
    for slot in range(len(snr)):
        decision, state = decide_ideal(radio, watch, buffer, state, tracked, snr_at(snr, slot), rate_scale)
        write_row(decisions, slot, decision)
    return state


_decide_steered_at = caller_of(decide_steered, example_result=(NO_DECISION, FRESH))


@kernel
def decide_each_steered(
    address: int,
    rules: Rules,
    buffer: Buffer,
    state: State,
    tracked: bool,
    reports: Links,
    rate_scale: float,
    decisions: Floats,
) -> State:
    """`address` is that of `decide_steered`, a copy of which would slow the first start."""
    for slot in range(len(reports.snr)):
        snr, subbands = snr_at(reports.snr, slot), reports.subbands[slot]
        decision, state = _decide_steered_at(
            address, (rules, buffer, state, tracked, snr, subbands, ENDLESS, rate_scale)
        )
        write_row(decisions, slot, decision)
    return state


@inner
def _mcs_of(phy: Phy, allocations: Allocations) -> Codewords[float]:
    band, steps = phy.band, phy.modem.steps
    return Codewords(
        exchange=steps.numbers[step_of(band, steps, allocations.exchange)],
        beam=steps.numbers[step_of(band, steps, allocations.beam)],
        v1=steps.numbers[step_of(band, steps, allocations.v1)],
        v2=steps.numbers[step_of(band, steps, allocations.v2)],
    )


@inner
def _described(
    choice: Choice, fraction1: float, mu: float, mcs: Codewords[float], allocations: Allocations, rate_scale: float
) -> Decision:
    # Both cells split their beam power alike, or the two signals would not add up in full.
    action, fraction2 = choice.action, 1.0 - fraction1
    return Decision(
        mode=action.mode,
        region=_region(action),
        mu=mu,
        alpha=action.alpha,
        beta=action.beta,
        cell1=PowerShares(u1=action.alpha * fraction1, u2=action.alpha * fraction2, v=action.private_share1),
        cell2=PowerShares(u1=action.beta * fraction1, u2=action.beta * fraction2, v=action.private_share2),
        metrics=(choice.metric1 * rate_scale, choice.metric2 * rate_scale, choice.metric3 * rate_scale),
        rates=rates_by_cell(action, fraction1, rate_scale),
        first_decoded=action.first_decoded,
        mcs=mcs,
        allocations=allocations,
    )


@inner
def _region(action: Action) -> float:
    """Which of K1 to K4 a split lies in, as settled by the cells that give the beam all their power."""
    if action.mode != 3.0:
        return 0.0
    if action.alpha == 1.0:
        return 2.0 if action.beta == 1.0 else 4.0
    return 3.0 if action.beta == 1.0 else 1.0
