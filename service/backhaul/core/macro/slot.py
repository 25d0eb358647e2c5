"""One slot, from its report to its grants, and the kernel that takes in a slot's outcome."""

from typing import Any, NamedTuple

from backhaul.core import Floats, Records
from backhaul.core.jit.compiler import inner, kernel
from backhaul.core.jit.lanes import replaced, scratch
from backhaul.core.kernels.radio.band import arrives_on
from backhaul.core.kernels.radio.modem import step_carrying
from backhaul.core.macro import ledger
from backhaul.core.macro.market import aim, lay_out, shortlisted, turn_rad
from backhaul.core.macro.offers import link_of_route, list_offers
from backhaul.core.macro.records import BEAM, NONE, Coefficients, Granted, Integers, Rules, State
from backhaul.core.macro.runs import sinrs_as_sent
from backhaul.core.macro.search import Search, count_of, improve, recall
from backhaul.core.macro.shares import fall_behind


class Workspace(NamedTuple):
    """The kernels make no arrays."""

    search: Search
    snrs: Floats
    """This and the next are by cell."""
    health: Integers
    places: Integers
    """Of each key among the offers."""
    granted: Granted


class Summary(NamedTuple):
    grants: int
    entries: int
    recalled: int
    """The repertoire's row that the search began with, if any."""
    is_improved: bool


@kernel
def schedule(
    rules: Rules, state: State, h: Coefficients, waiting_bits: Floats, taken: int, tries: int, work: Workspace
) -> Summary:
    """Moves the state and the queues, and leaves the grants in the workspace."""
    market, summary = work.search.bench.market, Summary(0, 0, NONE, False)
    offers = shortlisted(market, rules, list_offers(rules, state, h, waiting_bits, work.snrs, market.offers))
    if offers:
        lay_out(market, rules, state, h, offers, scratch())
        bench = replaced(work.search.bench, rows=h.shape[1])
        search = replaced(work.search, bench=bench, offers=offers, taken=taken | rules.band.taken)
        search.dice[0] = 1 + int(state.clock[0]["slot"]) * 1_103_515_245 % (2**31 - 2)
        recalled, expected = recall(search, rules.repertoire, work.places)
        worth = improve(search, tries)
        grants, entries = _grant(rules, state, h, search, work.granted)
        _take_from_queues(rules, work.granted.receipt[:entries], waiting_bits)
        summary = Summary(grants, entries, recalled, worth > 1.001 * expected)
    fall_behind(rules, state, waiting_bits, work.snrs, work.health)
    ledger.close_slot(rules, state)
    return summary


@kernel
def hear(rules: Rules, state: State, receipt: Records, lost: Integers) -> None:
    ledger.hear(rules, state, receipt, lost)


@inner
def _grant(rules: Rules, state: State, h: Coefficients, search: Search, granted: Granted) -> tuple[int, int]:
    grants, entries, bench = 0, 0, search.bench
    for at in range(count_of(search.best)):
        run = search.best[at]
        stride = sinrs_as_sent(bench, run)
        steps = replaced(rules.steps, rates=rules.band.rates[run["width"]])
        for layer in range(run["size"]):
            offer, grant = bench.market.offers[run["offers"][layer]], granted.grants[grants]
            bits = min(run["bits"][layer], offer["most_bits"])
            if not bits:
                continue
            # With little to carry it takes a lower step, unless that makes too little of its good subbands.
            step = step_carrying(steps, bits)
            if not arrives_on(rules.band, step, bench.receiver.sinrs[layer], stride, run["width"]):
                step = step_carrying(steps, run["bits"][layer])
            grant["first"], grant["width"], grant["share"] = run["first"], run["width"], run["shares"][layer]
            grant["step"], grant["block_bits"] = step, steps.rates[step]
            _copy_cells(offer, grant)
            if offer["kind"] == BEAM:
                _find_phases(h, offer, bench.market.vectors[0, :, :, 0], granted.phases_rad[grants])
            entries += ledger.book(rules, state, offer, grants, bits, granted.receipt[entries:])
            grants += 1
    return grants, entries


@inner
def _take_from_queues(rules: Rules, receipt: Records, waiting_bits: Floats) -> None:
    for at in range(len(receipt) if len(waiting_bits) else 0):
        if receipt[at]["route"] == NONE or receipt[at]["link"] >= link_of_route(rules, 0):
            waiting_bits[receipt[at]["cell"]] -= receipt[at]["bits"]


@inner
def _copy_cells(offer: Any, grant: Any) -> None:
    grant["kind"], grant["key"], grant["senders"], grant["size"] = (
        offer["kind"],
        offer["key"],
        offer["senders"],
        offer["size"],
    )
    for at in range(offer["size"]):
        grant["cells"][at] = offer["cells"][at]


@inner
def _find_phases(h: Coefficients, beam: Any, spare_vector: Floats, phases_rad: Floats) -> None:
    turns = scratch()
    for row in range(h.shape[1]):
        aim(h, beam["cells"][: beam["senders"]], row, spare_vector, turns)
        for sender in range(beam["senders"]):
            phases_rad[sender, row] = turn_rad(turns, sender)
