"""Gives up exchanges or beams that keep failing, whatever the reports say, and tries them again now and then.

The doubt is a CUSUM test: it rises with each loss, and falls a little with each codeword that is sent. So it needs no
word of successes. At its bound the kind rests, and each rest that a probe does not end is longer than the last.
"""

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import replaced
from backhaul.core.kernels.state.outer_loop import MOST_MARGIN_DB
from backhaul.core.kernels.state.records import Margin, PerKind, Trust

MOST_DOUBT = 30.0  # Meanwhile the outer loop adds about 1 dB, which mends what is only a little off.
LONGEST_REST = 80.0
"""This and the first are in units of the patience for feedback: 3,200 and 400 slots where that is 4 slots late."""

_FIRST_REST = 10.0  # By then a margin that an outage raised has come back, so no probe inherits it.
_REST_GROWTH = 3.0
_TOLERATED = 0.2  # Of the codewords that calibration expects to arrive.
_PROBE_DOUBT = 8.0  # So much more ends a probe.
_EXCHANGE_PROBE_DB = 6.0  # An exchange has SINR to spare for its probe. A beam has little to gain, and gets none.


@inner
def is_in_doubt(trust: Trust) -> bool:
    return trust.doubt > _PROBE_DOUBT / 2


@inner
def is_unproven(trust: Trust) -> bool:
    """It was given up, and nothing of it has arrived since."""
    return trust.last_rest_slots > 0.0 and trust.doubt >= MOST_DOUBT - _PROBE_DOUBT


@inner
def after_slot(trust: Trust, is_sent: bool, bler: float) -> Trust:
    """`bler` is the calibrated one."""
    doubt = max(0.0, trust.doubt - bler - _TOLERATED * (1.0 - bler)) if is_sent else trust.doubt
    if trust.rest_slots > 0.0:
        return replaced(trust, rest_slots=max(0.0, trust.rest_slots - 1.0))
    return Trust(doubt=doubt, rest_slots=0.0, last_rest_slots=trust.last_rest_slots if doubt else 0.0)


@inner
def to_blame(lost: float, margin: Margin, private: Margin) -> float:
    """While private codewords need a larger margin still, the fault is an outage or a poor modem, not the kind's."""
    return lost if margin.now_db >= private.now_db else 0.0


@inner
def after_losses(trust: Trust, lost: float, private_lost: float, patience_slots: float) -> Trust:
    """A rest stands still while private codewords are lost too. That is an outage, in which a probe proves nothing."""
    if trust.rest_slots > 0.0:
        return replaced(trust, rest_slots=min(trust.rest_slots + private_lost, trust.last_rest_slots))
    if trust.doubt + lost < MOST_DOUBT:
        return replaced(trust, doubt=trust.doubt + lost)
    slots = min(max(_REST_GROWTH * trust.last_rest_slots, _FIRST_REST * patience_slots), LONGEST_REST * patience_slots)
    return Trust(doubt=MOST_DOUBT - _PROBE_DOUBT, rest_slots=slots, last_rest_slots=slots)


@inner
def for_probing(exchanges: Trust, beams: Trust, margins: PerKind[Margin]) -> PerKind[Margin]:
    """While either kind rests, only private codewords test the modem. A probe starts from what they have learnt."""
    if not exchanges.rest_slots and not beams.rest_slots:
        return margins
    private = margins.v
    cautious = replaced(private, now_db=min(MOST_MARGIN_DB, private.now_db + _EXCHANGE_PROBE_DB), clean_slots=0.0)
    return PerKind(exchange=cautious if exchanges.rest_slots else margins.exchange, beam=private, v=private)
