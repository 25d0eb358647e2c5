"""A first policy for a scheme, from the linear programme. Tuning does the rest."""

import numpy as np

from backhaul.core import Floats
from backhaul.core.kernels.state.outer_loop import LEAST_MARGIN_DB
from backhaul.core.macro import records
from backhaul.core.macro.offers import DOUBLINGS
from backhaul.core.macro.policy import MacroPolicy, Route, tables_of
from backhaul.core.macro.scheduler import most_grants
from backhaul.core.macro.tuning import limit_bits
from backhaul.network.scheduled.links import MacroLinks
from backhaul.network.scheduled.programme import solve

_LAYOUTS = 128  # In the repertoire.
_DOUBLING_SLOTS, _DOUBLING_TURNS = 50.0, 8.0  # The second counts rounds in which each cell has the band once.
_UP_DB, _EXACT_UP_DB = 0.1, 0.25  # With exact reports, only a modem that is worse than was said loses anything.
_LEAST_STAKE = 0.05


def first_policy(
    links: MacroLinks, demand_bits: Floats, to_try: list[Route], layers: int, bler: float
) -> MacroPolicy | None:
    """None if some cell cannot be reached."""
    counts = sorted({layers**0.5, float(layers), 1.0}, key=lambda count: abs(count - layers**0.5))
    usual, *others = (solve(links, demand_bits, to_try, count) for count in counts[: None if to_try else 1])
    if usual.headroom < 1e-9:
        return None
    flows = {route: flow for found in (*others, usual) for route, flow in found.flows.items()}
    routes = sorted(flows)
    fades, outages, _ = links.exchanges(routes, np.array([1.0, min(4, links.grid.subbands)]))
    snrs = links.receivers_snrs(routes) * fades[:, None]
    pools, table = tables_of({route: row[: len(route.senders)] for route, row in zip(routes, snrs, strict=True)})

    cells, is_served = np.zeros(len(demand_bits), records.CELL), demand_bits > 0
    cells["promise_bits"] = usual.headroom * demand_bits
    least = _LEAST_STAKE * (usual.weights @ demand_bits) / is_served.sum() / np.where(is_served, demand_bits, demand_bits.max())
    cells["weight"] = np.maximum(usual.weights, least)

    loops = np.zeros(len(cells) + len(pools) + len(routes), records.LOOP)
    blers = np.concatenate([np.full(len(cells) + len(pools), bler), outages])
    loops["up_db"] = np.where(blers > 0, _UP_DB, _EXACT_UP_DB)
    loops["down_db"] = loops["up_db"] * blers / (1 - blers)
    loops["floor_db"][: len(cells) + len(pools)] = LEAST_MARGIN_DB if bler else 0.0

    doubling_slots = max(_DOUBLING_SLOTS, _DOUBLING_TURNS * is_served.sum() / layers / 4)
    policy = MacroPolicy(
        sheet=links.sheet,
        grid=links.grid,
        layers=layers,
        feedback_slots=links.channel.reports.feedback_slots,
        doubling_slots=doubling_slots,
        amplitudes=np.sqrt(links.network.request.snr_per_gain),
        steady=links.channel.steady,
        first_lags=DOUBLINGS * doubling_slots * is_served,
        cells=cells,
        pools=pools,
        routes=table,
        loops=loops,
        repertoire=np.zeros((_LAYOUTS, most_grants(len(cells), links.grid.subbands, layers)), records.CODEWORD),
    )
    for pool, senders in zip(pools, policy.senders(), strict=True):
        own = [route for route in routes if route.senders == senders]
        lowest = cells["weight"][[route.source for route in own]].min()
        pool["price"] = np.clip(usual.prices[senders], 0.1 * lowest, 0.9 * lowest)
        pool["limit_bits"] = limit_bits(policy, sum(flows[route] for route in own))
    return policy
