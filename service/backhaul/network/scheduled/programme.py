"""Which routes might pay, and at roughly what prices, by a linear programme of the mean slot.

Its columns are codewords of some width. Its rows are each cell's traffic and time, each pool's flow, and the band.
It knows nothing of how well the macro tells cells apart, so it is solved for several numbers of layers.
"""

from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import block_array, csr_array, eye_array, kron

from backhaul.core import Floats
from backhaul.core.macro.policy import Cells, Route
from backhaul.network.scheduled.links import MacroLinks
from backhaul.network.stranded import is_stranded

_RELAYS = 4  # Tried for each cell.
_LEAST_BEAM_GAIN = 1.1  # From one more cell.
_MOST_ROUNDS, _CLEARLY_LESS = 12, 0.995
_THRIFT = 1e-3  # Where one cell sets the headroom, the others still take their cheapest ways.


class Solution(NamedTuple):
    headroom: float
    weights: Floats
    flows: dict[Route, float]
    """In bits a slot."""
    prices: dict[Cells, float]


def _widths_of(links: MacroLinks) -> Floats:
    return np.unique(np.geomspace(1, links.usable_subbands, 8).round())


def layer_counts(layers: int) -> list[float]:
    """The likeliest first."""
    return list(dict.fromkeys([layers**0.5, 1.0, float(layers)]))


@lru_cache(maxsize=8)
def served_demands(links: MacroLinks) -> Floats:
    """In bits a slot, with none for a faint cell that even all the help allowed would not carry."""
    request, widths, demand_bits = links.network.request, _widths_of(links), links.demand_bits.copy()
    alone_bits = links.bits_to_macro(links.to_macro, widths).max(axis=1)
    for cell in np.flatnonzero(alone_bits < demand_bits).tolist():
        most_senders = request.max_group_cells if request.hardware.beam else 1
        routes = routes_to_try(links, [cell], most_senders) if request.max_group_cells > 1 else []
        snrs = np.array([links.beam_snr(route.senders) for route in routes])
        first, second = links.exchanges(routes, widths)[2].max(axis=1), links.bits_to_macro(snrs, widths).max(axis=1)
        best_bits = (first * second / (first + second + 1e-30)).max(initial=alone_bits[cell])
        if is_stranded(links.network, alone_bits[cell] / links.slot_ms / 1e3, demand_bits[cell] / (best_bits + 1e-30)):
            demand_bits[cell] = 0.0
    return demand_bits


def routes_to_try(links: MacroLinks, sources: list[int], most_cells: int) -> list[Route]:
    """Each cell's best relays, and beams of it and its best neighbours. Any cell of a beam may feed it."""

    def time_per_bit(snrs: Floats) -> Floats:
        """On a quarter of the band."""
        return np.asarray(1 / (np.log1p(np.minimum(4 * snrs, 1 / links.sheet.evm)) + 1e-30))

    routes, beams = [], set()
    sources = [cell for cell in sources if links.to_macro[cell] < links.sheet.steps[-1].min_sinr]
    for source in sources:
        between, own_snr = links.between[source], links.to_macro[source]
        by_time = np.argsort(time_per_bit(between) + time_per_bit(links.to_macro), kind="stable")
        heard = by_time[(between[by_time] > own_snr) & (by_time != source)]
        routes += [Route((relay,), source) for relay in heard[links.to_macro[heard] > own_snr][:_RELAYS].tolist()]
        for order in (heard, heard[np.argsort(-between[heard], kind="stable")]):
            beams |= set(_beams_around(links, source, order[: 2 * most_cells].tolist(), most_cells))
    for senders in sorted(beams):
        hears_all = [cell for cell in senders if links.between[cell, list(senders)].min() > links.to_macro[cell]]
        routes += [Route(senders, source) for source in hears_all if source in sources]
    return routes


def _beams_around(links: MacroLinks, source: int, neighbours: list[int], most_cells: int) -> list[Cells]:
    senders: Cells = (source,)
    beams, snr = [], float(links.to_macro[source])
    for cell in neighbours:
        if len(senders) >= most_cells or snr > links.sheet.steps[-1].min_sinr:
            break
        wider_snr = links.beam_snr(wider := tuple(sorted((*senders, cell))))
        if wider_snr > _LEAST_BEAM_GAIN * max(snr, links.to_macro[cell]):
            senders, snr = wider, wider_snr
            beams.append(senders)
    return beams


def headroom_of(links: MacroLinks, demand_bits: Floats, routes: list[Route], layers: float) -> float:
    return float(_Programme(links, demand_bits, routes, layers).solved(thrift=0.0).x[0])


def solve(links: MacroLinks, demand_bits: Floats, to_try: list[Route], layers: float) -> Solution:
    """It starts with each cell's quickest route, and adds the cheapest at its prices for as long as any would pay."""
    everything, cells = _Programme(links, demand_bits, to_try, layers), len(demand_bits)
    sources, chosen, thrift = np.array([route.source for route in to_try], int), set[int](), 0.0
    costs = everything.costs_of_routes(np.ones(cells), 0.0)
    for attempt in range(_MOST_ROUNDS):
        order = np.argsort(-costs, kind="stable")
        cheapest = dict(zip(sources[order].tolist(), order.tolist(), strict=True)).values()
        if not (added := {at for at in cheapest if costs[at] < np.inf} - chosen) and attempt > 1:
            break
        chosen |= added
        routes = [to_try[at] for at in sorted(chosen)]
        programme = _Programme(links, demand_bits, routes, layers)
        found = programme.solved(thrift)
        duals = -found.ineqlin.marginals
        costs = everything.costs_of_routes(duals[-cells - 1 : -1] + thrift / cells, duals[-1] + thrift)
        costs[costs >= _CLEARLY_LESS * duals[sources] / programme.unit_bits] = np.inf
        thrift = _THRIFT * found.x[0]
    flows = (found.x[1:].reshape(programme.bits.shape) * programme.bits).sum(axis=1)[cells + len(programme.pools) :]
    return Solution(
        headroom=float(found.x[0]) if found.x[0] > 1e-9 else 0.0,
        weights=duals[:cells],
        flows={route: flow for route, flow in zip(routes, flows.tolist(), strict=True) if flow > 0},
        prices={senders: float(duals[row]) for senders, row in programme.pools.items()},
    )


class _Programme:
    """Its first column is the headroom. The rest are by link and width: that codeword's share of the slots."""

    def __init__(self, links: MacroLinks, demand_bits: Floats, routes: list[Route], layers: float) -> None:
        cells, widths = len(demand_bits), _widths_of(links)
        self.pools = {senders: cells + at for at, senders in enumerate(sorted({route.senders for route in routes}))}
        snrs = np.array([*links.to_macro, *map(links.beam_snr, self.pools)])
        self.bits = np.vstack([links.bits_to_macro(snrs, widths), links.exchanges(routes, widths)[2]])
        self.unit_bits = demand_bits[demand_bits > 0].mean()
        self._demands, self._pool_rows = demand_bits / self.unit_bits, [self.pools[route.senders] for route in routes]
        self._served_rows = [*range(len(snrs)), *(route.source for route in routes)]
        self._bands = np.outer(np.where(np.arange(len(self.bits)) < len(snrs), 1 / layers, 1), widths / widths[-1])
        busy = [*((cell,) for cell in range(cells)), *self.pools, *({*senders, source} for senders, source in routes)]
        of_links = np.repeat(np.arange(len(busy)), list(map(len, busy)))
        self._busy = csr_array((np.ones(len(of_links)), (list(chain(*busy)), of_links)), (cells, len(busy)))

    def costs_of_routes(self, time_prices: Floats, band_price: float) -> Floats:
        """Of a bit over both hops, each at its best width."""
        costs = np.asarray(self._busy.T @ time_prices)[:, None] + band_price * self._bands
        per_bit = np.divide(costs, self.bits, out=np.full_like(costs, np.inf), where=self.bits > 0).min(axis=1)
        return np.asarray(per_bit[len(per_bit) - len(self._pool_rows) :] + per_bit[self._pool_rows])

    def solved(self, thrift: float) -> Any:
        (count, widths), flow_rows = self.bits.shape, len(self._demands) + len(self.pools)
        signs = np.repeat([-1.0, 1.0], [count, len(self._pool_rows)])
        ends = self._served_rows + self._pool_rows, [*range(count), *range(flow_rows, count)]
        each_width = kron(eye_array(count), np.ones((1, widths)))
        flows = csr_array((signs, ends), (flow_rows, count)) @ each_width * (self.bits.ravel() / self.unit_bits)
        times = self._busy @ each_width
        demands = csr_array(np.pad(self._demands, (0, len(self.pools)))[:, None])
        matrix: Any = block_array([[demands, flows], [None, times], [None, csr_array(self._bands.reshape(1, -1))]])
        costs = self._bands.ravel() + times.sum(axis=0) / len(self._demands)
        return linprog([-1.0, *thrift * costs], matrix, 1.0 * (np.arange(matrix.shape[0]) >= flow_rows), method="highs")
