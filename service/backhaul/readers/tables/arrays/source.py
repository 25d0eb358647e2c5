"""Makes columns of arrays: one unnamed, the variables of a file, or the columns of a typed table."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from backhaul.errors import InvalidInputError
from backhaul.readers.limits import ByteBudget, check_rows
from backhaul.readers.refusals import fault, listing, quote
from backhaul.readers.tables.column_names import bare, complex_pairs, leaf, names_time
from backhaul.readers.tables.table import LINKS, PREVIEW_ROWS, Column, FileTable

NUMBER_KINDS, TEXT_KINDS = "iufc", "USOM"
CLEAR_ASPECT = 10  # with this many times more samples than links, the two are not mistaken for each other

Variables = dict[str, NDArray[Any]]
Series = list[tuple[str, NDArray[Any]]]


class Arrays(NamedTuple):
    """What a file of arrays holds."""

    variables: Variables
    axis_names: Mapping[str, Sequence[str]] = {}
    """For those variables whose axes the file has named."""
    elsewhere: Sequence[str] = ()
    """Variables of an unknown size, which lie in other files."""


def joined_parts(array: NDArray[Any]) -> NDArray[Any]:
    """Records of a real and an imaginary part become complex numbers. Any other array stays as it is."""
    fields = array.dtype.names or ()
    if len(fields) != 2 or not (pairs := complex_pairs(fields)):
        return array
    real, imaginary = (array[fields[at]] for at in pairs[0])
    if not all(part.dtype.kind in "iuf" and part.shape == array.shape for part in (real, imaginary)):
        return array
    kind = np.result_type(real, imaginary, np.complex64)
    if array.dtype == [(fields[at], np.finfo(kind).dtype) for at in pairs[0]]:
        return array.view(kind)
    joined = real.astype(kind)
    joined.imag = imaginary
    return joined


class ArraySource:
    def __init__(
        self, series: Series, *, line_word: str = "sample", is_ordered: bool = True, is_wanted_variable: bool = False
    ) -> None:
        self.is_ordered = is_ordered  # a file's variables come in no order that means anything
        self.is_wanted_variable = is_wanted_variable  # the one name that was given stands for all the columns
        self.columns = [
            Column(number, name, values if _is_numbers(values) else None, _Cells(values[:PREVIEW_ROWS]))
            for number, (name, values) in enumerate(series)
        ]
        self._arrays = [values for _, values in series]
        self._line_word = line_word

    def read(self, numbers: Sequence[Column], texts: Sequence[Column] = ()) -> FileTable:
        names = [column.label for column in numbers]
        values = [column.values for column in numbers if column.values is not None]
        if len(values) < len(numbers):
            raise fault("columns", f"{listing(map(quote, names))} must each hold one number for every sample")
        lengths = [len(self._arrays[column.number]) for column in (*numbers, *texts)]
        if len(set(lengths)) > 1:
            shown = listing(quote(column.label) for column in (*numbers, *texts))
            raise fault("columns", f"{shown} must be equally long, but have {listing(map(str, lengths))} samples")
        check_rows(lengths[0])
        cells = [_Cells(self._arrays[column.number]) for column in texts]
        return FileTable(names, values, cells, line_word=self._line_word)


class _Cells(Sequence[str]):
    """An array as text, spelt out only as far as it is looked at."""

    def __init__(self, array: NDArray[Any]) -> None:
        self._array = array

    def __len__(self) -> int:
        return len(self._array)

    @overload
    def __getitem__(self, at: int) -> str: ...
    @overload
    def __getitem__(self, at: slice) -> list[str]: ...
    def __getitem__(self, at: int | slice) -> str | list[str]:
        return list(map(_spell, self._array[at])) if isinstance(at, slice) else _spell(self._array[at])


def _spell(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    if isinstance(value, np.floating | np.datetime64):
        return "" if np.isnan(value) else str(value).removesuffix(".0")
    return str(value).strip()


def _is_numbers(values: NDArray[Any]) -> bool:
    return values.ndim == 1 and values.dtype.kind in NUMBER_KINDS


def variables_named(available: Collection[str], word: str) -> list[str]:
    """Those that a word stands for: `G` or `G:0` for G, and `snr` or `run` for run.snr."""
    for stem in (bare(word), bare(word).rpartition(":")[0]):
        found = (
            [name for name in available if name == word]
            or [name for name in available if bare(name) == stem]
            or [name for name in available if bare(leaf(name)) == stem]
            or [name for name in available if bare(name).startswith((f"{stem}.", f"{stem}/"))]
        )
        if stem and found:
            return found
    return []


def worth_loading(sizes: Mapping[str, int], wanted: Sequence[str]) -> list[str]:
    """Every variable; or if their sizes in bytes pass the limit, only those that are named, and any times."""
    named = [[] if word.isdigit() else variables_named(sizes, word) for word in wanted]
    chosen = list(sizes)
    if sum(sizes.values()) > ByteBudget().left and named and all(named):
        chosen = [name for name in sizes if names_time(name) or any(name in each for each in named)]
    ByteBudget().spend(sum(sizes[name] for name in chosen))
    return chosen


def open_variables(variables: Mapping[str, NDArray[Any]], wanted: Sequence[str], warnings: list[str]) -> ArraySource:
    named = variables_named(variables, wanted[0]) if len(wanted) == 1 and ":" not in wanted[0] else []
    if named:
        variables = {name: variables[name] for name in named}
    # A scalar, or one number for each link, is a setting that was saved beside the trace.
    variables = {name: array for name, array in variables.items() if array.size > LINKS} or variables
    _check_the_largest(variables, wanted, warnings)

    if len(variables) == 1:
        ((name, array),) = variables.items()
        series = _split(array, warnings)
        if any(":" in word and variables_named(variables, word) for word in wanted):
            series = _prefixed(name, series)
    else:
        series = [each for name, array in variables.items() for each in _split_variable(name, array)]
        series += [
            (name, array) for name, array in variables.items() if array.ndim == 1 and array.dtype.kind in TEXT_KINDS
        ]
    return ArraySource(series, is_ordered=len(variables) == 1, is_wanted_variable=bool(named))


def _check_the_largest(variables: Mapping[str, NDArray[Any]], wanted: Sequence[str], warnings: list[str]) -> None:
    """If the measurements make no columns, what lies beside them must not pass for the links."""
    named = [name for word in wanted if not word.isdigit() for name in variables_named(variables, word)]
    passed_over = [name for name, array in variables.items() if _is_unsplit(name, array)] if len(variables) > 1 else []
    others = [array.size for name, array in variables.items() if not (name in passed_over or names_time(name))]
    for name in passed_over:
        array = variables[name]
        why = (
            "has more than two dimensions" if array.squeeze().ndim > 2 else "could have its links as rows or as columns"
        )
        fact = f"{quote(name)} is {shape_of(array)}, which {why}"
        if name in named or (not named and array.size > max(others, default=0)):
            raise fault("file", f"{fact}; save a matrix of samples by links, or name the variables to read")
        if not named:
            warnings.append(f"{fact}, and was passed over")


def _is_unsplit(name: str, array: NDArray[Any]) -> bool:
    return array.dtype.kind in NUMBER_KINDS and array.size > 0 and not _split_variable(name, array)


def shape_of(array: NDArray[Any]) -> str:
    return " x ".join(map(str, array.shape))


def _split_variable(name: str, array: NDArray[Any]) -> Series:
    with suppress(InvalidInputError):  # among several variables, one of another shape is not the trace
        return _prefixed(name, _split(array, []))
    return []


def _prefixed(name: str, series: Series) -> Series:
    """A vector goes by the variable's name, and the links of a matrix by name:0, name:1 and so on."""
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
    shape, matrix = shape_of(array), array.squeeze()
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
