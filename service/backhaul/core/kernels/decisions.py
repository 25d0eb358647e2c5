"""Decisions for a controller: choose, describe the action, and move the state."""

from backhaul.core import Floats
from backhaul.core.jit.compiler import inner, kernel
from backhaul.core.kernels import steered, steering
from backhaul.core.kernels.choice.ideal import choose_ideal
from backhaul.core.kernels.choice.terms import Detail
from backhaul.core.kernels.radio.band import step_of
from backhaul.core.kernels.radio.ideal import IdealRadio
from backhaul.core.kernels.records import (
    NO_GRANTS,
    NOT_SENT,
    Action,
    Choice,
    Codewords,
    Decision,
    Grants,
    Outcome,
    Snr,
    State,
)
from backhaul.core.kernels.slots import snr_at
from backhaul.core.kernels.state.backlog import after_sending, cell1_part
from backhaul.core.kernels.state.buffer import LEAST_IDEAL_MU, LEAST_MU, Buffer, backlog_of, mu_at
from backhaul.core.kernels.state.feedback import settled
from backhaul.core.kernels.steered import ENDLESS, Rules, Waiting
from backhaul.core.kernels.steered_choice import choose

_NO_MCS = Codewords(NOT_SENT, NOT_SENT, NOT_SENT, NOT_SENT)
_EVERY_DETAIL = Detail(metrics=True, powers=True, finest_split=True)


@kernel
def decide_ideal(
    radio: IdealRadio, buffer: Buffer, state: State, tracked: bool, snr: Snr, rate_scale: float
) -> tuple[Decision, State]:
    """Unless `tracked`, the backlog is taken never to run short, and the state stays as it is."""
    choice = choose_ideal(radio, buffer, state, tracked, snr)
    mu = mu_at(buffer, buffer.knots, backlog_of(buffer, state), state.mu_offset, LEAST_IDEAL_MU)
    decision = _described(choice, cell1_part(state, choice.action), mu, _NO_MCS, NO_GRANTS, rate_scale)
    return decision, settled(after_sending(buffer, state, choice.action), 0.0, 0.0, 0.0) if tracked else state


@kernel
def decide_steered(
    rules: Rules,
    buffer: Buffer,
    state: State,
    tracked: bool,
    snr: Snr,
    subbands: Floats,
    waiting: Waiting,
    rate_scale: float,
) -> tuple[Decision, State]:
    """`subbands` is empty for a flat report. Otherwise `snr` holds their means."""
    terms = steered.terms_of(rules, buffer, state, tracked, snr, waiting)
    choice, grants = choose(rules, buffer, state, terms, snr, subbands, _EVERY_DETAIL)
    action, part1 = choice.action, steering.cell1_part(buffer, state, choice.action, waiting)
    mcs = _mcs_of(rules, grants) if rules.has_modem else _NO_MCS
    mu = mu_at(buffer, buffer.knots, terms.backlog, terms.mu_offset, LEAST_MU)
    after = steering.after_deciding(rules, buffer, state, terms, action, grants, part1, waiting) if tracked else state
    return _described(choice, part1, mu, mcs, grants, rate_scale), after


@kernel
def apply_feedback(rules: Rules, buffer: Buffer, state: State, outcome: Outcome) -> State:
    return steering.after_feedback(rules, buffer, state, outcome)


@kernel
def decide_each_ideal(
    radio: IdealRadio, buffer: Buffer, state: State, tracked: bool, snr: Floats, rate_scale: float, decisions: Floats
) -> State:
    """Write a row of `decisions` for each row of `snr`, and give the state after the last."""
    for slot in range(len(snr)):
        decision, state = decide_ideal(radio, buffer, state, tracked, snr_at(snr, slot, 0), rate_scale)
        _write(decisions, slot, decision)
    return state


@kernel
def decide_each_steered(
    rules: Rules,
    buffer: Buffer,
    state: State,
    tracked: bool,
    snr: Floats,
    subbands: Floats,
    rate_scale: float,
    decisions: Floats,
) -> State:
    for slot in range(len(snr)):
        report = snr_at(snr, slot, 0)
        decision, state = decide_steered(rules, buffer, state, tracked, report, subbands[slot], ENDLESS, rate_scale)
        _write(decisions, slot, decision)
    return state


@inner
def _mcs_of(rules: Rules, grants: Grants) -> Codewords:
    band, steps = rules.band, rules.modem.steps
    return Codewords(
        exchange=steps.numbers[step_of(band, steps, grants.exchange)],
        beam=steps.numbers[step_of(band, steps, grants.beam)],
        v1=steps.numbers[step_of(band, steps, grants.v1)],
        v2=steps.numbers[step_of(band, steps, grants.v2)],
    )


@inner
def _write(decisions: Floats, slot: int, decision: Decision) -> None:
    for column, value in enumerate(decision):
        decisions[slot, column] = value


@inner
def _described(choice: Choice, part1: float, mu: float, mcs: Codewords, grants: Grants, rate_scale: float) -> Decision:
    # Both cells split their beam power alike, or the two signals would not add up in full.
    action, part2 = choice.action, 1.0 - part1
    return Decision(
        mode=action.mode,
        region=_region(action),
        mu=mu,
        alpha=action.alpha,
        beta=action.beta,
        cell1_u1=action.alpha * part1,
        cell1_u2=action.alpha * part2,
        cell1_v=action.private_share1,
        cell2_u1=action.beta * part1,
        cell2_u2=action.beta * part2,
        cell2_v=action.private_share2,
        metric1=choice.metric1 * rate_scale,
        metric2=choice.metric2 * rate_scale,
        metric3=choice.metric3 * rate_scale,
        direct1=action.direct1 * rate_scale,
        direct2=action.direct2 * rate_scale,
        stored1=action.stored * part1 * rate_scale,
        stored2=action.stored * part2 * rate_scale,
        drained1=action.drained * part1 * rate_scale,
        drained2=action.drained * part2 * rate_scale,
        first_decoded=action.first_decoded,
        exchange_mcs=mcs.exchange,
        beam_mcs=mcs.beam,
        v1_mcs=mcs.v1,
        v2_mcs=mcs.v2,
        exchange_first=grants.exchange.first,
        exchange_subbands=grants.exchange.subbands,
        beam_first=grants.beam.first,
        beam_subbands=grants.beam.subbands,
        v1_first=grants.v1.first,
        v1_subbands=grants.v1.subbands,
        v2_first=grants.v2.first,
        v2_subbands=grants.v2.subbands,
    )


@inner
def _region(action: Action) -> float:
    """Which of K1 to K4 a split lies in, as settled by the cells that give the beam all their power."""
    if action.mode != 3.0:
        return 0.0
    if action.alpha == 1.0:
        return 2.0 if action.beta == 1.0 else 4.0
    return 3.0 if action.beta == 1.0 else 1.0
