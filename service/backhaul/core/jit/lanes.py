"""Lanes: sixteen floats that a kernel treats as one, so that the processor works on them side by side.

A function written with arithmetic, comparisons, `min`, `max`, `abs`, `sqrt` and the helpers here takes plain
floats or lanes alike, and gives the same bits either way. As in NumPy, it says `where` in place of `if`, and
`&` and `|` in place of `and` and `or`. Annotations say `float` for both.

The body of each helper says what it means for a single lane; `vector_type` compiles it.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np

from backhaul.core import Floats, Records
from backhaul.core.jit import vector_type
from backhaul.core.jit.compiler import Kernel, inner

T = TypeVar("T")

LANES = vector_type.LANES
LANE_NUMBERS = np.arange(float(LANES))


def compiled_as(operation: vector_type.Operation) -> Callable[[Kernel], Kernel]:
    def register(function: Kernel) -> Kernel:
        vector_type.register(function, operation)
        return function

    return register


@compiled_as(vector_type.select)
def where(condition: bool, chosen: T, otherwise: T) -> T:
    """Numbers, or tuples of them. Both are computed first."""
    return chosen if condition else otherwise


@compiled_as(vector_type.any_lane)
def anywhere(condition: bool) -> bool:
    """Whether it holds in any lane. It lets a kernel skip what no lane needs."""
    return condition


@compiled_as(vector_type.count_lanes)
def count(condition: bool) -> int:
    """In how many lanes it holds."""
    return int(condition)


@compiled_as(vector_type.add)
def added(first: T, second: T) -> T:
    """Two numbers, or two named tuples field by field."""
    one: Any = first
    return cast(T, one._make(map(added, one, cast(Any, second))) if hasattr(one, "_make") else one + second)


def replaced(record: T, **fields: object) -> T:
    """A named tuple's `_replace`, which numba lacks."""
    return cast(T, cast(Any, record)._replace(**fields))


vector_type.register_replacing(replaced)


@compiled_as(vector_type.first_highest_lane)
def best_lane(score: float) -> int:
    """The first lane with the highest score. None may be NaN."""
    return 0


@compiled_as(vector_type.sum_of_lanes)
def total(value: T) -> T:
    """The sum over the lanes, of a number or of each field of a tuple."""
    return value


@compiled_as(vector_type.extract)
def lane_of(value: T, lane: int) -> T:
    """One lane, of a number or of each field of a tuple."""
    return value


@compiled_as(vector_type.load)
def load(entries: Any) -> Any:
    """An array's first entries as lanes, its last repeated if it is short; or the same for each field of a tuple.

    A plain number stays one.
    """
    return entries


@compiled_as(vector_type.load_from)
def load_from(array: Floats, first: int) -> float:
    """Lanes from `first` on. The array must be long enough."""
    return float(array[first])


@compiled_as(vector_type.store)
def store(array: Floats, row: int, value: float) -> None:
    """Write a row. Lanes go into its columns or, if it has none, into it and the rows that follow."""
    array[row] = value


@compiled_as(partial(vector_type.scratch, vector_type.SCRATCH_SIZE))
def scratch() -> Floats:
    """A small table on the stack, which lasts until the function that asked for it returns."""
    return np.empty(vector_type.SCRATCH_SIZE)


@compiled_as(partial(vector_type.scratch, vector_type.LARGE_SCRATCH_SIZE))
def large_scratch() -> Floats:
    return np.empty(vector_type.LARGE_SCRATCH_SIZE)


@compiled_as(vector_type.gather)
def take(table: Records, row: float) -> tuple[float, ...]:
    """The fields of each lane's own record, or of the nearest that exists. They must all be floats."""
    return tuple(table[min(max(0, int(row)), len(table) - 1)].item())


@compiled_as(vector_type.floor)
def floor(value: float) -> float:
    return float(math.floor(value))


@compiled_as(vector_type.multiply_add)
def multiply_add(first: float, second: float, addend: float) -> float:
    return first * second + addend


@compiled_as(vector_type.nearest_exponent)
def nearest_exponent(value: float) -> float:
    return float(round(math.log2(value)))


@compiled_as(vector_type.power_of_two)
def power_of_two(whole: float) -> float:
    return math.ldexp(1.0, int(whole))


@inner
def spread(value: T, like: float) -> T:
    """Plain numbers, copied to as many lanes as `like` has."""
    return where(like == like, value, value)
