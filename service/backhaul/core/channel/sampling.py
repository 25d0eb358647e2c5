"""Samples that cover their range more evenly than random draws."""

from math import ceil

import numpy as np

from backhaul.core import Floats
from backhaul.core.channel.recording import Rows


def even_points(count: int) -> Floats:
    """Three rows of probabilities that fill the unit cube evenly: a Kronecker sequence."""
    steps = 1.2207440846057596 ** -np.arange(1.0, 4.0)  # The root of g⁴ = g + 1 suits three dimensions.
    return (0.5 + np.outer(steps, np.arange(count))) % 1


def spread_rows(rows: int, count: int) -> Rows:
    """At most so many, in order: one of each run of rows.

    Its place in the run varies, since every n-th row would keep step with a period of the trace, such as a TDD frame's.
    """
    run = ceil(rows / count)
    starts = np.arange(0, rows, run)
    chosen = starts + np.asarray(even_points(len(starts))[0] * run, np.intp)
    return chosen[chosen < rows]
