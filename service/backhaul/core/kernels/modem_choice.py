"""Which of a modem's actions to take. Every action that could be the best is scored, a lane each."""

from math import inf
from typing import NamedTuple

from backhaul.core.kernels import inner
from backhaul.core.kernels.lanes import LANES, best_lane, lane_of, load, replaced, spread, where
from backhaul.core.kernels.modem import (
    Caution,
    Modem,
    beam_sinr,
    distorted,
    exchange_share,
    rates_within,
    step_within,
)
from backhaul.core.kernels.records import SILENCE, Action, Choice, Snr, State
from backhaul.core.kernels.terms import (
    Demand,
    Terms,
    best_alone,
    best_mode,
    exchanging,
    mirrored,
    worth_of_draining,
    worth_of_sending,
    worth_of_storing,
)
from backhaul.core.kernels.value import TIE, Buffer


class _Joint(NamedTuple):
    """A mode 3 action, for the stronger and the weaker cell."""

    score: float
    strong_power: float
    """Of its private codeword, at the macro."""
    weak_power: float
    strong_rate: float
    weak_rate: float
    strong_first: float
    drained: float


@inner
def choose_with_modem(
    modem: Modem, caution: Caution, buffer: Buffer, terms: Terms, state: State, snr: Snr, back: float
) -> Choice:
    """`snr` is the channel to plan for, and `back` its SNR from cell 2 to cell 1."""
    mode1 = _best_exchange(modem, caution, buffer, terms, True, snr.cell1, snr.between)
    mode2 = _best_exchange(modem, caution, buffer, terms, False, snr.cell2, back)

    alone1 = rate_alone(modem, caution.alone, snr.cell1)
    alone2 = rate_alone(modem, caution.alone, snr.cell2)
    alone, alone_score = best_alone(terms, snr, alone1, alone2)
    in_order = snr.cell1 >= snr.cell2
    strong, weak = where(in_order, (terms.cell1, terms.cell2), (terms.cell2, terms.cell1))
    together, score = _best_together(
        modem, caution, buffer, terms, strong, weak, max(snr.cell1, snr.cell2), min(snr.cell1, snr.cell2)
    )
    together = together if in_order else mirrored(together)
    return best_mode(state, mode1, mode2, where(score > alone_score + TIE, (together, score), (alone, alone_score)))


@inner
def rate_alone(modem: Modem, margin: float, snr: float) -> float:
    return float(modem.steps.rates[step_within(modem.steps, distorted(modem, snr) / margin)])


@inner
def _best_exchange(
    modem: Modem, caution: Caution, buffer: Buffer, terms: Terms, from_cell1: bool, macro: float, between: float
) -> tuple[Action, float]:
    """Each step of the private codeword leaves some power for the exchange, and that sets the exchange's step."""
    steps, demand = modem.steps, terms.cell1 if from_cell1 else terms.cell2
    weaker_link, full_sinr = distorted(modem, min(macro, between)), distorted(modem, between) / caution.exchange
    top_step = step_within(steps, full_sinr) if terms.room > 0.0 else 0
    best = spread((-inf, 0.0, 0.0, 0.0), load(steps.rates))
    for first in range(0, steps.size, LANES):
        if steps.needs[first] * caution.over_exchange > weaker_link:
            break
        share = exchange_share(load(steps.needs[first:]) * caution.over_exchange, weaker_link)
        direct = min(load(steps.rates[first:]), demand.waiting)
        stored = min(rates_within(steps, top_step, share * full_sinr), min(terms.room, demand.waiting - direct))
        score = demand.weight * direct + caution.exchange_chance * worth_of_storing(buffer, terms, demand, stored)
        best = where((share >= 0.0) & (score > best[0]), (score, share, direct, stored), best)
    metric, best_share, best_direct, best_stored = lane_of(best, best_lane(best[0]))
    best_share = best_share if best_direct > 0.0 else 1.0
    return exchanging(from_cell1, best_share, 1.0 - best_share, best_direct, best_stored), metric


@inner
def _best_together(
    modem: Modem,
    caution: Caution,
    buffer: Buffer,
    terms: Terms,
    strong: Demand,
    weak: Demand,
    strong_snr: float,
    weak_snr: float,
) -> tuple[Action, float]:
    """Each pair of private codewords has its least powers. The rest goes to the beam, and sets the beam's step.

    In the action, cell 1 stands for the stronger cell.
    """
    steps, noise = modem.steps, 1.0 + modem.evm * (strong_snr + weak_snr)
    strong_link, weak_link = strong_snr / noise, weak_snr / noise
    full_sinr = beam_sinr(strong_link, weak_link, 0.0, caution.coherence) / caution.beam
    top_step = step_within(steps, full_sinr) if terms.drainable > 0.0 else 0
    only_the_sum = strong.weight == weak.weight and min(strong.waiting, weak.waiting) >= steps.rates[steps.size - 1]

    best = spread(_Joint(-inf, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0), load(steps.rates))
    for pairs in modem.best_pairs if only_the_sum else modem.pairs:
        least_power = (1.0 + pairs["first_need"][0]) * (1.0 + pairs["last_need"][0]) - 1.0
        if least_power * min(1.0, caution.first) * min(1.0, caution.last) > strong_link + weak_link:
            break
        last_power = load(pairs["last_need"]) * caution.last
        first_power = load(pairs["first_need"]) * caution.first * (1.0 + last_power)
        strong_first = load(pairs["strong_first"])
        strong_power, weak_power = where(strong_first > 0.0, (first_power, last_power), (last_power, first_power))
        strong_left, weak_left = strong_link - strong_power, weak_link - weak_power
        sinr = beam_sinr(strong_left, weak_left, first_power + last_power, caution.coherence) / caution.beam
        drained = min(rates_within(steps, top_step, sinr), terms.drainable)

        strong_rate, weak_rate = load(pairs["strong_rate"]), load(pairs["weak_rate"])
        private = worth_of_sending(strong, strong_rate) + worth_of_sending(weak, weak_rate)
        without_beam = caution.pair_chance * private
        with_beam = caution.beam_chance * (private + worth_of_draining(buffer, terms, drained))
        score, drained = where((drained > 0.0) & (with_beam > without_beam), (with_beam, drained), (without_beam, 0.0))
        joint = _Joint(score, strong_power, weak_power, strong_rate, weak_rate, strong_first, drained)
        best = where((strong_left >= 0.0) & (weak_left >= 0.0) & (score > best.score), joint, best)
    winner = lane_of(best, best_lane(best.score))
    return _sent(winner, strong, weak, strong_link, weak_link), winner.score


@inner
def _sent(joint: _Joint, strong: Demand, weak: Demand, strong_link: float, weak_link: float) -> Action:
    strong_rate, weak_rate = min(joint.strong_rate, strong.waiting), min(joint.weak_rate, weak.waiting)
    strong_share = joint.strong_power / strong_link if strong_rate > 0.0 else 0.0
    weak_share = joint.weak_power / weak_link if weak_rate > 0.0 else 0.0
    action = replaced(SILENCE, direct1=strong_rate, direct2=weak_rate, drained=joint.drained)
    if strong_rate > 0.0 and weak_rate > 0.0:
        action = replaced(action, first_decoded=1.0 if joint.strong_first > 0.0 else 2.0)
    if joint.drained > 0.0:
        action = replaced(action, alpha=1.0 - strong_share, beta=1.0 - weak_share)
    elif max(strong_share, weak_share) > 0.0:  # With no beam to feed, spare power is a margin for both.
        most = max(strong_share, weak_share)
        strong_share, weak_share = strong_share / most, weak_share / most
    return replaced(action, private_share1=strong_share, private_share2=weak_share)
