"""How the two cells' weights follow their shares and their queues.

While both have plenty waiting, a running lead tilts the weights against the cell that is ahead of its share.
Otherwise the weights follow the queues, which carries any traffic that can be carried.
"""

from typing import NamedTuple

from backhaul.core.kernels import inner
from backhaul.core.kernels.lanes import replaced
from backhaul.core.kernels.logarithm import exp2
from backhaul.core.kernels.records import State
from backhaul.core.kernels.terms import Demand

PLENTY = 50.0
"""So much waiting, in slots of 1 bit/s/Hz, is as good as no end: even 150 dB cannot send it in one slot."""

STARVED_SLOTS = 300.0  # A cell that has sent nothing for so long no longer holds the other back.

# The weights' ratio doubles this often over the lead's range: gently at first, so that fades can be waited out.
_GENTLE_DOUBLINGS, _STEEP_DOUBLINGS = 3.0, 7.0
_HELD_BACK = 0.9  # Of the lead's range. Past this, weights have not been enough.
_FORGETTING = 1 - 1 / 500  # Of the lead, in each slot in which a cell has little waiting.
_LEAST_PRESSURE = 1e-3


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


@inner
def demands(fairness: Fairness, state: State, waiting1: float, waiting2: float) -> tuple[Demand, Demand]:
    weight1, weight2 = fairness.weight1, fairness.weight2
    pressure1, pressure2 = min(waiting1, PLENTY), min(waiting2, PLENTY)
    if state.lead_bits != 0.0 and fairness.most_lead_bits > 0.0:
        lead = min(1.0, max(-1.0, state.lead_bits / fairness.most_lead_bits))
        tilted2 = weight2 * exp2(lead * (_GENTLE_DOUBLINGS + _STEEP_DOUBLINGS * lead * lead))
        # The mean weight stays as it is, so that μ keeps its meaning.
        share1, share2 = fairness.share1, 1.0 - fairness.share1
        scale = (share1 * weight1 + share2 * weight2) / (share1 * weight1 + share2 * tilted2)
        weight1, weight2 = weight1 * scale, tilted2 * scale
        if abs(lead) > _HELD_BACK and state.starved_slots < STARVED_SLOTS and min(pressure1, pressure2) == PLENTY:
            waiting1, waiting2 = (0.0, waiting2) if lead > 0.0 else (waiting1, 0.0)
    if pressure1 != pressure2:
        most, highest = max(pressure1, pressure2), max(weight1, weight2)
        weight1 *= max(pressure1 / most, _LEAST_PRESSURE)
        weight2 *= max(pressure2 / most, _LEAST_PRESSURE)
        scale = highest / max(weight1, weight2)
        weight1, weight2 = weight1 * scale, weight2 * scale
    return Demand(weight1, waiting1), Demand(weight2, waiting2)


@inner
def after_serving(fairness: Fairness, state: State, sent1_bits: float, sent2_bits: float, contended: bool) -> State:
    """`contended` says that both cells had plenty waiting."""
    if not contended or fairness.most_lead_bits == 0.0:
        return replaced(state, lead_bits=state.lead_bits * _FORGETTING, starved_slots=0.0)
    starving = (sent2_bits if state.lead_bits > 0.0 else sent1_bits) < fairness.starving_bits
    starved_slots = min(state.starved_slots + 1.0, STARVED_SLOTS) if starving else 0.0
    return replaced(with_lead(fairness, state, sent1_bits, sent2_bits), starved_slots=starved_slots)


@inner
def with_lead(fairness: Fairness, state: State, sent1_bits: float, sent2_bits: float) -> State:
    """What would take the lead past its bound is forgiven."""
    lead_bits = state.lead_bits + (1.0 - fairness.share1) * sent1_bits - fairness.share1 * sent2_bits
    return replaced(state, lead_bits=min(fairness.most_lead_bits, max(-fairness.most_lead_bits, lead_bits)))
