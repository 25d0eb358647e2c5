"""The policy, written once. Single slots, batches, calibration and simulation all come through `choose`.

A slot takes the action with the most `delivered + V(backlog after)`, where V′ = 1 − μ(backlog). With a
constant μ and a backlog that never runs short, that is Theorem 1.

Stored calibrations rely on this file deciding as it does: a different rule needs a new policy format.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from backhaul.core import Floats
from backhaul.core.kernels import inner, kernel
from backhaul.core.kernels.power import Beam, beam_for_drain, best_beam, capacity

# Columns of a policy's curve, which has one row for each of its evenly spaced backlogs.
KNOT, MU, MU_SLOPE, VALUE, DRAIN_MU, DRAIN_MU_SLOPE = range(6)

# The entries of a state.
BACKLOG_1, BACKLOG_2, MU_OFFSET = range(3)
MAX_MU_OFFSET = 0.5

# Columns of a decision. A pair takes two columns, and a cell's power split (u1, u2, v) three.
MODE, REGION, WEIGHT, ALPHA, BETA, FIRST_DECODED = range(6)
SPLIT_1, SPLIT_2, METRICS, DIRECT, STORED, DRAINED, DECISION_WIDTH = 6, 9, 12, 15, 17, 19, 21

_TIE = 1e-13  # Metrics closer than this differ by rounding alone.
_HEADROOM = 1.0 - 1e-12  # Keeps the sum of two rounded backlogs within the limit.


class Rule(NamedTuple):
    """A policy's constants. Backlogs are counted in slots of 1 bit/s/Hz, each `slot_symbols` bits."""

    slot_symbols: float
    power_ratio: float  # Cell 2's transmit power over cell 1's.
    limit: float
    knots_per_unit: float
    drift_step: float  # Change of the μ offset in a slot, for each unit of backlog above half full.
    concave: bool  # Whether μ never falls as the backlog grows.


class State(NamedTuple):
    backlog1_bits: float
    backlog2_bits: float
    mu_offset: float


class Action(NamedTuple):
    mode: int
    alpha: float
    beta: float
    direct: float
    stored: float
    drained: float
    metrics: tuple[float, float, float]


@inner
def _knot_below(rule: Rule, curve: Floats, backlog: float) -> tuple[np.uint32, float]:
    """The row of the curve that covers a backlog, and how far past its knot the backlog lies."""
    backlog = min(backlog, rule.limit)
    row = np.uint32(max(backlog * rule.knots_per_unit, 0.0))  # Unsigned, so that indexing checks no sign.
    return row, backlog - curve[row, KNOT]


@inner
def _value(rule: Rule, curve: Floats, backlog: float, mu_offset: float) -> float:
    row, past = _knot_below(rule, curve, backlog)
    worth = 1.0 - curve[row, MU] - 0.5 * curve[row, MU_SLOPE] * past
    return float(curve[row, VALUE] + worth * past - mu_offset * min(backlog, rule.limit))


@inner
def _weight(rule: Rule, curve: Floats, column: int, backlog: float, mu_offset: float) -> float:
    if backlog > rule.limit:
        return 1.0
    row, past = _knot_below(rule, curve, backlog)
    return float(min(1.0, max(0.5, curve[row, column] + curve[row, column + 1] * past + mu_offset)))


@inner
def _backlog(rule: Rule, state: State) -> float:
    return (state.backlog1_bits + state.backlog2_bits) * (1.0 / rule.slot_symbols)


@inner
def _best_landing(rule: Rule, curve: Floats, backlog: float, strong: float, weak: float, beam: Beam) -> Beam:
    """Where V is not concave, a better drain than `beam` may lie anywhere: try ending at each knot."""
    best = beam.private + beam.drained + _value(rule, curve, backlog - beam.drained, 0.0)
    reach = best_beam(strong, weak, 1.0).drained
    for row in range(len(curve)):
        drained = backlog - curve[row, KNOT]
        if 0.0 < drained <= reach:
            other = beam_for_drain(strong, weak, drained)
            if other.private + drained + curve[row, VALUE] > best + _TIE:
                beam, best = other, other.private + drained + curve[row, VALUE]
    return beam


@inner
def choose(rule: Rule, curve: Floats, state: State, tracked: bool, s: float, x: float, y: float) -> Action:
    """The best action for SNRs (s, x, y). Unless `tracked`, the backlog is taken never to run short."""
    backlog, offset = _backlog(rule, state), state.mu_offset
    value_now = _value(rule, curve, backlog, offset)
    full = rule.limit * _HEADROOM

    # An exchange stores what the other cell hears beyond the macro, as far as that fits.
    room = max(0.0, full - backlog)
    least = 0.0 if tracked else -inf
    direct1, direct2, alone = capacity(x), capacity(y), capacity(x + y)
    heard1 = capacity(s)
    heard2 = heard1 if rule.power_ratio == 1.0 else capacity(s * rule.power_ratio)
    stored1 = max(least, min(heard1 - direct1, room))
    stored2 = max(least, min(heard2 - direct2, room))
    metric1 = direct1 + _value(rule, curve, backlog + stored1, offset) - value_now
    metric2 = direct2 + _value(rule, curve, backlog + stored2, offset) - value_now

    # Sending together drains what is there. Above the limit, it drains the excess whatever that costs.
    strong, weak = max(x, y), min(x, y)
    beam = best_beam(strong, weak, _weight(rule, curve, DRAIN_MU, backlog, offset))
    available = backlog if backlog <= rule.limit else backlog - full
    if tracked and (beam.drained > available or beam.drained == 0.0):
        beam = beam_for_drain(strong, weak, min(beam.drained, available))
    if not rule.concave and backlog <= rule.limit:
        beam = _best_landing(rule, curve, backlog, strong, weak, beam)
    metric3 = beam.private + beam.drained + _value(rule, curve, backlog - beam.drained, offset) - value_now
    # The guarantee rests on never scoring below no cooperation.
    if tracked and metric3 < alone - _TIE and backlog <= rule.limit:
        beam, metric3 = Beam(0.0, 0.0, alone, 0.0), alone

    metrics = (metric1, metric2, metric3)
    lead = metric1 - metric2
    first = (lead > _TIE) | ((lead >= -_TIE) & (state.backlog1_bits <= state.backlog2_bits))
    direct, stored = (direct1 if first else direct2), (stored1 if first else stored2)
    if max(metric1, metric2) > metric3 + _TIE and stored > 0.0:
        return Action(2 - first, 1.0 * first, 1.0 - first, direct, stored, 0.0, metrics)
    alpha = beam.strong_share if x >= y else beam.weak_share
    beta = beam.weak_share if x >= y else beam.strong_share
    return Action(3, alpha, beta, beam.private, 0.0, beam.drained, metrics)


@inner
def cell1_drain_share(state: State) -> float:
    """The beam carries each cell's data in proportion to its backlog, or evenly where there is none."""
    total_bits = state.backlog1_bits + state.backlog2_bits
    return state.backlog1_bits / total_bits if total_bits > 0.0 else 0.5


@inner
def direct_rates(action: Action, x: float, y: float) -> tuple[float, float, int]:
    """Each cell's direct rate, and the cell decoded first: the stronger, with the other as noise."""
    if action.mode != 3:
        return (action.direct, 0.0, 0) if action.mode == 1 else (0.0, action.direct, 0)
    private1, private2 = (1.0 - action.alpha) * x, (1.0 - action.beta) * y
    weaker = min(private1, private2)
    last = min(capacity(weaker), action.direct) if weaker > 0.0 else 0.0
    return (action.direct - last, last, 1) if private1 >= private2 else (last, action.direct - last, 2)


@inner
def advance(rule: Rule, state: State, action: Action) -> State:
    """The state after an action."""
    bits1, bits2, offset = state
    if action.mode != 3:
        bits1 += action.alpha * action.stored * rule.slot_symbols
        bits2 += action.beta * action.stored * rule.slot_symbols
    elif action.drained > 0.0:
        backlog = _backlog(rule, state)
        left = max(0.0, backlog - action.drained) / backlog
        bits1, bits2 = bits1 * left, bits2 * left
    if rule.drift_step > 0.0:
        excess = min((bits1 + bits2) / rule.slot_symbols, rule.limit) - 0.5 * rule.limit
        offset = min(MAX_MU_OFFSET, max(-MAX_MU_OFFSET, offset + rule.drift_step * excess))
    return State(bits1, bits2, offset)


@inner
def _region(alpha: float, beta: float) -> int:
    """Which of K1 to K4 a split lies in, as settled by the cells that give all their power."""
    if alpha == 1.0:
        return 2 if beta == 1.0 else 4
    return 3 if beta == 1.0 else 1


@kernel
def decide_slots(
    rule: Rule,
    curve: Floats,
    start: tuple[float, float, float],
    tracked: bool,
    snr: Floats,
    rate_scale: float,
    out: Floats,
) -> tuple[float, float, float]:
    """Write a decision for each row of `snr` into `out`, rates times `rate_scale`; return the last state."""
    state = State(*start)
    for slot in range(len(snr)):
        x, y = snr[slot, 1], snr[slot, 2]
        action = choose(rule, curve, state, tracked, snr[slot, 0], x, y)
        mode, alpha, beta = action.mode, action.alpha, action.beta
        # Both cells split their beam power alike, or the two signals would not add up in full.
        u1 = cell1_drain_share(state) if mode == 3 else alpha
        u2 = 1.0 - u1
        direct1, direct2, first_decoded = direct_rates(action, x, y)
        out[slot, MODE] = mode
        out[slot, REGION] = _region(alpha, beta) if mode == 3 else 0
        out[slot, WEIGHT] = _weight(rule, curve, MU, _backlog(rule, state), state.mu_offset)
        out[slot, ALPHA], out[slot, BETA], out[slot, FIRST_DECODED] = alpha, beta, first_decoded
        for column, share in ((SPLIT_1, alpha), (SPLIT_2, beta)):
            out[slot, column], out[slot, column + 1] = share * u1, share * u2
            out[slot, column + 2] = 1.0 - share if mode == 3 else 0.0
        for k in range(3):
            out[slot, METRICS + k] = action.metrics[k] * rate_scale
        for column, rate1, rate2 in (
            (DIRECT, direct1, direct2),
            (STORED, action.stored * u1, action.stored * u2),
            (DRAINED, action.drained * u1, action.drained * u2),
        ):
            out[slot, column], out[slot, column + 1] = rate1 * rate_scale, rate2 * rate_scale
        if tracked:
            state = advance(rule, state, action)
    return state.backlog1_bits, state.backlog2_bits, state.mu_offset
