"""How a slot, and later its outcome, move the state: who holds which bits, and whose have left."""

from math import floor
from typing import Any

import numpy as np

from backhaul.core import Records
from backhaul.core.jit.compiler import inner, subroutine
from backhaul.core.macro import trust
from backhaul.core.macro.offers import held_bits, link_of_route, most_lag_slots
from backhaul.core.macro.records import EXCHANGE, NONE, OWN, Integers, Rules, State

_LONG_SLOTS = 1e6


@inner
def book(rules: Rules, state: State, offer: Any, grant: int, bits: float, receipt: Records) -> int:
    """As if it arrives. It writes the grant's entries at the start of `receipt`, and gives their number."""
    source, first_route = offer["cells"][0], offer["first_route"]
    if offer["kind"] in (OWN, EXCHANGE):
        _credit(rules, state, source, bits)
        if offer["kind"] == EXCHANGE:
            _store(rules, state, offer, bits)
        _enter(receipt[0], grant, offer["link"], first_route if offer["kind"] == EXCHANGE else NONE, source, bits)
        return 1
    state.pools[rules.routes[first_route]["pool"]]["idle_slots"] = 0.0
    ready_bits, count = offer["most_bits"], 0
    for route in range(first_route, offer["end_route"]):  # Each owner has its part, in whole bits, the oldest first.
        held = state.routes[route]
        part = floor(bits * held["ready_bits"] / ready_bits + 0.5) if ready_bits else 0.0
        bits, ready_bits = bits - part, ready_bits - held["ready_bits"]
        if part:
            _enter(receipt[count], grant, offer["link"], route, rules.routes[route]["source"], part)
            receipt[count]["missed_bits"] = min(part, held["missed_bits"])
            held["ready_bits"], held["missed_bits"] = held["ready_bits"] - part, max(0.0, held["missed_bits"] - part)
            count += 1
    return count


@inner
def _enter(entry: Any, grant: int, link: int, route: int, cell: int, bits: float) -> None:
    entry["grant"], entry["link"], entry["route"], entry["cell"] = grant, link, route, cell
    entry["bits"], entry["missed_bits"] = bits, 0


@inner
def _credit(rules: Rules, state: State, cell: int, bits: float) -> None:
    """Bits count once they leave the cell's queue."""
    promise_bits = rules.cells[cell]["promise_bits"]
    if promise_bits:
        state.lags[cell] = min(state.lags[cell] - bits / promise_bits, most_lag_slots(rules))


@inner
def _store(rules: Rules, state: State, exchange: Any, bits: float) -> None:
    held, number = state.routes[exchange["first_route"]], rules.routes[exchange["first_route"]]["pool"]
    held["unconfirmed_bits"] += bits
    held["waiting_slots"] = rules.patience_slots
    for at in range(rules.pools[number]["size"]):
        is_in_it = False
        for cell in exchange["cells"][: exchange["size"]]:
            is_in_it |= cell == rules.pools[number]["cells"][at]
        if not is_in_it:
            state.pools[number]["absent"] = int(state.pools[number]["absent"]) | 1 << at
            held["missed_bits"] = held_bits(state, exchange["first_route"])


@subroutine
def close_slot(rules: Rules, state: State) -> None:
    clock, most_slots = state.clock[0], most_lag_slots(rules)
    clock["slot"], clock["listening_slots"] = (clock["slot"] + 1) % 2**30, max(0.0, clock["listening_slots"] - 1)
    for cell in range(len(rules.cells)):
        trust.note_slot(rules, state, cell, state.lags[cell] >= most_slots)
    for number in range(len(rules.pools)):
        pool, bits, missed_bits = state.pools[number], 0.0, 0.0
        for route in range(rules.pools[number]["first_route"], rules.pools[number]["end_route"]):
            bits += held_bits(state, route)
            missed_bits += min(state.routes[route]["missed_bits"], held_bits(state, route))
            _stop_waiting(state.routes[route], clock["listening_slots"])
            is_starved = state.lags[rules.routes[route]["source"]] >= most_slots
            trust.note_slot(rules, state, link_of_route(rules, route), is_starved)
        pool["idle_slots"] = min(pool["idle_slots"] + 1, _LONG_SLOTS)
        trust.note_slot(rules, state, len(rules.cells) + number, bits > 0.0 and pool["idle_slots"] > most_slots)
        pool["whole_slots"] = 0.0 if missed_bits else min(pool["whole_slots"] + 1, _LONG_SLOTS)
        if pool["whole_slots"] > rules.patience_slots:  # No lost codeword can bring such bits back any more.
            pool["absent"] = 0.0


@inner
def _stop_waiting(held: Any, listening_slots: float) -> None:
    """An acknowledgement that is long overdue is not coming, and the exchange is taken to have arrived."""
    held["waiting_slots"] = max(0.0, min(held["waiting_slots"] - 1, listening_slots))
    if not held["waiting_slots"]:
        held["ready_bits"], held["unconfirmed_bits"] = held["ready_bits"] + held["unconfirmed_bits"], 0.0


@inner
def hear(rules: Rules, state: State, receipt: Records, lost: Integers) -> None:
    """One slot's outcome. `lost` has a 1 for each grant that was. A pool takes its lost bits back."""
    state.clock[0]["listening_slots"] = rules.patience_slots
    for at in range(len(receipt)):
        entry = receipt[at]
        is_lost, bits = lost[entry["grant"]], float(entry["bits"])
        if at == 0 or receipt[at - 1]["grant"] != entry["grant"]:
            link: Any = np.int64(entry["link"])  # A table's row takes no narrower index.
            trust.note_outcome(rules, state, link, float(is_lost))
        is_exchange = entry["link"] >= link_of_route(rules, 0)
        if is_lost and (is_exchange or entry["route"] == NONE):
            _credit(rules, state, entry["cell"], -bits)
        if entry["route"] == NONE:
            continue
        held = state.routes[entry["route"]]
        if is_exchange:
            awaited_bits = min(bits, held["unconfirmed_bits"])
            held["unconfirmed_bits"] -= awaited_bits
            held["ready_bits"] = max(0.0, held["ready_bits"] + awaited_bits - is_lost * bits)
        else:
            held["ready_bits"] += is_lost * bits
            if is_lost and (held["missed_bits"] or entry["missed_bits"]):  # They are now the oldest.
                held["missed_bits"] += bits
