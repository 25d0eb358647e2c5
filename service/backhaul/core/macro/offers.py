"""What could be sent in a slot, and what a bit of it is worth.

A cell's price rises as it falls behind, and a pool's as it fills. An exchange earns the difference, as in backpressure.
"""

from math import inf, sqrt
from typing import Any

from backhaul.core import Floats, Records
from backhaul.core.jit.compiler import inner, subroutine
from backhaul.core.macro.records import BEAM, EXCHANGE, FORWARD, OWN, Coefficients, Rules, State
from backhaul.core.macro.trust import is_resting, is_sound

DOUBLINGS = 3.0
"""How often a cell's price can double or halve. So one that cannot keep up takes only so much from the others."""

_EDGE = 0.002  # Of a pool's limit. It keeps the price of an empty or a full one finite.
_PATIENT_SLOTS = 150.0  # The price of a pool that has sent nothing for so long has doubled. A few bits must go too.


@inner
def most_lag_slots(rules: Rules) -> float:
    return 2.0 * DOUBLINGS * rules.doubling_slots


@inner
def urgency(rules: Rules, state: State, cell: int) -> float:
    return float(2.0 ** (max(0.0, state.lags[cell]) / rules.doubling_slots - DOUBLINGS))


@inner
def held_bits(state: State, route: int) -> float:
    return float(state.routes[route]["ready_bits"] + state.routes[route]["unconfirmed_bits"])


@inner
def pressure(fill: float) -> float:
    """1 for a pool that is half full, and flat thereabouts, so that a burst moves it little."""
    fill = min(1.0, fill)
    return sqrt(sqrt((fill + _EDGE) / (1.0 - fill + _EDGE)))


@subroutine
def list_offers(
    rules: Rules, state: State, h: Coefficients, waiting_bits: Floats, snrs: Floats, offers: Records
) -> int:
    """Gives their number. `waiting_bits` is empty if every queue is full. `snrs` is left with each cell's mean."""
    count = 0
    for cell in range(len(rules.cells)):
        snrs[cell] = 0.0
        for value in h[cell].flat:
            snrs[cell] += value.real**2 + value.imag**2
        snrs[cell] /= h.shape[1]
        if snrs[cell] and not is_resting(state, cell):
            offer = _from_one_cell(offers[count], OWN, cell, cell, snrs[cell])
            count += _priced(offer, _price(rules, state, cell), _new_bits(rules, state, waiting_bits, cell))
    for pool in range(len(rules.pools)):
        count = _add_pool(rules, state, pool, snrs, offers, count)
    for route in range(len(rules.routes)):
        count += _exchange(rules, state, route, snrs, waiting_bits, offers[count])
    return count


@inner
def _price(rules: Rules, state: State, cell: int) -> float:
    return float(rules.cells[cell]["weight"] * urgency(rules, state, cell))


@inner
def _new_bits(rules: Rules, state: State, waiting_bits: Floats, cell: int) -> float:
    """With every queue full, a cell that is ahead of its share waits."""
    if len(waiting_bits):
        return float(waiting_bits[cell])
    return inf if state.lags[cell] > 0.0 and rules.cells[cell]["promise_bits"] else 0.0


@inner
def _from_one_cell(offer: Any, kind: int, key: int, cell: int, snr: float) -> Any:
    offer["kind"], offer["key"], offer["link"], offer["snr"] = kind, key, cell, snr
    offer["senders"], offer["size"], offer["cells"][0] = 1, 1, cell
    offer["first_route"] = offer["end_route"] = 0
    return offer


@inner
def _priced(offer: Any, worth: float, most_bits: float) -> bool:
    """Whether it stands."""
    offer["worth"], offer["most_bits"] = worth, most_bits
    return worth > 0.0 and most_bits >= 1.0


@inner
def down_in(rules: Rules, state: State, pool: int, snrs: Floats) -> int:
    """A bit for each of its cells that the macro does not hear."""
    down = 0
    for at in range(rules.pools[pool]["size"]):
        cell = rules.pools[pool]["cells"][at]
        down |= (not (snrs[cell] and is_sound(state, cell))) << at
    return down


@inner
def _contents(rules: Rules, state: State, pool: int) -> tuple[float, float, float]:
    """All its bits, those that may be sent, and their price at half full. That follows their owners' prices."""
    bits, ready_bits, urgent_bits = 0.0, 0.0, 0.0
    for route in range(rules.pools[pool]["first_route"], rules.pools[pool]["end_route"]):
        bits, ready_bits = bits + held_bits(state, route), ready_bits + state.routes[route]["ready_bits"]
        urgent_bits += held_bits(state, route) * urgency(rules, state, rules.routes[route]["source"])
    return bits, ready_bits, rules.pools[pool]["price"] * urgent_bits / max(bits, 1.0)


@inner
def _add_pool(rules: Rules, state: State, number: int, snrs: Floats, offers: Records, count: int) -> int:
    """While its beam is given up, its strongest cell forwards. With none left, each owner sends its own bits."""
    pool, link = rules.pools[number], len(rules.cells) + number
    out = down_in(rules, state, number, snrs) | int(state.pools[number]["absent"])
    offer, senders, amplitude, strongest = offers[count], 0, 0.0, 0
    for at in range(pool["size"]):
        cell = pool["cells"][at]
        if not out >> at & 1:
            strongest = cell if not senders or snrs[cell] > snrs[strongest] else strongest
            offer["cells"][senders], senders, amplitude = cell, senders + 1, amplitude + sqrt(snrs[cell])
    if not senders:
        for route in range(pool["first_route"], pool["end_route"]):
            source = rules.routes[route]["source"]
            offer = _from_one_cell(offers[count], FORWARD, link_of_route(rules, route), source, snrs[source])
            offer["first_route"], offer["end_route"] = route, route + 1
            if snrs[source] and not is_resting(state, source):
                count += _priced(offer, 2.0 * _price(rules, state, source), state.routes[route]["ready_bits"])
        return count
    if senders == 1 or is_resting(state, link):
        _from_one_cell(offer, FORWARD, link, strongest, snrs[strongest])
    else:
        offer["kind"], offer["key"], offer["link"], offer["snr"] = BEAM, link, link, amplitude**2
        offer["senders"] = offer["size"] = senders
    offer["first_route"], offer["end_route"] = pool["first_route"], pool["end_route"]
    bits, ready_bits, price = _contents(rules, state, number)
    impatience = 2.0 ** min(2 * DOUBLINGS, (state.pools[number]["idle_slots"] / _PATIENT_SLOTS) ** 2)
    return count + _priced(offer, price * pressure(bits / pool["limit_bits"]) * impatience, ready_bits)


@inner
def link_of_route(rules: Rules, route: int) -> int:
    return len(rules.cells) + len(rules.pools) + route


@inner
def _exchange(rules: Rules, state: State, number: int, snrs: Floats, waiting_bits: Floats, offer: Any) -> bool:
    """To those of its pool's cells that are up."""
    route, link = rules.routes[number], link_of_route(rules, number)
    pool, source, down = rules.pools[route["pool"]], route["source"], down_in(rules, state, route["pool"], snrs)
    _from_one_cell(offer, EXCHANGE, link, source, inf)
    offer["link"], offer["first_route"], offer["end_route"] = link, number, number + 1
    for at in range(pool["size"]):
        if pool["cells"][at] != source and not down >> at & 1:
            offer["cells"][offer["size"]], offer["snr"] = pool["cells"][at], min(offer["snr"], route["snrs"][at])
            offer["size"] += 1
    if offer["size"] == 1 or is_resting(state, link):
        return False
    bits, _, price = _contents(rules, state, route["pool"])
    most_bits = min(_new_bits(rules, state, waiting_bits, source), pool["limit_bits"] - bits)
    return _priced(offer, _price(rules, state, source) - price * pressure(bits / pool["limit_bits"]), most_bits)
