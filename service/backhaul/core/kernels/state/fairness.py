"""How the two cells' weights follow their shares and their queues.

While both have plenty waiting, a running lead tilts the weights against the cell that is ahead of its share.
Otherwise the weights follow the queues, which carries any traffic that can be carried. A short queue would then
wait long beside an overloaded one, so it gains weight for as long as it is passed over.

Without shares the lead only breaks ties, of which a modem's steps make many.
"""

from math import inf
from typing import NamedTuple

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import replaced
from backhaul.core.jit.logarithm import exp2
from backhaul.core.kernels.choice.terms import Demand
from backhaul.core.kernels.records import Pair, Snr
from backhaul.core.kernels.state.records import Lead

PLENTY = 50.0
"""So much waiting, in slots of 1 bit/s/Hz, is as good as no end: even 150 dB cannot send it in one slot."""

STARVED_SLOTS = 300.0  # A cell that has sent nothing for so long no longer holds the other back.
MOST_TILT = 6.0  # Past a factor of 64, only holding a cell back helps.

# The weights' ratio doubles this often over the lead's range: gently at first, so that fades can be waited out.
_GENTLE_DOUBLINGS, _STEEP_DOUBLINGS = 3.0, 7.0
_TILT_STEP = 0.0015  # In a slot at the lead's bound. A lead that lasts becomes a tilt within some thousand slots.
# Weights are not always enough. A cell is held back past this part of the lead's range, which shrinks as the
# tilt is used up.
_HELD_BACK, _LEAST_HELD_BACK = 0.9, 0.05
# What no longer applies is forgotten over about 500 slots, and in the end dropped, so that it leaves the replies.
_FADING, _FADED = 1 - 1 / 500, 1e-4
_LEAST_PRESSURE = 1e-3  # A few bits are still worth sending where they cost the other cell nothing.
# A queue that is passed over has its full weight once it is so many slots behind. Serving it soon takes time that
# the other may need, so that is done only once the other's queue shows that it is overloaded anyway.
_PASSED_OVER_SLOTS, _PASSED_OVER_BY_OVERLOAD_SLOTS, _OVERLOAD = 60.0, 10.0, 8 * PLENTY
_SLOTS_PER_DOUBLING, _MOST_DOUBLINGS = 2.0, 6.0  # Its weight then goes on rising; with no shares, to twice at most.
# Off the weight of the cell that is ahead. It is more than rounding, and less than what sets μ beside a tie of modes.
_TIE_BREAK = 1e-11
_ALL_SENT = 1 + 1e-9  # Allows for rounding.


class Fairness(NamedTuple):
    weight1: float
    """As calibrated. The larger of the two is 1."""
    weight2: float
    share1: float
    """Cell 1's fraction of the throughput."""
    most_lead_bits: float
    """0 if there are no shares to keep."""
    starving_bits: float
    """Less than this in a slot is nothing to speak of."""
    first_tilt: float = 0.0
    """Where the tilt settled in calibration. The weights are an endless buffer's, and a small one may need others."""
    evens_ties: bool = False
    """Only without shares."""


NO_SHARES = Fairness(weight1=1.0, weight2=1.0, share1=0.5, most_lead_bits=0.0, starving_bits=0.0)


@inner
def demands(
    fairness: Fairness, lead: Lead, passed_over_bits: float, waiting: Pair, slot_bits: float, report: Snr
) -> tuple[Demand, Demand]:
    """`slot_bits` is about what this slot can carry."""
    weight1, weight2 = fairness.weight1, fairness.weight2
    if fairness.evens_ties:
        advantage = lead.bits or report.cell1 - report.cell2  # With no state, fading tosses the coin.
        weight1, weight2 = weight1 - _TIE_BREAK * (advantage > 0.0), weight2 - _TIE_BREAK * (advantage < 0.0)
    waiting1, waiting2 = waiting
    pressure1, pressure2 = min(waiting1, PLENTY), min(waiting2, PLENTY)
    if fairness.most_lead_bits > 0.0:
        ahead = min(1.0, max(-1.0, lead.bits / fairness.most_lead_bits))
        tilted2 = weight2 * exp2(lead.tilt + ahead * (_GENTLE_DOUBLINGS + _STEEP_DOUBLINGS * ahead * ahead))
        # The mean weight stays as it is, so that μ keeps its meaning.
        share1, share2 = fairness.share1, 1.0 - fairness.share1
        scale = (share1 * weight1 + share2 * weight2) / (share1 * weight1 + share2 * tilted2)
        weight1, weight2 = weight1 * scale, tilted2 * scale
        used_up = max(0.0, lead.tilt if ahead > 0.0 else -lead.tilt) / MOST_TILT
        too_far = abs(ahead) > max(_LEAST_HELD_BACK, _HELD_BACK * (1.0 - used_up))
        if too_far and lead.starved_slots < STARVED_SLOTS and min(pressure1, pressure2) == PLENTY:
            waiting1, waiting2 = (0.0, waiting2) if ahead > 0.0 else (waiting1, 0.0)
    if pressure1 != pressure2:
        most, highest, full_ratio = max(pressure1, pressure2), max(weight1, weight2), weight2 / weight1
        weight1 *= max(pressure1 / most, _LEAST_PRESSURE)
        weight2 *= max(pressure2 / most, _LEAST_PRESSURE)
        scale = highest / max(weight1, weight2)
        weight1, weight2 = weight1 * scale, weight2 * scale
        if passed_over_bits > 0.0 and pressure1 == PLENTY:
            urgency = _urgency(fairness, passed_over_bits / ((1.0 - fairness.share1) * slot_bits), waiting1)
            weight2 = max(weight2, weight1 * full_ratio * urgency)
        elif passed_over_bits > 0.0 and pressure2 == PLENTY:
            urgency = _urgency(fairness, passed_over_bits / (fairness.share1 * slot_bits), waiting2)
            weight1 = max(weight1, weight2 / full_ratio * urgency)
    return Demand(weight1, waiting1), Demand(weight2, waiting2)


@inner
def _urgency(fairness: Fairness, behind_slots: float, others_waiting: float) -> float:
    due_slots = _PASSED_OVER_SLOTS if others_waiting < _OVERLOAD else _PASSED_OVER_BY_OVERLOAD_SLOTS
    doublings = (behind_slots - due_slots) / _SLOTS_PER_DOUBLING
    return exp2(min(doublings, _MOST_DOUBLINGS if fairness.most_lead_bits > 0.0 else 1.0))


@inner
def after_passing_over(
    fairness: Fairness, passed_over_bits: float, waiting: Pair, sent: Pair, slot_symbols: float
) -> float:
    """`waiting` and `sent` are in slots of 1 bit/s/Hz."""
    short = 0 if waiting[0] < waiting[1] else 1
    if not sent[short] * _ALL_SENT < waiting[short] < PLENTY <= waiting[1 - short]:
        return 0.0
    share = (fairness.share1, 1.0 - fairness.share1)[short]
    return max(0.0, passed_over_bits + (share * (sent[0] + sent[1]) - sent[short]) * slot_symbols)


@inner
def after_serving(fairness: Fairness, lead: Lead, sent_bits: Pair, contended: bool) -> Lead:
    """`contended` says that both cells had plenty waiting."""
    if contended and fairness.evens_ties:
        recent_bits = faded(lead.bits) if sent_bits[0] + sent_bits[1] > 0.0 else lead.bits
        return credited(fairness, Lead(bits=recent_bits, tilt=0.0, starved_slots=0.0), sent_bits)
    if not contended or fairness.most_lead_bits == 0.0:
        return Lead(bits=faded(lead.bits), tilt=faded(lead.tilt), starved_slots=0.0)
    starving = (sent_bits[1] if lead.bits > 0.0 else sent_bits[0]) < fairness.starving_bits
    starved_slots = min(lead.starved_slots + 1.0, STARVED_SLOTS) if starving else 0.0
    tilt = lead.tilt or fairness.first_tilt
    if starved_slots < STARVED_SLOTS:  # No weight would help a dead link.
        tilt = min(MOST_TILT, max(-MOST_TILT, tilt + _TILT_STEP * lead.bits / fairness.most_lead_bits))
    return replaced(credited(fairness, lead, sent_bits), tilt=tilt, starved_slots=starved_slots)


@inner
def faded(steering: float) -> float:
    """What was learnt of a state of affairs that has passed, one slot later."""
    return steering * _FADING if abs(steering) > _FADED else 0.0


@inner
def credited(fairness: Fairness, lead: Lead, sent_bits: Pair) -> Lead:
    """What would take the lead past its bound is forgiven."""
    bits = lead.bits + (1.0 - fairness.share1) * sent_bits[0] - fairness.share1 * sent_bits[1]
    most_bits = inf if fairness.evens_ties else fairness.most_lead_bits
    return replaced(lead, bits=min(most_bits, max(-most_bits, bits)))
