"""Cells that are too faint to be left alone, and the neighbours that could help them."""

from collections.abc import Collection, Mapping

import numpy as np

from backhaul.network.matching import cheapest_groups, ordered
from backhaul.network.model import Cells, Network

_FAINT_RATE = 0.05  # In bit/s/Hz: a mean SNR of about −14 dB, and below the lowest step of any 5G table.
_HELPERS = 6  # The best may be wanted by another cell.


def is_stranded(network: Network, alone_mbps: float, needed: float) -> bool:
    """Its link is faint, and its demand needs more than all of the time or the band. It is served in a pair, or not."""
    return needed > 1 and alone_mbps < _FAINT_RATE * network.symbol_rate_mhz


def pairs_with_helpers(network: Network, needy: list[int], sound: list[int]) -> list[Cells]:
    """The best few for each, by the time that a bit would take over the two hops."""
    pairs = []
    for cell in needy:
        others = [helper for helper in sound if helper != cell]
        hops = np.log1p([network.snr_between(cell, others), network.snr_at_macro[others]]) + 1e-30
        pairs += [ordered(cell, others[at]) for at in np.argsort((1 / hops).sum(axis=0), kind="stable")[:_HELPERS]]
    return pairs


def rescued(costs: Mapping[Cells, float], stranded: Collection[int]) -> set[int]:
    """The cells in pairs, if a stranded cell may be left out rather than be given everything."""
    capped = {cells: 1.0 if len(cells) == 1 and cells[0] in stranded else cost for cells, cost in costs.items()}
    return {cell for cells in cheapest_groups(capped) if len(cells) == 2 for cell in cells}
