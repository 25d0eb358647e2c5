"""Plans a made-up town, runs the plan on a simulated macro, and prints what each cell was promised and what arrived."""

import argparse
import math
import os
import sys
from collections import deque

import numpy as np
from numpy.typing import NDArray
from simulated_macro import DELAY_SPREAD_NS, ERROR_DB, Macro

from backhaul_client import BackhaulError, Client, Grant, Grants, MacroScheduler, Plan, PlanJob

SITES = b"""name,lat,lon,demand_mbps,path_loss_db
macro,48.0000,11.0000,,
Town hall,48.0022,10.9968,6,108
Tower,48.0041,11.0058,3,110
Arcade,48.0046,11.0066,3,147
Courtyard,48.0036,11.0069,3,143
Station,47.9951,11.0042,6,114
Underpass,47.9944,11.0051,3,149
School,48.0057,10.9985,4,121
Market,47.9968,10.9941,4,118
"""
LINKS = b"""from,to,path_loss_db
Tower,Arcade,88
Tower,Courtyard,92
Arcade,Courtyard,104
Station,Underpass,90
"""
FEEDBACK_SLOTS, PACKET_BITS = 4, 1200


def submit(client: Client) -> PlanJob:
    sites, links = client.read_sites(SITES), client.read_links(LINKS, antenna_gains="excluded")
    return client.submit_plan(
        macro=sites.macro,
        cells=sites.cells,
        links=links.links,
        sharing="scheduled",
        modem={"table": "nr-256qam"},
        carrier={"name": "nr-20mhz", "tdd": "DDDSU"},
        band={"subbands": 17},
        hardware={"beam": False},
        antennas=4,
        fading=[{"model": "none"}, {"model": "rayleigh"}, {"model": "rayleigh"}],
        delay_spread_ns=DELAY_SPREAD_NS,
        reports={"error_db": ERROR_DB, "feedback_slots": FEEDBACK_SLOTS},
    )


def drive(
    scheduler: MacroScheduler, plan: Plan, offered_mbps: NDArray[np.float64], options: argparse.Namespace
) -> tuple[NDArray[np.float64], int]:
    """The Mbit/s that reached the macro from each cell, and the number of slots that fell back."""
    assert plan.uplink
    macro, rng, bits_per_mbps = Macro(plan, options.seed), np.random.default_rng(0), plan.uplink.slot_ms * 1e3
    waiting_bits, arrived_bits, fallbacks = np.zeros(len(plan.cells)), np.zeros(len(plan.cells)), 0
    unacknowledged: deque[tuple[Grants, list[Grant]]] = deque()
    for _ in range(options.slots):
        if len(unacknowledged) == FEEDBACK_SLOTS:
            slot, lost = unacknowledged.popleft()
            scheduler.report(slot, lost)
            waiting_bits += new_bits_in(lost, len(plan.cells))
        waiting_bits += PACKET_BITS * rng.poisson(offered_mbps * bits_per_mbps / PACKET_BITS)

        slot = scheduler.decide_within(options.deadline_ms / 1000, h=macro.measure(), waiting_bits=waiting_bits)
        waiting_bits -= new_bits_in(slot.grants, len(plan.cells))
        lost = macro.transmit(slot.grants)  # A fallback's grants are sent like any others.
        unacknowledged.append((slot, lost))

        for grant in (grant for grant in slot.grants if grant not in lost and not grant.receivers):
            for data in grant.data:
                arrived_bits[data.cell - 1] += data.bits
        fallbacks += slot.is_fallback
    return arrived_bits / (options.slots * bits_per_mbps), fallbacks


def new_bits_in(grants: tuple[Grant, ...] | list[Grant], cells: int) -> NDArray[np.float64]:
    """By cell, those that come from its own queue. The others have been exchanged, and the state counts them."""
    bits = np.zeros(cells)
    for grant in (grant for grant in grants if grant.kind in ("own", "exchange")):
        bits[grant.senders[0] - 1] += grant.data[0].bits
    return bits


def parse_arguments() -> argparse.Namespace:
    first_key = os.environ.get("BACKHAUL_API_KEYS", "").partition(",")[0].strip()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--url", default="http://127.0.0.1:8000", help="default %(default)s")
    parser.add_argument("--key", default=first_key, help="default the first of BACKHAUL_API_KEYS")
    parser.add_argument("--slots", type=int, default=4000, help="uplink slots; default %(default)s")
    parser.add_argument("--deadline-ms", type=float, default=50, help="for each slot; default %(default)s")
    parser.add_argument("--seed", type=int, default=0, help="of the fading; default %(default)s")
    parser.add_argument("--stream", action="store_true", help="use the WebSocket; needs the client's stream extra")
    arguments = parser.parse_args()
    if arguments.slots < 1 or not 0 <= arguments.deadline_ms < math.inf:
        parser.error("--slots must be at least 1, and --deadline-ms finite and at least 0")
    return arguments


def main() -> None:
    options = parse_arguments()
    with Client(options.url, api_key=options.key or None, timeout_s=120) as client:
        plan = client.wait_for_plan(job := submit(client))
        print(
            f"headroom: {plan.headroom.cooperative:.2f}, and {plan.headroom.non_orthogonal:.2f} for an ordinary macro"
        )
        for group in (group for group in plan.groups if group.kind):
            print(f"build: a {group.kind} of {' and '.join(group.cells)}")

        promised_mbps = (plan.headroom.cooperative or 0) * np.array([cell["demand_mbps"] for cell in plan.cells])
        with client.macro_scheduler(job, stream=options.stream) as scheduler:
            arrived_mbps, fallbacks = drive(scheduler, plan, promised_mbps, options)
    for cell, promised, arrived in zip(plan.cells, promised_mbps, arrived_mbps, strict=True):
        print(f"{cell['name']}: {arrived:.2f} Mbit/s arrived, of {promised:.2f} promised and offered")
    print(f"fell back: {fallbacks} of {options.slots} slots")


if __name__ == "__main__":
    try:
        main()
    except BackhaulError as error:
        sys.exit(f"town: {error}")
