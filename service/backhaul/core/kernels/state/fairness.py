"""How the two cells' weights follow their shares and their queues.

While both have plenty waiting, a running lead tilts the weights against the cell that is ahead of its share.
Otherwise the weights follow the queues, which carries any traffic that can be carried. A short queue would then
wait long beside an overloaded one, so it gains weight for as long as it is passed over.
"""

from typing import NamedTuple

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import replaced
from backhaul.core.jit.logarithm import exp2
from backhaul.core.kernels.choice.terms import Demand
from backhaul.core.kernels.records import State

PLENTY = 50.0
"""So much waiting, in slots of 1 bit/s/Hz, is as good as no end: even 150 dB cannot send it in one slot."""

STARVED_SLOTS = 300.0  # A cell that has sent nothing for so long no longer holds the other back.
MOST_TILT = 6.0

# The weights' ratio doubles this often over the lead's range: gently at first, so that fades can be waited out.
_GENTLE_DOUBLINGS, _STEEP_DOUBLINGS = 3.0, 7.0
_TILT_STEP = 0.0015  # In a slot at the lead's bound. A lead that lasts becomes a tilt within some thousand slots.
# Weights are not always enough. A cell is held back past this part of the lead's range, which shrinks as the
# tilt is used up.
_HELD_BACK, _LEAST_HELD_BACK = 0.9, 0.05
_FADING, _FADED = 1 - 1 / 500, 1e-4
_LEAST_PRESSURE = 1e-3
# A queue that is passed over has its full weight once it is so many slots behind. Serving it soon takes time that
# the other may need, so that is done only once the other's queue shows that it is overloaded anyway.
_PASSED_OVER_SLOTS, _PASSED_OVER_BY_OVERLOAD_SLOTS, _OVERLOAD = 60.0, 10.0, 8 * PLENTY
_SLOTS_PER_DOUBLING, _MOST_DOUBLINGS = 2.0, 6.0  # Its weight then goes on rising; with no shares, to twice at most.
_ALL_SENT = 1 + 1e-9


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


@inner
def demands(
    fairness: Fairness, state: State, waiting1: float, waiting2: float, slot_bits: float
) -> tuple[Demand, Demand]:
    """`slot_bits` is about what this slot can carry."""
    weight1, weight2 = fairness.weight1, fairness.weight2
    pressure1, pressure2 = min(waiting1, PLENTY), min(waiting2, PLENTY)
    if fairness.most_lead_bits > 0.0:
        lead = min(1.0, max(-1.0, state.lead_bits / fairness.most_lead_bits))
        tilted2 = weight2 * exp2(state.tilt + lead * (_GENTLE_DOUBLINGS + _STEEP_DOUBLINGS * lead * lead))
        # The mean weight stays as it is, so that μ keeps its meaning.
        share1, share2 = fairness.share1, 1.0 - fairness.share1
        scale = (share1 * weight1 + share2 * weight2) / (share1 * weight1 + share2 * tilted2)
        weight1, weight2 = weight1 * scale, tilted2 * scale
        used_up = max(0.0, state.tilt if lead > 0.0 else -state.tilt) / MOST_TILT
        too_far = abs(lead) > max(_LEAST_HELD_BACK, _HELD_BACK * (1.0 - used_up))
        if too_far and state.starved_slots < STARVED_SLOTS and min(pressure1, pressure2) == PLENTY:
            waiting1, waiting2 = (0.0, waiting2) if lead > 0.0 else (waiting1, 0.0)
    if pressure1 != pressure2:
        most, highest, full_ratio = max(pressure1, pressure2), max(weight1, weight2), weight2 / weight1
        weight1 *= max(pressure1 / most, _LEAST_PRESSURE)
        weight2 *= max(pressure2 / most, _LEAST_PRESSURE)
        scale = highest / max(weight1, weight2)
        weight1, weight2 = weight1 * scale, weight2 * scale
        if state.passed_over_bits > 0.0 and pressure1 == PLENTY:
            urgency = _urgency(fairness, state.passed_over_bits / ((1.0 - fairness.share1) * slot_bits), waiting1)
            weight2 = max(weight2, weight1 * full_ratio * urgency)
        elif state.passed_over_bits > 0.0 and pressure2 == PLENTY:
            urgency = _urgency(fairness, state.passed_over_bits / (fairness.share1 * slot_bits), waiting2)
            weight1 = max(weight1, weight2 / full_ratio * urgency)
    return Demand(weight1, waiting1), Demand(weight2, waiting2)


@inner
def _urgency(fairness: Fairness, behind_slots: float, others_waiting: float) -> float:
    due_slots = _PASSED_OVER_SLOTS if others_waiting < _OVERLOAD else _PASSED_OVER_BY_OVERLOAD_SLOTS
    doublings = (behind_slots - due_slots) / _SLOTS_PER_DOUBLING
    return exp2(min(doublings, _MOST_DOUBLINGS if fairness.most_lead_bits > 0.0 else 1.0))


@inner
def passed_over_bits(
    fairness: Fairness, state: State, waiting: tuple[float, float], sent: tuple[float, float], slot_symbols: float
) -> float:
    """After a slot. `waiting` and `sent` are in slots of 1 bit/s/Hz."""
    short = 0 if waiting[0] < waiting[1] else 1
    if not sent[short] * _ALL_SENT < waiting[short] < PLENTY <= waiting[1 - short]:
        return 0.0
    share = (fairness.share1, 1.0 - fairness.share1)[short]
    return max(0.0, state.passed_over_bits + (share * (sent[0] + sent[1]) - sent[short]) * slot_symbols)


@inner
def after_serving(fairness: Fairness, state: State, sent1_bits: float, sent2_bits: float, contended: bool) -> State:
    """`contended` says that both cells had plenty waiting."""
    if not contended or fairness.most_lead_bits == 0.0:
        return replaced(state, lead_bits=faded(state.lead_bits), tilt=faded(state.tilt), starved_slots=0.0)
    starving = (sent2_bits if state.lead_bits > 0.0 else sent1_bits) < fairness.starving_bits
    starved_slots = min(state.starved_slots + 1.0, STARVED_SLOTS) if starving else 0.0
    tilt = state.tilt or fairness.first_tilt
    if starved_slots < STARVED_SLOTS:  # No weight would help a dead link.
        tilt = min(MOST_TILT, max(-MOST_TILT, tilt + _TILT_STEP * state.lead_bits / fairness.most_lead_bits))
    return replaced(with_lead(fairness, state, sent1_bits, sent2_bits), tilt=tilt, starved_slots=starved_slots)


@inner
def faded(steering: float) -> float:
    """What was learnt of a state of affairs that has passed, one slot later."""
    return steering * _FADING if abs(steering) > _FADED else 0.0


@inner
def with_lead(fairness: Fairness, state: State, sent1_bits: float, sent2_bits: float) -> State:
    """What would take the lead past its bound is forgiven."""
    lead_bits = state.lead_bits + (1.0 - fairness.share1) * sent1_bits - fairness.share1 * sent2_bits
    return replaced(state, lead_bits=min(fairness.most_lead_bits, max(-fairness.most_lead_bits, lead_bits)))
