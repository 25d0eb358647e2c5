"""Tables of nested records of floats: a kernel writes a row at a time, and Python reads the columns by name."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np

from backhaul.core import Floats
from backhaul.core.jit import vector_type
from backhaul.core.jit.lanes import compiled_as

Record = TypeVar("Record", bound=tuple[Any, ...])


def blank_table(like: tuple[Any, ...], rows: int) -> Floats:
    return np.zeros((rows, _width_of(like)))


def columns_of(table: Floats, like: Record) -> Record:
    """The same record, with a column in the place of each float."""
    record: Record = _refilled(like, iter(table.T))
    return record


def rows_of(columns: Record) -> Iterator[Record]:
    """The reverse: a record of floats for each row."""
    fields = (rows_of(field) if isinstance(field, tuple) else map(float, field) for field in columns)
    return (tuple.__new__(type(columns), row) for row in zip(*fields, strict=True))


@compiled_as(vector_type.write_row)
def write_row(table: Floats, row: int, record: tuple[Any, ...]) -> None:
    raise NotImplementedError("for kernels only")


@compiled_as(vector_type.read_row)
def read_row(table: Floats, row: int, like: Record) -> Record:
    raise NotImplementedError("for kernels only")


def _width_of(like: Any) -> int:
    return sum(map(_width_of, like)) if isinstance(like, tuple) else 1


def _refilled(like: Any, values: Iterator[Any]) -> Any:
    if not isinstance(like, tuple):
        return next(values)
    return tuple.__new__(type(like), [_refilled(field, values) for field in like])
