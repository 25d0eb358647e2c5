"""Decisions for a controller: choose, describe the action, and move the state."""

from backhaul.core import Floats
from backhaul.core.kernels import inner, kernel
from backhaul.core.kernels.ideal import IdealRadio
from backhaul.core.kernels.ideal_choice import choose_ideal
from backhaul.core.kernels.queues import after_sending, cell1_part
from backhaul.core.kernels.records import Action, Choice, Decision, Snr, State
from backhaul.core.kernels.value import Buffer, backlog_of, mu_at


@kernel
def decide_slot(
    radio: IdealRadio, buffer: Buffer, state: State, tracked: bool, snr: Snr, rate_scale: float
) -> tuple[Decision, State]:
    """Unless `tracked`, the backlog is taken never to run short, and the state stays as it is."""
    choice = choose_ideal(radio, buffer, state, tracked, snr)
    mu = mu_at(buffer, buffer.knots, backlog_of(buffer, state), state.mu_offset)
    decision = _described(choice, cell1_part(state, choice.action), mu, rate_scale)
    return decision, after_sending(buffer, state, choice.action) if tracked else state


@kernel
def decide_slots(
    radio: IdealRadio, buffer: Buffer, state: State, tracked: bool, snr: Floats, rate_scale: float, decisions: Floats
) -> State:
    """Write a row of `decisions` for each row of `snr`, and give the state after the last."""
    for slot in range(len(snr)):
        channel = Snr(snr[slot, 0], snr[slot, 1], snr[slot, 2])
        decision, state = decide_slot(radio, buffer, state, tracked, channel, rate_scale)
        for column, value in enumerate(decision):
            decisions[slot, column] = value
    return state


@inner
def _described(choice: Choice, part1: float, mu: float, rate_scale: float) -> Decision:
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
    )


@inner
def _region(action: Action) -> float:
    """Which of K1 to K4 a split lies in, as settled by the cells that give the beam all their power."""
    if action.mode != 3.0:
        return 0.0
    if action.alpha == 1.0:
        return 2.0 if action.beta == 1.0 else 4.0
    return 3.0 if action.beta == 1.0 else 1.0
