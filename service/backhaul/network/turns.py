"""The groups of each scheme where they take turns, from what the searches found."""

from collections.abc import Mapping, Sequence
from math import fsum, inf

from backhaul.network.capacity import airtime
from backhaul.network.findings import Findings
from backhaul.network.matching import cheapest_groups
from backhaul.network.model import SCHEMES, Cells, Network, Scheme
from backhaul.network.split import Split
from backhaul.network.stranded import is_stranded

_NO_DEMAND = 1e-300


def splits_in_turns(network: Network, findings: Sequence[Findings]) -> dict[Scheme, Split]:
    """Each scheme may take any search's pairs, so that no benchmark wins by the luck of its own."""
    alone_mbps = findings[0].alone_mbps
    alone = airtimes_alone(network, alone_mbps, findings[0].served)
    calibrated = {pair: airtimes for found in findings for pair, airtimes in found.calibrated}
    costs = {scheme: alone | {pair: calibrated[pair][scheme] for pair in calibrated} for scheme in SCHEMES}
    # Prices of finite precision leave a trickle to a cell that has none. Unhelped, none is quicker than alone.
    for pair in calibrated:
        costs["non_orthogonal"][pair] = max(calibrated[pair]["non_orthogonal"], alone[pair[:1]], alone[pair[1:]])

    singles = [cells[0] for cells in cheapest_groups(costs["cooperative"]) if len(cells) == 1]
    lost = {cell for cell in singles if is_stranded(network, alone_mbps[cell], alone[cell,])}
    return {
        scheme: split_of({cells: cost for cells, cost in costs[scheme].items() if lost.isdisjoint(cells)})
        for scheme in SCHEMES
    }


def airtimes_alone(network: Network, alone_mbps: Sequence[float], served: Sequence[int]) -> dict[Cells, float]:
    return {(cell,): airtime(network.demand_of((cell,)), alone_mbps[cell]) for cell in served}


def split_of(airtimes: Mapping[Cells, float]) -> Split:
    """Its parts are shares of the time."""
    groups = cheapest_groups(airtimes)
    total = fsum(airtimes[cells] for cells in groups)
    if total < _NO_DEMAND:
        return Split(inf, [(cells, 0.0) for cells in groups])
    return Split(1 / total, [(cells, airtimes[cells] / total if total < inf else 0.0) for cells in groups])
