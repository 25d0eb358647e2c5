"""Last touches to the action that has won."""

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import replaced, scratch
from backhaul.core.kernels.choice.band.options import Slot
from backhaul.core.kernels.radio.band import Air, lost_in_band
from backhaul.core.kernels.records import NO_GRANT, Action, Grants


@inner
def without_empty_codewords(action: Action, grants: Grants) -> tuple[Action, Grants]:
    """One that has no data gets neither power nor subbands."""
    share1, share2 = action.private_share1 if action.direct1 else 0.0, action.private_share2 if action.direct2 else 0.0
    return replaced(action, private_share1=share1, private_share2=share2), Grants(
        exchange=grants.exchange if action.stored else NO_GRANT,
        beam=grants.beam if action.drained else NO_GRANT,
        v1=grants.v1 if action.direct1 else NO_GRANT,
        v2=grants.v2 if action.direct2 else NO_GRANT,
    )


@inner
def at_lowest_steps(slot: Slot, action: Action, grants: Grants) -> Grants:
    """A codeword with little to carry takes a lower step, if that arrives too.

    It may not: a lower modulation can make less of the good subbands.
    """
    link = slot.link
    lowered = Grants(
        replaced(grants.exchange, rate=action.stored),
        replaced(grants.beam, rate=action.drained),
        replaced(grants.v1, rate=action.direct1),
        replaced(grants.v2, rate=action.direct2),
    )
    if lowered == grants:
        return grants
    alignments = scratch()[:1]
    alignments[0] = link.backoff.coherence
    air = Air(link.channel, alignments, slot.power_ratio, link.evm)
    lost = lost_in_band(link.band, link.steps, air, action, lowered, False)
    return Grants(
        grants.exchange if lost.exchange else lowered.exchange,
        grants.beam if lost.beam else lowered.beam,
        grants.v1 if lost.v1 or lost.exchange else lowered.v1,
        grants.v2 if lost.v2 or lost.exchange else lowered.v2,
    )
