"""Which routes might pay, and at roughly what prices, by a linear programme of the mean slot.

Its columns are codewords of some width. Its rows are each cell's traffic, each pool's flow, each cell's time, and the band.
It knows nothing of how well the macro tells cells apart, so it is solved for several numbers of layers.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from backhaul.core import Floats
from backhaul.core.macro.policy import Cells, Route
from backhaul.network.scheduled.links import MacroLinks

_RELAYS = 4  # Tried for each cell.
_LEAST_BEAM_GAIN = 1.1  # From one more cell.
_THRIFT = 1e-3  # Where one cell sets the headroom, the others still take their cheapest ways.


class Solution(NamedTuple):
    headroom: float
    weights: Floats
    flows: dict[Route, float]
    """In bits a slot."""
    prices: dict[Cells, float]


def widths_of(links: MacroLinks) -> Floats:
    most = links.grid.subbands - links.grid.reserved_subbands.bit_count()
    return np.unique(np.geomspace(1, most, 6).round())


def routes_to_try(links: MacroLinks, sources: list[int], most_cells: int) -> list[Route]:
    """Each cell's best relays, and beams of it and its best neighbours. Any cell of a beam may feed it."""
    width = np.array([max(1.0, links.grid.subbands // 4)])
    sinrs = links.span / width[0] * np.minimum(links.to_macro, 1 / links.sheet.evm)
    routes, beams = [], set()
    for source in sources:
        to_others = np.log1p(np.minimum(links.between[source] * links.span / width[0], 1 / links.sheet.evm)) + 1e-30
        by_time = np.argsort(1 / to_others + 1 / (np.log1p(sinrs) + 1e-30), kind="stable")
        heard = [cell for cell in by_time.tolist() if cell != source and links.between[source, cell] > links.to_macro[source]]
        routes += [Route((relay,), source) for relay in heard if links.to_macro[relay] > links.to_macro[source]][:_RELAYS]
        for order in (heard, sorted(heard, key=lambda cell: -links.between[source, cell])):
            beams |= set(_beams_around(links, source, order[: 2 * most_cells], most_cells))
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


def solve(links: MacroLinks, demand_bits: Floats, routes: list[Route], layers: float) -> Solution:
    cells, widths = len(demand_bits), widths_of(links)
    pools = {senders: cells + at for at, senders in enumerate(sorted({route.senders for route in routes}))}
    time_row, band_row = cells + len(pools), 2 * cells + len(pools)
    unit_bits = demand_bits[demand_bits > 0].mean()

    # For each link: the row that its bits fill, that which they drain, and its cells.
    links_rows: list[tuple[int, int | None, Cells]] = [(cell, None, (cell,)) for cell in range(cells)]
    links_rows += [(row, None, senders) for senders, row in pools.items()]
    links_rows += [(source, pools[senders], tuple({*senders, source})) for senders, source in routes]
    snrs = np.array([*links.to_macro, *map(links.beam_snr, pools)])
    bits = np.vstack([links.bits_to_macro(snrs, widths), links.exchanges(routes, widths)[2]]) / unit_bits

    entries, costs = [(cell, 0, demand / unit_bits) for cell, demand in enumerate(demand_bits)], [-1.0]
    columns = []
    for link, (served_row, owed_row, busy) in enumerate(links_rows):
        for width, carried in zip(widths / widths[-1], bits[link], strict=True):
            if carried:
                column, band = len(costs), width / (layers if owed_row is None else 1)
                entries += [(served_row, column, -carried), (band_row, column, band)]
                entries += [(time_row + cell, column, 1.0) for cell in busy]
                entries += [] if owed_row is None else [(owed_row, column, carried)]
                costs.append(band + len(busy) / cells)
                columns.append((link, carried * unit_bits))
    rows, at, values = zip(*entries, strict=True)
    matrix, bounds = coo_array((values, (rows, at)), (band_row + 1, len(costs))), np.arange(band_row + 1) >= time_row
    objective = np.array(costs)
    headroom = -linprog(objective.clip(max=0), matrix, bounds, method="highs").fun
    objective[1:] *= _THRIFT * headroom
    found = linprog(objective, matrix, bounds, method="highs")
    flows = np.bincount([link for link, _ in columns], found.x[1:] * [carried for _, carried in columns], len(bits))
    duals = -found.ineqlin.marginals
    return Solution(
        headroom=max(0.0, float(headroom)),
        weights=duals[:cells],
        flows={route: flow for route, flow in zip(routes, flows[time_row:].tolist(), strict=True) if flow > 0},
        prices={senders: float(duals[row]) for senders, row in pools.items()},
    )
