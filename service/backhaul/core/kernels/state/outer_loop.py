"""The outer loop (OLLA): losses raise the margins, and successes that prove something lower them.

Stored policies rely on these constants, so another value needs a new policy format.
"""

from math import log2
from typing import NamedTuple

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import replaced
from backhaul.core.jit.logarithm import exp2
from backhaul.core.kernels.choice.terms import Terms
from backhaul.core.kernels.radio.modem import Backoff
from backhaul.core.kernels.records import Action, Codewords, Outcome
from backhaul.core.kernels.state.records import ZERO_PER_KIND, Backlog, Margin, PerKind

LEAST_MARGIN_DB, MOST_MARGIN_DB = -6.0, 12.0  # A radio that is further off its data sheet needs a new calibration.
BURST_DB = 0.15
"""A burst of losses lasts until the first is heard of, and raises a margin by at most this much."""

# With no losses at all, the modem may be better than was said. So a margin also falls with the square of its
# clean slots: hardly at all at first, by 0.15 dB after 2,000 slots, and by 2 dB after 4,800.
_PROBE_DB = 5.6e-11
MOST_CLEAN_SLOTS = 10_000.0  # By then it has fallen through its whole range.
_CLEAN_KEPT = 0.8  # Of the clean slots, by a loss where some are expected: a few in a row end the probing.
# What has not settled falls in the same way, but to a tenth in about 400 clean slots.
_RETURN, _RETURN_SLOTS = 1e-7, 600.0
# A margin settles on successes soon after a loss, which show that it is both needed and enough.
_SETTLING_DB, _SETTLING_SLOTS = 1e-3, 150.0
# Under poor reports, fades alone move a margin as far as so many successes do. That is no outage.
_WANDER_SUCCESSES, _MOST_WANDER_DB = 700.0, 0.5
# The calibrated BLER is a sample's. A margin leaves its calibrated level only for a BLER that is this much off.
_BLER_TOLERANCE = 0.1
_SAME_RATE = 1 - 1e-6  # Allows for rounding.
_DOUBLINGS_PER_DB = log2(10) / 10
_SAFETY = 1 + 1e-9  # On each SINR, so that no rounding on the way to the radio can lose a codeword.


class OuterLoop(NamedTuple):
    up_db: PerKind[float]
    """A margin's rise on a loss."""
    down_db: PerKind[float]
    """Its fall on a success, which balances the rises at the calibrated BLER."""
    top_rate: float
    """Of the modem's highest step. 0 holds the margins still."""


NO_LOOP = OuterLoop(up_db=ZERO_PER_KIND, down_db=ZERO_PER_KIND, top_rate=0.0)


class Evidence(NamedTuple):
    """1 for each kind that a slot tested, and 1 for each that failed the test; or the sums of those over slots."""

    tested: PerKind[float]
    failed: PerKind[float]


@inner
def backoff_with(calibrated: Backoff, margins_db: PerKind[float]) -> Backoff:
    exchange, beam, v = _factor(margins_db.exchange), _factor(margins_db.beam), _factor(margins_db.v)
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
    """Probing below a true data sheet ends in one burst of losses. That is no reason to go above it."""
    return _SAFETY if 0.0 <= margin_db <= BURST_DB else _SAFETY * exp2(margin_db * _DOUBLINGS_PER_DB)


@inner
def with_floors(
    loop: OuterLoop,
    margins: PerKind[Margin],
    terms: Terms,
    action: Action,
    widths: Codewords[float],
    in_lull: bool,
    is_forwarded: bool,
) -> PerKind[Margin]:
    """Note what a slot's codewords can prove, for when feedback comes.

    Only one that is as large as its power allows can show that the modem is better than was said. One that is
    bounded by its data, the buffer or the top step has power to spare, and would arrive with any margin. Nor
    does a forwarded codeword show anything of a beam, though feedback calls it one.
    """
    direct, top = action.direct1 + action.direct2, loop.top_rate
    waiting = terms.cell1.waiting if action.mode == 1.0 else terms.cell2.waiting
    tight_exchange = _is_tight(action.stored, min(top * widths.exchange, min(terms.room, waiting - direct)))
    tight_beam = not is_forwarded and _is_tight(action.drained, min(top * widths.beam, terms.drainable))
    tight_v1 = _is_tight(action.direct1, min(top * widths.v1, terms.cell1.waiting))
    tight_v2 = _is_tight(action.direct2, min(top * widths.v2, terms.cell2.waiting))
    return PerKind(
        exchange=_with_floor(margins.exchange, action.stored, tight_exchange, in_lull),
        beam=_with_floor(margins.beam, action.drained, tight_beam, in_lull),
        v=_with_floor(margins.v, direct, tight_v1 or tight_v2, in_lull),
    )


@inner
def _is_tight(rate: float, bound: float) -> bool:
    return 0.0 < rate < bound * _SAME_RATE


@inner
def _with_floor(margin: Margin, rate: float, is_tight: bool, in_lull: bool) -> Margin:
    if is_tight:
        floor_db = LEAST_MARGIN_DB
    elif in_lull:
        floor_db = MOST_MARGIN_DB
    else:
        floor_db = 0.0 if rate > 0.0 else min(margin.floor_db, 0.0)
    return replaced(margin, floor_db=floor_db)


@inner
def evidence_in(outcome: Outcome, held: Backlog, exchange_margin: Margin, blind_slots: float) -> Evidence:
    """Some codewords had no chance, and so tell nothing.

    Those are a beam of bits that never crossed, and a private codeword under a lost beam. Such bits may be owed by
    now, or may be in any beam for `blind_slots` after a lost exchange.
    """
    sent, lost = outcome.sent, outcome.lost
    exchange = 1.0 if sent.stored[0] + sent.stored[1] > 0.0 else 0.0
    beam_sent = 1.0 if sent.drained[0] + sent.drained[1] > 0.0 else 0.0
    # Clean slots also begin at 0, but then the margin has never moved.
    is_blind = exchange_margin.clean_slots < blind_slots and exchange_margin.now_db != 0.0
    beam = 0.0 if is_blind or held.owed_bits[0] + held.owed_bits[1] > 0.0 else beam_sent
    v = (1.0 - beam_sent * lost.beam) if sent.direct[0] + sent.direct[1] > 0.0 else 0.0
    v_lost = 1.0 if lost.v1 * sent.direct[0] + lost.v2 * sent.direct[1] > 0.0 else 0.0
    return Evidence(PerKind(exchange, beam, v), PerKind(exchange * lost.exchange, beam * lost.beam, v * v_lost))


@inner
def as_forwarded(evidence: Evidence) -> Evidence:
    """Feedback calls a forwarded codeword a beam, but it is sent with the margin of a private one."""
    return Evidence(_beam_as_private(evidence.tested), _beam_as_private(evidence.failed))


@inner
def _beam_as_private(counts: PerKind[float]) -> PerKind[float]:
    return PerKind(exchange=counts.exchange, beam=0.0, v=max(counts.beam, counts.v))


@inner
def bler_of(up_db: float, down_db: float) -> float:
    """The one at which a margin's rises and falls balance."""
    return down_db / (up_db + down_db) if up_db else 0.0


@inner
def with_evidence(loop: OuterLoop, margins: PerKind[Margin], evidence: Evidence) -> PerKind[Margin]:
    if loop.top_rate == 0.0:
        return margins
    tested, failed, up_db, down_db = evidence.tested, evidence.failed, loop.up_db, loop.down_db
    return PerKind(
        exchange=moved(margins.exchange, tested.exchange, failed.exchange, up_db.exchange, down_db.exchange),
        beam=moved(margins.beam, tested.beam, failed.beam, up_db.beam, down_db.beam),
        v=moved(margins.v, tested.v, failed.v, up_db.v, down_db.v),
    )


@inner
def moved(margin: Margin, tested: float, failed: float, up_db: float, down_db: float) -> Margin:
    now_db, settled_db, floor_db, clean_slots = margin.now_db, margin.settled_db, margin.floor_db, margin.clean_slots
    if failed:
        # With exact reports one loss ends the clean slots. With poor ones some losses come at any margin, and clean
        # slots build up where they are rare, at under a quarter of the calibrated BLER.
        clean_slots = max(0.0, _CLEAN_KEPT * clean_slots - 4.0 * up_db / down_db) if down_db else 0.0
        return replaced(margin, now_db=min(now_db + up_db, MOST_MARGIN_DB), clean_slots=clean_slots)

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
    return replaced(
        margin, now_db=after_db, settled_db=min(settled_db, after_db), clean_slots=min(clean_slots + 1.0, most_slots)
    )
