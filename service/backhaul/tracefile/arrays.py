"""Finds the links in arrays: one unnamed, or the variables of a .mat or .npz file."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from numpy.typing import NDArray

from backhaul.errors import InvalidInputError
from backhaul.tracefile.columns import choose_links, fold, label
from backhaul.tracefile.limits import check_rows
from backhaul.tracefile.messages import fault, listing, quote
from backhaul.tracefile.table import LINKS, Column, Table

NUMBER_KINDS = "iufc"
CLEAR_ASPECT = 10  # with this many times more samples than links, the two are not mistaken for each other

Series = list[tuple[str, NDArray[Any]]]


def read_arrays(variables: Mapping[str, NDArray[Any]], wanted: Sequence[str], warnings: list[str]) -> Table:
    named = [name for name in variables if len(wanted) == 1 and fold(name) == fold(wanted[0])]
    if named:
        variables, wanted = {name: variables[name] for name in named}, []
    # A scalar, or one number for each link, is a setting that was saved beside the trace.
    variables = {name: array for name, array in variables.items() if array.size > LINKS} or variables

    if len(variables) == 1:
        series = _split(next(iter(variables.values())), warnings)
    else:
        series = [each for name, array in variables.items() for each in _split_variable(name, array)]
    found = [
        Column(number, name, values if values.ndim == 1 and values.dtype.kind in NUMBER_KINDS else None)
        for number, (name, values) in enumerate(series)
    ]
    chosen = choose_links(found, wanted, warnings)
    names = [label(column) for column in chosen]
    shown = listing(map(quote, names))
    values = [column.values for column in chosen if column.values is not None]
    if len(values) < len(chosen):
        raise fault("columns", f"{shown} must each hold one number for every sample")
    lengths = [len(each) for each in values]
    if len(set(lengths)) > 1:
        raise fault("columns", f"{shown} must be equally long, but have {listing(map(str, lengths))} samples")
    check_rows(lengths[0])
    if len(variables) > 1 and not wanted:
        warnings.append(f"the links were taken to be {shown}, in that order; set columns to be sure")
    return Table(names, values)


def _split_variable(name: str, array: NDArray[Any]) -> Series:
    """A vector goes by the variable's name, and the links of a matrix by name:0, name:1 and so on."""
    series = []
    with suppress(InvalidInputError):  # among several variables, one of another shape is not the trace
        series = _split(array, [])
    if len(series) == 1:
        return [(name, series[0][1])]
    return [(f"{name}:{field or number}", values) for number, (field, values) in enumerate(series)]


def _split(array: NDArray[Any], warnings: list[str]) -> Series:
    """The fields of a record array, or else a matrix cut along its longer side."""
    if array.size == 0:
        raise fault("file", "the array is empty")
    if array.dtype.names:
        return [(name, array.reshape(-1)[name]) for name in array.dtype.names]
    if array.dtype.kind not in NUMBER_KINDS:
        raise fault("file", f"the array holds {array.dtype.name} values, not numbers")
    shape = " x ".join(map(str, array.shape))
    matrix = array.squeeze()
    if matrix.ndim > 2:
        raise fault("file", f"the array is {shape}; save a matrix of samples by links, complex for h")
    if matrix.ndim < 2:
        matrix = matrix.reshape((1, LINKS) if matrix.size == LINKS else (-1, 1))
    short, long = sorted(matrix.shape)
    if short == long > 1:
        raise fault("file", f"the array is {shape}, so its links could be rows or columns; save more samples")
    links = LINKS if long == LINKS else short
    in_rows = matrix.shape[0] == links
    if links > LINKS and long < CLEAR_ASPECT * short:
        warnings.append(f"the array is {shape}; its {'rows' if in_rows else 'columns'} were taken as links")
    return [("", values) for values in (matrix if in_rows else matrix.T)]
