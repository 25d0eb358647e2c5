"""The terms on which one slot is decided, and what an action scores on them.

A cell's bits count, at its weight, when they leave it. Storing a bit costs μ, and draining it refunds that. With
both weights 1 this is `delivered + V(backlog after) − V(backlog)`.
"""

from typing import NamedTuple

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import replaced, where
from backhaul.core.kernels.records import SILENCE, Action, Allocations, Choice, Pair, Snr
from backhaul.core.kernels.state.buffer import TIE, Buffer, value_of
from backhaul.core.kernels.state.records import PerKind


class Demand(NamedTuple):
    """What one cell's new data is worth, and how much of it there is, in bit/s/Hz."""

    weight: float
    waiting: float


class Detail(NamedTuple):
    """What is wanted of a choice. A replay is quicker without."""

    metrics: bool
    """Of the modes that lose, too."""
    powers: bool
    """A modem's. Without them, its shares of power are not to be used."""
    finest_split: bool
    """Of the ideal radio's power between cells of unlike weight. Without it, a slot's score may be 1e-4 short."""


class Terms(NamedTuple):
    cell1: Demand
    cell2: Demand
    held_bits: Pair
    backlog: float
    """Their sum, in slots of 1 bit/s/Hz."""
    drainable: float
    """The backlog, or no end of it where it is not tracked."""
    room: float
    mu_offset: float
    value: float
    """V(backlog)."""
    margins_db: PerKind[float]
    """The outer loop's."""
    may_beam: bool
    """If not, the backlog can only be forwarded."""
    may_superpose: bool
    """Not on a band while exchanges are given up: they may have failed because the receivers do not cancel."""


@inner
def worth_of_sending(demand: Demand, rate: float) -> float:
    return demand.weight * min(rate, demand.waiting)


@inner
def worth_of_storing(buffer: Buffer, terms: Terms, demand: Demand, stored: float) -> float:
    return (demand.weight - 1.0) * stored + value_of(buffer, terms.backlog + stored, terms.mu_offset) - terms.value


@inner
def worth_of_draining(buffer: Buffer, terms: Terms, drained: float) -> float:
    """A bit above the limit counts twice, so that it goes before any new data."""
    urgent = min(drained, max(0.0, terms.backlog - buffer.limit))
    return drained + urgent + value_of(buffer, terms.backlog - drained, terms.mu_offset) - terms.value


@inner
def exchanging(from_cell1: bool, share: float, private_share: float, direct: float, stored: float) -> Action:
    return where(
        from_cell1,
        replaced(SILENCE, mode=1.0, alpha=share, private_share1=private_share, direct1=direct, stored=stored),
        replaced(SILENCE, mode=2.0, beta=share, private_share2=private_share, direct2=direct, stored=stored),
    )


@inner
def mirrored(action: Action) -> Action:
    """A mode 3 action with the two cells' roles swapped."""
    return replaced(
        action,
        alpha=action.beta,
        beta=action.alpha,
        private_share1=action.private_share2,
        private_share2=action.private_share1,
        direct1=action.direct2,
        direct2=action.direct1,
        first_decoded=3.0 - action.first_decoded if action.first_decoded else 0.0,
    )


@inner
def best_alone(terms: Terms, snr: Snr, rate1: float, rate2: float) -> tuple[Action, float]:
    """One cell at full power, given the rate that each would have. A tie goes to the better link."""
    score1, score2 = worth_of_sending(terms.cell1, rate1), worth_of_sending(terms.cell2, rate2)
    from_cell1 = (score1 > score2) | ((score1 == score2) & (snr.cell1 >= snr.cell2))
    action = where(
        from_cell1,
        replaced(SILENCE, private_share1=1.0, direct1=min(rate1, terms.cell1.waiting)),
        replaced(SILENCE, private_share2=1.0, direct2=min(rate2, terms.cell2.waiting)),
    )
    return where(max(score1, score2) > 0.0, action, SILENCE), max(score1, score2)


@inner
def best_forwarding(buffer: Buffer, terms: Terms, rate1: float, rate2: float) -> tuple[Action, float]:
    """The cell with the higher rate carries the backlog alone."""
    drained, alpha = min(max(rate1, rate2), terms.drainable), 1.0 if rate1 >= rate2 else 0.0
    return replaced(SILENCE, alpha=alpha, beta=1.0 - alpha, drained=drained), worth_of_draining(buffer, terms, drained)


@inner
def best_mode(
    held_bits: Pair, mode1: tuple[Action, float], mode2: tuple[Action, float], mode3: tuple[Action, float]
) -> Choice:
    """Of each mode's best action and its metric. Ties go to mode 3, then to the smaller backlog, then to cell 1."""
    lead = mode1[1] - mode2[1]
    from_cell1 = (lead > TIE) | ((lead >= -TIE) & (held_bits[0] <= held_bits[1]))
    exchange, metric = where(from_cell1, mode1, mode2)
    action = where((metric > mode3[1] + TIE) & (exchange.stored > 0.0), exchange, mode3[0])
    return Choice(action, mode1[1], mode2[1], mode3[1])


@inner
def better_choice(one: tuple[Choice, Allocations], other: tuple[Choice, Allocations]) -> tuple[Choice, Allocations]:
    """Of two searches for one slot, with each mode's higher metric. A tie goes to the first."""
    first, second = one[0], other[0]
    choice, allocations = one if _score(first) + TIE >= _score(second) else other
    metric1, metric2 = max(first.metric1, second.metric1), max(first.metric2, second.metric2)
    return Choice(choice.action, metric1, metric2, max(first.metric3, second.metric3)), allocations


@inner
def _score(choice: Choice) -> float:
    return (choice.metric1, choice.metric2, choice.metric3)[int(choice.action.mode) - 1]
