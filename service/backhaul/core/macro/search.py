"""The search for a slot's layout: take the best so far partly apart, build it up again, and keep the better."""

from typing import Any, NamedTuple

import numpy as np

from backhaul.core import Floats, Records
from backhaul.core.jit.compiler import inner, subroutine
from backhaul.core.jit.lanes import LANES, load_from, store
from backhaul.core.macro.market import count_to_macro
from backhaul.core.macro.records import EXCHANGE, NONE, Integers
from backhaul.core.macro.runs import NEVER, TRIMMING_ROUNDS, Bench, best_addition, trim, weigh_places

SPARE_RUNS = 3
"""So many more are put up than the band has room for, and vie for it."""

_REACH = 2  # A run grows or shrinks by so many subbands in a try, and by any that are free.


class Search(NamedTuple):
    bench: Bench
    layers: int
    offers: int
    taken: int
    """A bit for each subband that belongs to others."""
    dice: Floats
    """The state of its random numbers."""
    best: Records
    """Runs in the order of their subbands. One of no width ends them."""
    trial: Records
    costs: Floats
    worths: Floats
    """Of one run, by width and first subband."""
    totals: Floats
    """The most that the first runs are worth on the first subbands."""
    widths: Integers
    """What the last of those runs then has."""


@subroutine
def improve(search: Search, tries: int) -> float:
    """On the layout in `best`, whose worth it gives."""
    best, trial = search.best, search.trial
    most = _weigh(search, best, 1)
    for attempt in range(tries):
        _copy(best, trial)
        _take_apart(search, 1.0 if attempt == 0 else 0.5 * _roll(search))
        _refill(search, _roll(search))
        _refill(search, NEVER)
        _place(search, _open_runs(search))
        worth = _weigh(search, trial, 1)
        if worth > most:
            most = worth
            _copy(trial, best)
    return _weigh(search, best, TRIMMING_ROUNDS)


@inner
def count_of(runs: Records) -> int:
    count = 0
    while runs[count]["width"]:
        count += 1
    return count


@inner
def _roll(search: Search) -> float:
    """From 0 to 1, by Park and Miller's generator."""
    search.dice[0] = int(search.dice[0]) * 48271 % (2**31 - 1)
    return float(search.dice[0] / (2**31 - 1))


@inner
def _copy(runs: Records, into: Records) -> None:
    for at in range(count_of(runs) + 1):
        into[at] = runs[at]


@subroutine
def _weigh(search: Search, runs: Records, rounds: int) -> float:
    worth = 0.0
    for at in range(count_of(runs)):
        worth += trim(search.bench, runs[at], rounds)
    return worth


@inner
def _take_apart(search: Search, chance: float) -> None:
    """With this chance, a run is dropped, emptied, or loses one layer."""
    runs, kept = search.trial, 0
    for at in range(count_of(runs)):
        run, fate = runs[at], _roll(search) / chance
        if fate < 0.25 and chance < 1.0:
            continue
        if fate < 0.5 or chance == 1.0:
            run["size"] = 0
        elif fate < 1.0:
            _leave(run, int(_roll(search) * run["size"]))
        runs[kept] = run
        kept += 1
    runs[kept]["width"] = 0


@inner
def _leave(run: Any, layer: int) -> None:
    run["size"] -= 1
    run["offers"][layer] = run["offers"][run["size"]]


@subroutine
def _refill(search: Search, bid: float) -> None:
    """A run may take another's cell, if that gains it more than `bid` times what the cell is worth there."""
    runs, count = search.trial, count_of(search.trial)
    start = int(_roll(search) * count)
    for turn in range(count):
        run = runs[(start + turn) % count]
        if run["size"] == search.layers or (
            run["size"] and search.bench.market.offers[run["offers"][0]]["kind"] == EXCHANGE
        ):
            continue
        _grow(search, run, bid)
        for at in range(count):
            other = runs[at]
            for layer in range(other["size"] - 1, -1, -1):
                if at != (start + turn) % count and _clashes(search, other["offers"][layer], run):
                    _leave(other, layer)


@inner
def _clashes(search: Search, offer: int, run: Any) -> bool:
    clashes = 0.0
    for layer in range(run["size"]):
        clashes += search.bench.market.clashes[offer, run["offers"][layer]]
    return clashes > 0.0


@subroutine
def _grow(search: Search, run: Any, bid: float) -> None:
    """Adds the best offer to the macro for as long as that pays. An empty run may take an exchange instead."""
    bench, costs, to_macro = search.bench, search.costs, count_to_macro(search.bench.market, search.offers)
    costs[:] = 0.0
    for at in range(count_of(search.trial)):
        other = search.trial[at]
        for layer in range(other["size"]):
            _charge(search, other["offers"][layer], bid * other["worth"] / other["size"] if bid < NEVER else NEVER)
    for layer in range(run["size"]):
        _charge(search, run["offers"][layer], NEVER)

    exchange, exchanged, worth, paid = NONE, 0.0, 0.0, 0.0
    if run["size"]:
        worth = trim(bench, run, 1)
    else:
        exchange, exchanged = best_addition(bench, run, costs, to_macro, search.offers)
    exchange_gain = exchanged - costs[exchange] if exchange != NONE else 0.0
    while run["size"] < search.layers:
        offer, with_it = best_addition(bench, run, costs, 0, to_macro)
        if offer == NONE or with_it - costs[offer] <= worth:
            break
        run["offers"][run["size"]], worth, paid = offer, with_it, paid + costs[offer]
        run["size"] += 1
        _charge(search, offer, NEVER)
    if exchange != NONE and exchange_gain > worth - paid:
        run["offers"][0], run["size"], worth = exchange, 1, exchanged
    run["worth"] = worth


@inner
def _charge(search: Search, offer: int, cost: float) -> None:
    """Every offer that has a cell in common with this one."""
    for others in range(0, search.offers, LANES):
        clashes = load_from(search.bench.market.clashes[offer], others)
        store(search.costs, others, load_from(search.costs, others) + cost * clashes)


@inner
def _open_runs(search: Search) -> int:
    """From the cells that are left, each at some place. It gives the subbands that no run then asks for."""
    runs, subbands, count = search.trial, search.bench.band.subbands, count_of(search.trial)
    free = subbands
    for at in range(count):
        free -= runs[at]["width"] * (runs[at]["size"] > 0)
    spare, unasked = SPARE_RUNS, free
    while spare and count < len(runs) - 2:
        run = runs[count + 1]
        run["size"], run["width"] = 0, int(max(free, 4) ** _roll(search) + 0.5)
        run["width"] = min(run["width"], subbands)
        run["first"] = int(_roll(search) * (subbands - run["width"] + 1))
        _grow(search, run, NEVER)
        if not run["size"] and run["width"] > 1:  # What is left may be too faint for so wide a run.
            run["width"] = 1
            _grow(search, run, NEVER)
        if not run["size"]:
            break
        spare, free, at = spare - (free <= 0), free - run["width"], count
        while at and runs[at - 1]["first"] > run["first"]:
            runs[at] = runs[at - 1]
            at -= 1
        runs[at] = run
        count += 1
        runs[count]["width"] = 0
    return max(0, free) + unasked // 2


@inner
def _place(search: Search, free: int) -> None:
    """The best subbands for the runs in this order, by dynamic programming. Those that get none are dropped."""
    runs, totals, widths, subbands = search.trial, search.totals, search.widths, search.bench.band.subbands
    count = count_of(runs)
    totals[0, :] = 0.0
    for at in range(count):
        run, before, after, chosen = runs[at], totals[at], totals[at + 1], widths[at]
        narrowest, widest = max(1, run["width"] - _REACH), min(subbands, run["width"] + _REACH + free)
        if search.taken:
            narrowest = 1
        for end in range(subbands + 1):
            after[end], chosen[end] = before[end], 0
        if run["size"]:
            weigh_places(search.bench, run, narrowest, widest, search.worths)
        for end in range(1, subbands + 1 if run["size"] else 0):
            if after[end - 1] > after[end]:
                after[end], chosen[end] = after[end - 1], NONE
            for width in range(narrowest, min(widest, end) + 1):
                total = before[end - width] + search.worths[width, end - width]
                if total > after[end] and not search.taken >> (end - width) & ((1 << width) - 1):
                    after[end], chosen[end] = total, width
    end = subbands
    for at in range(count - 1, -1, -1):
        while widths[at, end] == NONE:
            end -= 1
        runs[at]["width"] = widths[at, end]
        end -= widths[at, end]
        runs[at]["first"] = end
    kept = 0
    for at in range(count):
        runs[kept] = runs[at]
        kept += runs[at]["width"] > 0
    runs[kept]["width"] = 0


@subroutine
def recall(search: Search, repertoire: Records, places: Integers) -> tuple[int, float]:
    """Puts into `best` the layout that would be worth most now, if all arrived as it did then. Gives its row too."""
    market, row, most = search.bench.market, NONE, 0.0
    places[:] = NONE
    for offer in range(search.offers):
        places[market.offers[offer]["key"]] = offer
    for at in range(len(repertoire)):
        worth = 0.0
        for column in range(repertoire.shape[1]):
            codeword = repertoire[at, column]
            if not codeword["width"]:
                break
            offer = places[codeword["offer"]]
            if offer != NONE:
                worth += market.worths[offer] * min(codeword["bits"], market.most_bits[offer])
        if worth > most:
            row, most = at, worth
    runs, count = search.best, 0
    for column in range(repertoire.shape[1] if row != NONE else 0):
        codeword = repertoire[row, column]
        first, width, offer = codeword["first"], codeword["width"], places[codeword["offer"]]
        if not width or offer == NONE or search.taken >> first & ((1 << np.int64(width)) - 1):
            continue
        if _is_blocked(search, runs[:count], offer):
            continue
        if not count or runs[count - 1]["first"] != first:
            runs[count]["first"], runs[count]["width"], runs[count]["size"] = first, width, 0
            count += 1
        run = runs[count - 1]
        run["offers"][run["size"]] = offer
        run["size"] += 1
    runs[count]["width"] = 0
    return row, most


@inner
def _is_blocked(search: Search, runs: Records, offer: int) -> bool:
    """A pool's senders may not be those that they were."""
    is_blocked = False
    for at in range(len(runs)):
        is_blocked |= _clashes(search, offer, runs[at])
    return is_blocked
