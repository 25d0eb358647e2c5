"""First policies for a scheme, from the linear programme. Tuning does the rest."""

from collections.abc import Mapping

import numpy as np

from backhaul.core import Floats, Records
from backhaul.core.kernels.state.outer_loop import LEAST_MARGIN_DB
from backhaul.core.macro import records
from backhaul.core.macro.offers import DOUBLINGS
from backhaul.core.macro.policy import MacroPolicy, Route, tables_of
from backhaul.core.macro.tuning import limit_bits
from backhaul.network.scheduled.links import MacroLinks
from backhaul.network.scheduled.programme import Solution, layer_counts, solve
from backhaul.schemas.csi import MAX_SNR

_LAYOUTS = 128  # In the repertoire.
_DOUBLING_SLOTS, _DOUBLING_ROUNDS = 50.0, 2.0  # Whichever is longer. In a round, each cell has the band once.
_UP_DB, _EXACT_UP_DB = 0.1, 0.25  # With exact reports, only a modem that is worse than was said loses anything.
_LEAST_STAKE = 0.05  # Of the mean. The programme has no price for a cell that it serves from what is spare.


def first_policies(
    links: MacroLinks, demand_bits: Floats, to_try: list[Route], layers: int, bler: float
) -> list[MacroPolicy]:
    """One for each set of routes that the programme finds, and one with all; or none, if a cell is out of reach."""
    counts = layer_counts(layers) if to_try else [layers**0.5]
    solutions = [solve(links, demand_bits, to_try, count) for count in counts]
    if not all(found.headroom for found in solutions):
        return []
    flows = {route: flow for found in solutions for route, flow in found.flows.items()}
    prices = {senders: price for found in reversed(solutions) for senders, price in found.prices.items()}
    union = solutions[0]._replace(flows=flows, prices=prices)
    distinct = {frozenset(found.flows): found for found in (union, *solutions)}
    return [policy_of(links, demand_bits, found, layers, bler) for found in distinct.values()]


def policy_of(links: MacroLinks, demand_bits: Floats, found: Solution, layers: int, bler: float) -> MacroPolicy:
    routes, subbands, is_served = sorted(found.flows), links.grid.subbands, demand_bits > 0
    fades, outages, _ = links.exchanges(routes, np.array([1.0, min(4, subbands)]))
    snrs = (links.receivers_snrs(routes) * fades[:, None]).clip(max=MAX_SNR)
    pools, table = tables_of({route: row[: len(route.senders)] for route, row in zip(routes, snrs, strict=True)})
    cells = np.zeros(len(demand_bits), records.CELL)
    cells["promise_bits"], cells["weight"] = found.headroom * demand_bits, found.weights
    if is_served.any():
        least_stake = _LEAST_STAKE * np.mean((found.weights * demand_bits)[is_served])
        cells["weight"] = np.maximum(found.weights, least_stake / np.where(is_served, demand_bits, demand_bits.max()))

    doubling_slots = max(_DOUBLING_SLOTS, float(_DOUBLING_ROUNDS * is_served.sum() / layers))
    policy = MacroPolicy(
        sheet=links.sheet,
        grid=links.grid,
        layers=layers,
        feedback_slots=links.channel.reports.feedback_slots,
        doubling_slots=doubling_slots,
        amplitudes=np.sqrt(links.network.request.snr_per_gain),
        steady=links.channel.steady,
        first_lags=np.where(is_served, DOUBLINGS * doubling_slots, 0.0),
        cells=cells,
        pools=pools,
        routes=table,
        loops=_loops(links, len(pools), bler, outages),
        repertoire=np.zeros((_LAYOUTS, min(len(cells), subbands * layers)), records.CODEWORD),
    )
    _price_pools(policy, found.flows, found.prices)
    return policy


def _loops(links: MacroLinks, pools: int, bler: float, outages: Floats) -> Records:
    """A margin may fall below its usual level only where it is there to allow for errors."""
    cells, reports = len(links.to_macro), links.channel.reports
    blers = np.concatenate([np.full(cells + pools, bler), outages])
    loops = np.zeros(len(blers), records.LOOP)
    loops["up_db"] = np.where(blers > 0, _UP_DB, _EXACT_UP_DB)
    loops["down_db"] = loops["up_db"] * blers / (1 - blers)
    loops["floor_db"][:cells] = LEAST_MARGIN_DB * links.misjudges_snrs
    loops["floor_db"][cells : cells + pools] = LEAST_MARGIN_DB * (not reports.are_exact)
    return loops


def _price_pools(policy: MacroPolicy, flows: Mapping[Route, float], prices: Mapping[tuple[int, ...], float]) -> None:
    """Between nothing and the cheapest source's price, so that both hops are tried."""
    for pool, senders in zip(policy.pools, policy.senders(), strict=True):
        own = [route for route in flows if route.senders == senders]
        lowest = policy.cells["weight"][[route.source for route in own]].min()
        pool["price"] = np.clip(prices[senders], 0.1 * lowest, 0.9 * lowest)
        pool["limit_bits"] = limit_bits(policy, sum(flows[route] for route in own))
