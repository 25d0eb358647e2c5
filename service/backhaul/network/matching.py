"""Choosing pairs so that no cell is in two."""

from collections.abc import Mapping

import numpy as np
import rustworkx
from scipy.optimize import linear_sum_assignment

from backhaul.core import Floats
from backhaul.network.model import Pair

_WEIGHT_STEPS = 2**60  # rustworkx takes whole numbers.


def best_pairs(savings: Mapping[Pair, float]) -> list[Pair]:
    """The matching that saves most, exactly. Every saving is above 0."""
    if not savings:
        return []
    graph: rustworkx.PyGraph[None, int] = rustworkx.PyGraph()
    most = max(savings.values())
    graph.extend_from_weighted_edge_list(
        [(*pair, round(savings[pair] / most * _WEIGHT_STEPS)) for pair in sorted(savings)]
    )
    return sorted(ordered(*ends) for ends in rustworkx.max_weight_matching(graph, weight_fn=int))


def promising_pairs(savings: Floats, turns: int) -> list[Pair]:
    """The pairs of the best matchings of a symmetric matrix, each made without the pairs of those before.

    Each is an assignment, which may also hold rings of cells. On a full matrix that is far quicker to find.
    """
    left, found = savings.copy(), set()
    for _ in range(turns):
        rows, columns = linear_sum_assignment(left, maximize=True)
        gaining = np.flatnonzero(left[rows, columns] > 0)
        found |= set(map(ordered, rows[gaining].tolist(), columns[gaining].tolist()))
        left[rows, columns] = left[columns, rows] = 0.0
    return sorted(found)


def ordered(one: int, other: int) -> Pair:
    return min(one, other), max(one, other)
