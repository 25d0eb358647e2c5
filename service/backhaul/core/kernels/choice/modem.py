"""Which of a modem's actions to take. Every action that could be the best is scored, a lane each."""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import LANES, best_lane, lane_of, load, replaced, scratch, spread, store, where
from backhaul.core.kernels.choice.terms import (
    Demand,
    Detail,
    Terms,
    best_alone,
    best_forwarding,
    best_mode,
    exchanging,
    mirrored,
    worth_of_draining,
    worth_of_sending,
    worth_of_storing,
)
from backhaul.core.kernels.radio.modem import (
    Backoff,
    Modem,
    Steps,
    at_step_within,
    beam_power,
    distorted,
    exchange_share,
    private_powers,
    step_carrying,
    step_within,
)
from backhaul.core.kernels.records import SILENCE, Action, Choice, Snr
from backhaul.core.kernels.state.buffer import TIE, Buffer

_RAISINGS = np.geomspace(1.0, 1.5, LANES)


class _Sender(NamedTuple):
    """One cell in mode 3."""

    demand: Demand
    link: float
    """Its full power at the macro, beside the noise and the distortion of both cells."""


@inner
def choose_with_modem(
    modem: Modem, backoff: Backoff, buffer: Buffer, terms: Terms, snr: Snr, back: float, detail: Detail
) -> Choice:
    """`snr` is the channel to plan for, and `back` its SNR from cell 2 to cell 1."""
    # Between like cells, the one with the better link to the macro exchanges.
    alike = _only_the_sum(modem, terms) and snr.between == back
    worse1, worse2 = alike and snr.cell1 < snr.cell2, alike and snr.cell2 < snr.cell1
    mode1 = mode2 = SILENCE, -inf
    for from_cell1 in (snr.cell1 >= snr.cell2, snr.cell1 < snr.cell2):
        worse = worse1 if from_cell1 else worse2
        if detail.metrics or (terms.room > 0.0 and not worse):
            macro, between = where(from_cell1, (snr.cell1, snr.between), (snr.cell2, back))
            mode = _best_exchange(modem, backoff, buffer, terms, from_cell1, macro, between)
            if detail.powers:
                mode = _sharing_slack(modem, backoff, mode[0], between), mode[1]
            mode1, mode2 = where(from_cell1, (mode, mode2), (mode1, mode))

    alone1 = rate_alone(modem, backoff.alone, snr.cell1)
    alone2 = rate_alone(modem, backoff.alone, snr.cell2)
    alone, alone_score = best_alone(terms, snr, alone1, alone2)
    per_noise = 1.0 / (1.0 + modem.evm * (snr.cell1 + snr.cell2))
    cell1, cell2 = _Sender(terms.cell1, snr.cell1 * per_noise), _Sender(terms.cell2, snr.cell2 * per_noise)
    strong, weak = where(snr.cell1 >= snr.cell2, (cell1, cell2), (cell2, cell1))
    together, score = _best_together(modem, backoff, buffer, terms, strong, weak, detail)
    together = where(snr.cell1 >= snr.cell2, together, mirrored(together))
    mode3 = where(score > alone_score + TIE, (together, score), (alone, alone_score))
    if not terms.may_beam:
        forwarding = best_forwarding(buffer, terms, alone1, alone2)
        mode3 = where(forwarding[1] > mode3[1] + TIE, forwarding, mode3)
    choice = best_mode(
        terms.held_bits, where(worse1, (SILENCE, -inf), mode1), where(worse2, (SILENCE, -inf), mode2), mode3
    )
    return replaced(choice, metric1=mode1[1], metric2=mode2[1])


@inner
def _only_the_sum(modem: Modem, terms: Terms) -> bool:
    """Whether the cells' data is worth the same, and cannot run out."""
    most = 2.0 * modem.steps.rates[modem.steps.size - 1]
    return bool(terms.cell1.weight == terms.cell2.weight and min(terms.cell1.waiting, terms.cell2.waiting) >= most)


@inner
def rate_alone(modem: Modem, margin: float, snr: float) -> float:
    return float(modem.steps.rates[step_within(modem.steps, distorted(modem, snr) / margin)])


@inner
def _best_exchange(
    modem: Modem, backoff: Backoff, buffer: Buffer, terms: Terms, from_cell1: bool, macro: float, between: float
) -> tuple[Action, float]:
    """Each step of the private codeword leaves some power for the exchange, and that sets the exchange's step."""
    steps, demand = modem.steps, terms.cell1 if from_cell1 else terms.cell2
    weaker_link, full_sinr = distorted(modem, min(macro, between)), distorted(modem, between) / backoff.exchange
    top_step = step_within(steps, full_sinr) if terms.room > 0.0 else 0
    best = spread((-inf, 0.0, 0.0, 0.0), load(steps.rates))
    for first in range(0, steps.size, LANES):
        if steps.min_sinrs[first] * backoff.over_exchange > weaker_link:
            break
        share = exchange_share(load(steps.min_sinrs[first:]) * backoff.over_exchange, weaker_link)
        direct = min(load(steps.rates[first:]), demand.waiting)
        rate = at_step_within(steps, top_step, steps.rates, share * full_sinr, 1.0)
        stored = min(rate, min(terms.room, demand.waiting - direct))
        score = backoff.exchange_success * (demand.weight * direct + worth_of_storing(buffer, terms, demand, stored))
        best = where((share >= 0.0) & (score > best[0]), (score, share, direct, stored), best)
    metric, best_share, best_direct, best_stored = lane_of(best, best_lane(best[0]))
    return exchanging(from_cell1, best_share, 0.0, best_direct, best_stored), metric


@inner
def _sharing_slack(modem: Modem, backoff: Backoff, action: Action, between: float) -> Action:
    """The exchange has all the slack so far. Half of it, in dB, goes to the private codeword."""
    most_share, direct = action.alpha + action.beta, action.direct1 + action.direct2
    least_share = modem.steps.min_sinrs[step_carrying(modem.steps, action.stored)] / (
        distorted(modem, between) / backoff.exchange
    )
    share = where(direct > 0.0, where(action.stored > 0.0, sqrt(most_share * least_share), 0.0), 1.0)
    return exchanging(action.mode == 1.0, share, 1.0 - share, direct, action.stored)


@inner
def _best_together(
    modem: Modem, backoff: Backoff, buffer: Buffer, terms: Terms, strong: _Sender, weak: _Sender, detail: Detail
) -> tuple[Action, float]:
    """Each pair of private codewords has its least powers. The rest goes to the beam, and sets the beam's step.

    In the action, cell 1 stands for the stronger cell.
    """
    steps, menu = modem.steps, modem.best_pairs if _only_the_sum(modem, terms) else modem.pairs
    full_sinr = beam_power(strong.link, weak.link, max(0.0, backoff.coherence)) / backoff.beam
    top_step = step_within(steps, full_sinr) if terms.drainable > 0.0 and terms.may_beam else 0
    beam_worths = scratch()
    for first in range(0, top_step + 1, LANES):
        drained = min(min(load(steps.rates[first:]), steps.rates[top_step]), terms.drainable)
        store(beam_worths, first, worth_of_draining(buffer, terms, drained))
    beam_worths[0] = -inf

    least_backoff = min(1.0, backoff.first) * min(1.0, backoff.last)
    best = spread((-inf, 0.0, 0.0, 1.0), load(steps.rates))
    for row in range(len(menu)):
        pairs = menu[row]
        least_power = least_backoff * ((1.0 + pairs["first_sinr"][0]) * (1.0 + pairs["last_sinr"][0]) - 1.0)
        if least_power > strong.link + weak.link:
            break
        while steps.min_sinrs[top_step] * (1.0 + least_power) > full_sinr:
            top_step -= 1
        strong_power, weak_power = _powers_for(pairs, backoff)
        strong_left, weak_left = strong.link - strong_power, weak.link - weak_power
        noise = (1.0 + strong_power + weak_power) * backoff.beam
        power = beam_power(strong_left, weak_left, backoff.coherence)
        private = worth_of_sending(strong.demand, load(pairs["strong_rate"]))
        private += worth_of_sending(weak.demand, load(pairs["weak_rate"]))
        with_beam = backoff.beam_success * (private + at_step_within(steps, top_step, beam_worths, power, noise))
        without_beam = backoff.pair_success * private
        scored = max(without_beam, with_beam), float(row), where(with_beam > without_beam, power, 0.0), noise
        best = where((min(strong_left, weak_left) >= 0.0) & (scored[0] > best[0]), scored, best)

    lane = best_lane(best[0])
    score, best_row, best_power, best_noise = lane_of(best, lane)
    drained = min(steps.rates[step_within(steps, best_power / best_noise)], terms.drainable)
    pairs = menu[int(best_row)]
    strong_rate = min(pairs["strong_rate"][lane], strong.demand.waiting)
    weak_rate = min(pairs["weak_rate"][lane], weak.demand.waiting)
    first_decoded = where(min(strong_rate, weak_rate) > 0.0, 2.0 - pairs["strong_first"][lane], 0.0)
    action = replaced(SILENCE, direct1=strong_rate, direct2=weak_rate, drained=drained, first_decoded=first_decoded)
    if detail.powers:
        action = _with_powers(action, lane_of(_powers_for(pairs, backoff), lane), steps, backoff, strong, weak)
    return action, score


@inner
def _powers_for(pairs: np.void, backoff: Backoff) -> tuple[float, float]:
    first_sinr, last_sinr = load(pairs["first_sinr"]) * backoff.first, load(pairs["last_sinr"]) * backoff.last
    return private_powers(first_sinr, last_sinr, load(pairs["strong_first"]))


@inner
def _with_powers(
    action: Action, least_powers: tuple[float, float], steps: Steps, backoff: Backoff, strong: _Sender, weak: _Sender
) -> Action:
    """Power that no codeword needs is shared out as margin."""
    strong_rate = action.direct1
    weak_rate = action.direct2
    drained = action.drained
    first_decoded = action.first_decoded
    strong_share = where(strong_rate > 0.0, least_powers[0] / strong.link, 0.0)
    weak_share = where(weak_rate > 0.0, least_powers[1] / weak.link, 0.0)
    if drained > 0.0:
        need = steps.min_sinrs[step_carrying(steps, drained)] * backoff.beam
        raised = _raised_under_beam(strong_share, weak_share, strong.link, weak.link, backoff.coherence, need)
        strong_share, weak_share = strong_share * raised, weak_share * raised
        action = replaced(action, alpha=1.0 - strong_share, beta=1.0 - weak_share)
    elif first_decoded == 1.0:
        strong_share, weak_share = 1.0, min(1.0, weak_share / sqrt(strong_share))
    elif first_decoded == 2.0:
        strong_share, weak_share = min(1.0, strong_share / sqrt(weak_share)), 1.0
    else:
        strong_share, weak_share = where(strong_rate > 0.0, 1.0, 0.0), where(weak_rate > 0.0, 1.0, 0.0)
    return replaced(action, private_share1=strong_share, private_share2=weak_share)


@inner
def _raised_under_beam(
    strong_share: float, weak_share: float, strong_link: float, weak_link: float, coherence: float, need: float
) -> float:
    """A factor for both private codewords that leaves the beam about half of its slack, in dB."""
    factors: float = load(_RAISINGS)
    strong_power, weak_power = strong_share * strong_link * factors, weak_share * weak_link * factors
    strong_left, weak_left = strong_link - strong_power, weak_link - weak_power
    as_slack = beam_power(strong_left, weak_left, coherence) >= need * factors * (1.0 + strong_power + weak_power)
    return lane_of(factors, best_lane(where(as_slack & (min(strong_left, weak_left) >= 0.0), factors, 0.0)))
