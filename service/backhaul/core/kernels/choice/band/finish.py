"""Last touches to the action that has won."""

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import replaced, scratch
from backhaul.core.kernels.choice.band.options import SlotSearch
from backhaul.core.kernels.choice.terms import Detail
from backhaul.core.kernels.radio.band import Air, lost_in_band
from backhaul.core.kernels.records import NO_ALLOCATION, Action, Allocations, Choice, Codewords


@inner
def finished(
    search: SlotSearch, choice: Choice, allocations: Allocations, detail: Detail
) -> tuple[Choice, Allocations]:
    action, allocations = _without_empty_codewords(choice.action, allocations)
    return replaced(choice, action=action), _at_lowest_steps(
        search, action, allocations
    ) if detail.powers else allocations


@inner
def _without_empty_codewords(action: Action, allocations: Allocations) -> tuple[Action, Allocations]:
    """One that has no data gets neither power nor subbands."""
    share1, share2 = action.private_share1 if action.direct1 else 0.0, action.private_share2 if action.direct2 else 0.0
    return replaced(action, private_share1=share1, private_share2=share2), Codewords(
        exchange=allocations.exchange if action.stored else NO_ALLOCATION,
        beam=allocations.beam if action.drained else NO_ALLOCATION,
        v1=allocations.v1 if action.direct1 else NO_ALLOCATION,
        v2=allocations.v2 if action.direct2 else NO_ALLOCATION,
    )


@inner
def _at_lowest_steps(search: SlotSearch, action: Action, allocations: Allocations) -> Allocations:
    """A codeword with little to carry takes a lower step, if that arrives too.

    It may not: a lower modulation can make less of the good subbands.
    """
    conditions = search.conditions
    lowered = Codewords(
        replaced(allocations.exchange, rate=action.stored),
        replaced(allocations.beam, rate=action.drained),
        replaced(allocations.v1, rate=action.direct1),
        replaced(allocations.v2, rate=action.direct2),
    )
    if lowered == allocations:
        return allocations
    alignments = scratch()
    alignments[: conditions.band.subbands] = conditions.backoff.coherence
    air = Air(conditions.channel, alignments, search.power_ratio, conditions.evm)
    lost = lost_in_band(conditions.band, conditions.steps, air, action, lowered, False)
    return Codewords(
        allocations.exchange if lost.exchange else lowered.exchange,
        allocations.beam if lost.beam else lowered.beam,
        allocations.v1 if lost.v1 or lost.exchange else lowered.v1,
        allocations.v2 if lost.v2 or lost.exchange else lowered.v2,
    )
