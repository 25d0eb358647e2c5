"""Choosing pairs so that no cell is in two."""

from collections.abc import Mapping

import numpy as np
import rustworkx
from scipy.optimize import linear_sum_assignment

from backhaul.core import Floats
from backhaul.network.model import Cells

_WEIGHT_STEPS = 2**60  # rustworkx takes whole numbers.
_NEVER = 1e6  # Stands for an endless airtime, which no matching can weigh.
_LEAST_GAIN = 3e-4  # Less cannot be told from the luck of the sample.


def cheapest_groups(costs: Mapping[Cells, float], ceiling: float = _NEVER) -> list[Cells]:
    """Given the cost of every cell alone and of some pairs. Cells that gain nothing stay single.

    A cell that would cost more than the ceiling counts for that much.
    """
    alone = {cells[0]: min(cost, ceiling) for cells, cost in costs.items() if len(cells) == 1}
    apart = {cells: alone[cells[0]] + alone[cells[1]] for cells in costs if len(cells) == 2}
    gaining = [pair for pair in apart if costs[pair] < min(ceiling, (1 - _LEAST_GAIN) * apart[pair])]
    pairs = best_pairs({pair: apart[pair] - costs[pair] for pair in gaining})
    return pairs + [(cell,) for cell in sorted(set(alone).difference(*pairs))]


def best_pairs(savings: Mapping[Cells, float]) -> list[Cells]:
    """The matching that saves most, exactly. Every saving is above 0."""
    if not savings:
        return []
    graph: rustworkx.PyGraph[None, int] = rustworkx.PyGraph()
    most = max(savings.values())
    graph.extend_from_weighted_edge_list(
        [(one, other, round(savings[one, other] / most * _WEIGHT_STEPS)) for one, other in sorted(savings)]
    )
    return sorted(ordered(*ends) for ends in rustworkx.max_weight_matching(graph, weight_fn=int))


def promising_pairs(savings: Floats, matchings: int) -> list[Cells]:
    """The pairs of the best matchings of a symmetric matrix, each made without the pairs of those before.

    Each is an assignment, which may also hold rings of cells. On a full matrix that is far quicker to find.
    """
    left, found = savings.copy(), set()
    for _ in range(matchings):
        rows, columns = linear_sum_assignment(left, maximize=True)
        gaining = np.flatnonzero(left[rows, columns] > 0)
        found |= set(map(ordered, rows[gaining].tolist(), columns[gaining].tolist()))
        left[rows, columns] = left[columns, rows] = 0.0
    return sorted(found)


def ordered(one: int, other: int) -> Cells:
    return min(one, other), max(one, other)
