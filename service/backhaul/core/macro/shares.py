"""What each cell is owed as the slots go by, so that all are served in proportion to their demands."""

from backhaul.core import Floats
from backhaul.core.jit.compiler import inner, subroutine
from backhaul.core.macro.offers import DOUBLINGS, down_in, link_of_route, most_lag_slots
from backhaul.core.macro.records import Integers, Rules, State
from backhaul.core.macro.trust import is_failing, is_sound

_PACE_DOUBLINGS = 4.0  # From the usual lag to none at all.
_SOUND, _IMPAIRED, _DOWN = range(3)


@subroutine
def fall_behind(rules: Rules, state: State, waiting_bits: Floats, snrs: Floats, health: Integers) -> None:
    """Every cell is owed one more slot of its promise, times a pace that all share.

    Those whose way to the macro has failed have a pace of their own. They bid at most half their usual prices, and so
    share what the others leave.
    """
    _find_health(rules, state, snrs, health)
    sound_slots, impaired_slots = most_lag_slots(rules), (DOUBLINGS - 1) * rules.doubling_slots
    sound_pace = _pace(rules, state, health, _SOUND, sound_slots)
    impaired_pace = _pace(rules, state, health, _IMPAIRED, impaired_slots)
    if _IMPAIRED in health:  # Nothing is spare while they lack.
        sound_pace = min(sound_pace, 1.0)
    for cell in range(len(rules.cells)):
        lag_slots, promise_bits = state.lags[cell], rules.cells[cell]["promise_bits"]
        pace, most_slots = (sound_pace, sound_slots) if health[cell] == _SOUND else (impaired_pace, impaired_slots)
        if not promise_bits:
            continue
        if len(waiting_bits):  # Traffic is owed its promise and no more, until its queue is empty.
            lag_slots = max(0.0, lag_slots + min(pace, 1.0)) if waiting_bits[cell] else 0.0
        else:  # None is held back below its promise.
            lag_slots += pace if lag_slots > 0.0 else max(pace, 1.0)
        state.lags[cell] = min(lag_slots, most_slots)


@inner
def _find_health(rules: Rules, state: State, snrs: Floats, health: Integers) -> None:
    """A cell with routes is judged by those."""
    for cell in range(len(rules.cells)):
        health[cell] = _SOUND if snrs[cell] and is_sound(state, cell) else _DOWN
    for route in range(len(rules.routes)):
        health[rules.routes[route]["source"]] = _SOUND
    for number in range(len(rules.pools)):
        pool, is_short = rules.pools[number], down_in(rules, state, number, snrs) > 0
        is_broken = is_short or is_failing(state, len(rules.cells) + number)
        for route in range(pool["first_route"], pool["end_route"]):
            if is_broken or is_failing(state, link_of_route(rules, route)):
                health[rules.routes[route]["source"]] = _IMPAIRED


@inner
def _pace(rules: Rules, state: State, health: Integers, tier: int, most_slots: float) -> float:
    """It holds the lag of the dearest cells at half its range."""
    lag_slots, stakes = 0.0, 0.0
    for cell in range(len(rules.cells)):
        stake = rules.cells[cell]["promise_bits"] * rules.cells[cell]["weight"]
        if health[cell] == tier and state.lags[cell] < most_slots:  # One that cannot keep up sets no pace.
            lag_slots, stakes = lag_slots + stake * max(0.0, state.lags[cell]), stakes + stake
    return float(2.0 ** (_PACE_DOUBLINGS * (1.0 - 2.0 * lag_slots / stakes / most_slots))) if stakes else 1.0
