"""The outer loop (OLLA): losses raise the margins, and successes that prove something lower them."""

from typing import NamedTuple

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import replaced
from backhaul.core.kernels.choice.terms import Terms
from backhaul.core.kernels.records import Action, Codewords, Outcome, State

LEAST_MARGIN_DB, MOST_MARGIN_DB = -6.0, 12.0
BURST_DB = 0.15
"""A burst of losses lasts until the first is heard of, and raises a margin by at most this much."""

# With no losses at all, the modem may be better than was said. So a margin also falls with the square of its
# clean slots: hardly at all at first, by 0.15 dB after 2,000 slots, and by 2 dB after 4,800.
_PROBE_DB = 5.6e-11
MOST_CLEAN_SLOTS, _CLEAN_KEPT = 10_000.0, 0.8
# What has not settled falls in the same way, but to a tenth in about 400 clean slots.
_RETURN, _RETURN_SLOTS = 1e-7, 600.0
# A margin settles on successes soon after a loss, which show that it is both needed and enough.
_SETTLING_DB, _SETTLING_SLOTS = 1e-3, 150.0
# Under poor reports, fades alone move a margin as far as so many successes do. That is no outage.
_WANDER_SUCCESSES, _MOST_WANDER_DB = 700.0, 0.5
# The calibrated BLER is a sample's. A margin leaves its calibrated level only for a BLER that is this much off.
_BLER_TOLERANCE = 0.1
_SAME_RATE = 1 - 1e-6


class PerKind(NamedTuple):
    """A number for each kind of codeword that has a margin of its own."""

    exchange: float
    beam: float
    v: float


ZERO_PER_KIND = PerKind(0.0, 0.0, 0.0)


class OuterLoop(NamedTuple):
    up_db: PerKind
    """A margin's rise on a loss."""
    down_db: PerKind
    """Its fall on a success, which balances the rises at the calibrated BLER."""
    top_rate: float
    """Of the modem's highest step. 0 holds the margins still."""


class _Margin(NamedTuple):
    """One kind's part of the state."""

    now_db: float
    settled_db: float
    floor_db: float
    clean_slots: float


@inner
def with_floors(loop: OuterLoop, state: State, terms: Terms, action: Action, widths: Codewords, in_lull: bool) -> State:
    """Note what a slot's codewords can prove, for when feedback comes.

    Only one that is as large as its power allows can show that the modem is better than was said. One that is
    bounded by its data, the buffer or the top step has power to spare, and would arrive with any margin.
    """
    direct, top = action.direct1 + action.direct2, loop.top_rate
    waiting = terms.cell1.waiting if action.mode == 1.0 else terms.cell2.waiting
    tight_exchange = _is_tight(action.stored, min(top * widths.exchange, min(terms.room, waiting - direct)))
    tight_beam = _is_tight(action.drained, min(top * widths.beam, terms.drainable))
    tight_v1 = _is_tight(action.direct1, min(top * widths.v1, terms.cell1.waiting))
    tight_v2 = _is_tight(action.direct2, min(top * widths.v2, terms.cell2.waiting))
    return replaced(
        state,
        exchange_floor_db=_floor_db(state.exchange_floor_db, action.stored, tight_exchange, in_lull),
        beam_floor_db=_floor_db(state.beam_floor_db, action.drained, tight_beam, in_lull),
        v_floor_db=_floor_db(state.v_floor_db, direct, tight_v1 or tight_v2, in_lull),
    )


@inner
def _is_tight(rate: float, bound: float) -> bool:
    return 0.0 < rate < bound * _SAME_RATE


@inner
def _floor_db(before_db: float, rate: float, is_tight: bool, in_lull: bool) -> float:
    if is_tight:
        return LEAST_MARGIN_DB
    if in_lull:
        return MOST_MARGIN_DB
    return 0.0 if rate > 0.0 else min(before_db, 0.0)


@inner
def evidence_in(state: State, outcome: Outcome, blind_slots: float) -> tuple[PerKind, PerKind]:
    """1 for each kind that the slot tested, and 1 for each that failed the test.

    Some codewords had no chance, and so tell nothing: a beam of bits that never crossed, and a private codeword
    under a lost beam. Such bits may be owed by now, or may be in any beam for `blind_slots` after a lost exchange.
    """
    exchange = 1.0 if outcome.stored1 + outcome.stored2 > 0.0 else 0.0
    beam_sent = 1.0 if outcome.drained1 + outcome.drained2 > 0.0 else 0.0
    # Clean slots also begin at 0, but then the margin has never moved.
    is_blind = state.exchange_clean_slots < blind_slots and state.exchange_margin_db != 0.0
    beam = 0.0 if is_blind or state.owed1_bits + state.owed2_bits > 0.0 else beam_sent
    v = (1.0 - beam_sent * outcome.beam_lost) if outcome.direct1 + outcome.direct2 > 0.0 else 0.0
    v_lost = 1.0 if outcome.v1_lost * outcome.direct1 + outcome.v2_lost * outcome.direct2 > 0.0 else 0.0
    return PerKind(exchange, beam, v), PerKind(exchange * outcome.exchange_lost, beam * outcome.beam_lost, v * v_lost)


@inner
def with_margins(loop: OuterLoop, state: State, outcome: Outcome, blind_slots: float) -> State:
    if loop.top_rate == 0.0:
        return state
    tested, failed = evidence_in(state, outcome, blind_slots)
    up_db, down_db = loop.up_db, loop.down_db
    exchange = _Margin(
        state.exchange_margin_db, state.exchange_settled_db, state.exchange_floor_db, state.exchange_clean_slots
    )
    beam = _Margin(state.beam_margin_db, state.beam_settled_db, state.beam_floor_db, state.beam_clean_slots)
    v = _Margin(state.v_margin_db, state.v_settled_db, state.v_floor_db, state.v_clean_slots)
    exchange = _moved(exchange, tested.exchange, failed.exchange, up_db.exchange, down_db.exchange)
    beam = _moved(beam, tested.beam, failed.beam, up_db.beam, down_db.beam)
    v = _moved(v, tested.v, failed.v, up_db.v, down_db.v)
    return replaced(
        state,
        exchange_margin_db=exchange.now_db,
        beam_margin_db=beam.now_db,
        v_margin_db=v.now_db,
        exchange_settled_db=exchange.settled_db,
        beam_settled_db=beam.settled_db,
        v_settled_db=v.settled_db,
        exchange_clean_slots=exchange.clean_slots,
        beam_clean_slots=beam.clean_slots,
        v_clean_slots=v.clean_slots,
    )


@inner
def _moved(margin: _Margin, tested: float, failed: float, up_db: float, down_db: float) -> _Margin:
    now_db, settled_db, floor_db, clean_slots = margin
    if failed:
        # With exact reports one loss ends the clean slots. With poor ones some losses come at any margin, and clean
        # slots build up where they are rare, at under a quarter of the calibrated BLER.
        clean_slots = max(0.0, _CLEAN_KEPT * clean_slots - 4.0 * up_db / down_db) if down_db else 0.0
        return _Margin(min(now_db + up_db, MOST_MARGIN_DB), settled_db, floor_db, clean_slots)

    # An untested margin comes down too, or one that keeps its kind from being sent would stay for ever.
    least_db = min(settled_db, floor_db if tested else max(floor_db, 0.0))
    wander_db = min(_WANDER_SUCCESSES * down_db, _MOST_WANDER_DB)
    eagerness_db = _PROBE_DB + _RETURN * max(0.0, now_db - settled_db - wander_db)
    fall_db = tested * down_db * (1.0 + _BLER_TOLERANCE if now_db > 0.0 else 1.0 - _BLER_TOLERANCE)
    after_db = max(now_db - fall_db - eagerness_db * clean_slots * clean_slots, min(now_db, least_db))
    if floor_db < MOST_MARGIN_DB and clean_slots < _SETTLING_SLOTS:
        settled_db += tested * _SETTLING_DB
    # Slots in which the margin had nowhere to go must not make it plunge later.
    most_slots = MOST_CLEAN_SLOTS if after_db < now_db else max(clean_slots, _RETURN_SLOTS)
    return _Margin(after_db, min(settled_db, after_db), floor_db, min(clean_slots + 1.0, most_slots))
