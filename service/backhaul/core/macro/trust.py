"""Each link's outer loop, and whether it is given up. The rules are the pair's."""

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import replaced
from backhaul.core.jit.tables import read_row, write_row
from backhaul.core.kernels.state import outer_loop, trust
from backhaul.core.macro.records import FRESH_LINK, LinkState, Rules, State

_SAFETY = 1 + 1e-5  # A report may come in single precision.
_HASTE = 4.0  # A cell may have no other way to the macro, so it rests less long than a pair's beam does.
_FAILING_DB = 3.0
_FORGIVING = 0.1  # Of doubt, in a slot. A cell that only sends for others would never get to prove itself.


@inner
def margin_of(rules: Rules, state: State, link: int) -> float:
    margin_db = rules.loops[link]["backoff_db"] + read_row(state.links, link, FRESH_LINK).margin.now_db
    return float(_SAFETY * 10.0 ** (margin_db / 10)) if margin_db else _SAFETY


@inner
def is_resting(state: State, link: int) -> bool:
    return read_row(state.links, link, FRESH_LINK).trust.rest_slots > 0.0


@inner
def is_sound(state: State, cell: int) -> bool:
    """Its link to the macro has not been given up, or has worked for a while since."""
    known = read_row(state.links, cell, FRESH_LINK).trust
    return not (known.last_rest_slots and trust.is_in_doubt(known))


@inner
def is_failing(state: State, link: int) -> bool:
    """Of a beam or an exchange. One may still get through, but at a margin that leaves little of it."""
    margin, known = read_row(state.links, link, FRESH_LINK)
    return trust.is_unproven(known) or margin.now_db > _FAILING_DB


@inner
def note_outcome(rules: Rules, state: State, link: int, lost: float) -> None:
    margin, known = read_row(state.links, link, FRESH_LINK)
    if known.rest_slots:  # It was sent before the rest began.
        return
    loop = rules.loops[link]
    margin = outer_loop.moved(replaced(margin, floor_db=loop["floor_db"]), 1.0, lost, loop["up_db"], loop["down_db"])
    known = trust.after_slot(known, True, outer_loop.bler_of(loop["up_db"], loop["down_db"]))
    if lost:
        known = trust.after_losses(known, lost, 0.0, rules.patience_slots / _HASTE)
    if known.rest_slots:  # No margin mended it, so its probe starts from the last that worked.
        margin = replaced(margin, now_db=margin.settled_db)
    write_row(state.links, link, LinkState(margin, known))


@inner
def note_slot(rules: Rules, state: State, link: int, is_starved: bool) -> None:
    """A margin that keeps its link from being used must come down untested."""
    margin, known = read_row(state.links, link, FRESH_LINK)
    if is_starved:
        margin = outer_loop.moved(margin, 0.0, 0.0, rules.loops[link]["up_db"], rules.loops[link]["down_db"])
    if link < len(rules.cells) and known.last_rest_slots and not known.rest_slots:
        known = replaced(known, doubt=max(0.0, known.doubt - _FORGIVING))
    write_row(state.links, link, LinkState(margin, trust.after_slot(known, False, 0.0)))
