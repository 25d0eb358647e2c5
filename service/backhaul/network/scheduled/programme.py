"""Which routes might pay, and at roughly what prices, by a linear programme of the mean slot.

Its columns are codewords of some width. Its rows are each cell's traffic, each pool's flow, each cell's time, and the band.
It knows nothing of how well the macro tells cells apart, so it is solved for several numbers of layers.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array, hstack

from backhaul.core import Floats
from backhaul.core.macro.policy import Cells, Route
from backhaul.network.scheduled.links import MacroLinks
from backhaul.network.stranded import is_stranded

_RELAYS = 4  # Tried for each cell.
_LEAST_BEAM_GAIN = 1.1  # From one more cell.
_THRIFT = 1e-3  # Where one cell sets the headroom, the others still take their cheapest ways.


class Solution(NamedTuple):
    headroom: float
    weights: Floats
    flows: dict[Route, float]
    """In bits a slot."""
    prices: dict[Cells, float]


def _widths_of(links: MacroLinks) -> Floats:
    most = links.grid.subbands - links.grid.reserved_subbands.bit_count()
    return np.unique(np.geomspace(1, most, 8).round())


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
    beams, senders, snr = [], (source,), float(links.to_macro[source])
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


def solve(links: MacroLinks, demand_bits: Floats, routes: list[Route], layers: float) -> Solution:
    programme = _Programme(links, demand_bits, routes, layers)
    # The headroom without routes is quickly found, and sets the scale of the thrift.
    found = programme.solved(thrift=_THRIFT * headroom_of(links, demand_bits, [], layers))
    if not programme.serves_all_alone:
        found = programme.solved(thrift=_THRIFT * found.x[0])
    duals, cells = -found.ineqlin.marginals, len(demand_bits)
    flows = (found.x[1:].reshape(programme.bits.shape) * programme.bits).sum(axis=1)[cells + len(programme.pools) :]
    return Solution(
        headroom=float(found.x[0]) if found.x[0] > 1e-9 else 0.0,
        weights=duals[:cells],
        flows={route: flow for route, flow in zip(routes, flows.tolist(), strict=True) if flow > 0},
        prices={senders: float(duals[row]) for senders, row in programme.pools.items()},
    )


class _Programme:
    """Its first column is the headroom. The rest are by link and width: the share of the slots that has that codeword."""

    def __init__(self, links: MacroLinks, demand_bits: Floats, routes: list[Route], layers: float) -> None:
        cells, widths = len(demand_bits), _widths_of(links)
        self.pools = {senders: cells + at for at, senders in enumerate(sorted({route.senders for route in routes}))}
        snrs = np.array([*links.to_macro, *map(links.beam_snr, self.pools)])
        self.bits = np.vstack([links.bits_to_macro(snrs, widths), links.exchanges(routes, widths)[2]])
        self.serves_all_alone = bool(self.bits[:cells].any(axis=1)[demand_bits > 0].all())

        # For each link: the row that its bits serve, that which they load, and its cells.
        ends: list[tuple[int, int | None, Cells]] = [(cell, None, (cell,)) for cell in range(cells)]
        ends += [(row, None, senders) for senders, row in self.pools.items()]
        ends += [(source, self.pools[senders], tuple({*senders, source})) for senders, source in routes]
        time_row, band_row, unit_bits = len(snrs), len(snrs) + cells, demand_bits[demand_bits > 0].mean()
        blocks, costs, ones = [], [], np.ones(len(widths))
        for link, (served, loaded, busy) in enumerate(ends):
            carried, band = self.bits[link] / unit_bits, widths / widths[-1] / (layers if loaded is None else 1)
            blocks += [(served, link, -carried), (band_row, link, band), *((time_row + at, link, ones) for at in busy)]
            blocks += [] if loaded is None else [(loaded, link, carried)]
            costs.append(band + len(busy) / cells)
        rows, of_links, values = map(np.array, zip(*blocks, strict=True))
        columns = of_links[:, None] * len(widths) + np.arange(len(widths))
        codewords = coo_array((values.ravel(), (rows.repeat(len(widths)), columns.ravel())))
        demands = np.pad(demand_bits / unit_bits, (0, band_row + 1 - cells))[:, None]
        self._matrix, self._costs = hstack([coo_array(demands), codewords]), np.ravel(costs)
        self._bounds = (np.arange(band_row + 1) >= time_row).astype(float)

    def solved(self, thrift: float) -> Any:
        return linprog([-1.0, *thrift * self._costs], self._matrix, self._bounds, method="highs")
