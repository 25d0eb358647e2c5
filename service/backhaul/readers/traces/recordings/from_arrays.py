"""A capture from an array of three or more axes, from its two parts, or from an array for each link."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backhaul.readers.refusals import counted, fault, listing, quote
from backhaul.readers.tables.arrays.source import NUMBER_KINDS, Arrays, shape_of, variables_named
from backhaul.readers.tables.column_names import complex_pairs, names_time
from backhaul.readers.tables.table import LINKS
from backhaul.readers.traces.link_powers import parts_in_pairs
from backhaul.readers.traces.options import AXES, COLUMNS, Options, in_link_order, spelt
from backhaul.readers.traces.recordings.axes import Axes, completed, given_axes, in_doubt, named_axes
from backhaul.readers.traces.recordings.capture import Capture, CapturedLink, Clock
from backhaul.readers.traces.times import ms_per_unit

_LAYOUT = ("link", "part", "time", "subcarrier", "antenna")


@dataclass(frozen=True)
class Cubes:
    """The variables that hold the measurements. They have one shape."""

    file: Arrays
    names: list[str]

    @property
    def first(self) -> NDArray[Any]:
        return self.file.variables[self.names[0]]

    @property
    def shown(self) -> str:
        return f"{quote(self.names[0]) if self.names[0] else 'the array'} is {shape_of(self.first)}"

    def named_axes(self) -> Axes:
        lengths = {name: array.size for name, array in self.file.variables.items() if array.squeeze().ndim == 1}
        return named_axes(self.first.shape, self.file.axis_names.get(self.names[0], ()), lengths)

    def guessed_axes(self, links: Sequence[int]) -> Axes | None:
        is_complex = self.first.dtype.kind == "c" or len(self.names) > 1
        return completed(self.named_axes(), self.first.shape, links, is_complex)


def find_cubes(file: Arrays, wanted: Sequence[str], has_axes: bool) -> Cubes | None:
    """Those that are named, or else the largest. None if they are better read as columns."""
    numeric = {name: array for name, array in file.variables.items() if array.dtype.kind in NUMBER_KINDS and array.size}
    found = [variables_named(numeric, word) for word in wanted if not word.isdigit()]
    if not (numeric and all(found)):
        return None
    candidates = [name for names in found for name in names] or list(numeric)
    largest = max((numeric[name] for name in candidates), key=np.size)
    if largest.squeeze().ndim <= 2 and not has_axes:
        return None
    names = list(dict.fromkeys(name for name in candidates if numeric[name].shape == largest.shape))
    if found and len(names) < len(set(candidates)) and all(len(each) == 1 for each in found):
        shapes = listing(f"{quote(name)} is {shape_of(numeric[name])}" for name in dict.fromkeys(candidates))
        raise fault("columns", f"these must have one shape, but {shapes}")
    return Cubes(file, names)


def capture_of(cubes: Cubes, options: Options, warnings: list[str]) -> Capture:
    groups = _in_groups(cubes, options)
    counts = _link_counts(options) if len(groups) == 1 else ()
    if options.axes:
        axes = given_axes(options.axes, cubes.first.shape, cubes.shown)
    elif axes := cubes.guessed_axes(counts) or ():
        if axes != cubes.named_axes():
            taken = ", ".join(axis for axis in axes if axis)
            warnings.append(f"{cubes.shown}; its axes were taken to be {taken}. Set " + AXES + " to be sure")
    else:
        raise in_doubt(cubes.named_axes(), cubes.shown)
    if ("link" in axes) != (len(groups) == 1):
        raise fault("axes", "one axis must be the link, unless " + COLUMNS + " names an array for each link")

    links = []
    for group in groups:
        laid_out = [_laid_out(cubes.file.variables[name], axes) for name in group]
        for link in range(len(laid_out[0])):
            parts = tuple(part for array in laid_out for part in array[link])
            if len(parts) > (2 if options.unit == "h" and cubes.first.dtype.kind != "c" else 1):
                raise fault("axes", "only real numbers, read as h, can be the two parts of a coefficient")
            name = "+".join(group) + f":{link}" * (len(groups) == 1)
            links.append(CapturedLink(name.removeprefix(":"), parts, partial(_place, axes)))
    links = _chosen(links, options) if len(groups) == 1 else links
    return Capture(links, [link.name for link in links], _clock(cubes.file, len(links[0].parts[0])))


def _link_counts(options: Options) -> Sequence[int]:
    """A recording may lack the link between the cells."""
    return (LINKS - 1,) if options.between_db is not None else (LINKS, LINKS - 1)


def _in_groups(cubes: Cubes, options: Options) -> list[tuple[str, ...]]:
    """One for all links, or one for each. A group is a variable, or its real and imaginary part."""
    names, counts = cubes.names, _link_counts(options)
    groups: list[tuple[str, ...]] = [(name,) for name in names]
    if options.unit == "h" and (complex_pairs(names) or len(names) == 2 * options.links):
        groups = [(names[real], names[imaginary]) for real, imaginary in parts_in_pairs(names)]
    if len(groups) == 1 or (len(groups) in counts and len(options.columns) == len(names)):
        return groups
    reason = f"{listing(map(quote, names))} are each {shape_of(cubes.first)}; set " + COLUMNS
    raise fault("columns", reason + f" to the one to read, or to one for each link ({in_link_order(options.links)})")


def _laid_out(array: NDArray[Any], axes: Axes) -> NDArray[Any]:
    """A view with the axes of `_LAYOUT`."""
    named = [axis for axis in axes if axis]
    array = array[tuple(slice(None) if axis else 0 for axis in axes)]
    array = array.transpose([named.index(axis) for axis in _LAYOUT if axis in named])
    return array[tuple(slice(None) if axis in named else None for axis in _LAYOUT)]


def _chosen(links: list[CapturedLink], options: Options) -> list[CapturedLink]:
    """By their numbers, as in 0,2 or csi:0,csi:2."""
    numbers = [word.rpartition(":")[2] for word in options.columns if word.rpartition(":")[2].isdigit()]
    by_number = {str(number): link for number, link in enumerate(links)}
    if len(numbers or links) in _link_counts(options) and set(numbers) <= by_number.keys():
        return [by_number[number] for number in numbers] or links
    reason = f"the array has {counted(len(links), 'link')}; set " + COLUMNS + f" to the {spelt(options.links)} to read"
    raise fault("columns", reason + f" ({in_link_order(options.links)}), by their numbers from 0")


def _clock(file: Arrays, times: int) -> Clock | None:
    for name, array in file.variables.items():
        if names_time(name) and array.size == times == max(array.shape, default=0) and array.dtype.kind in "iuf":
            return Clock(name, array.ravel(), ms_per_unit(name))
    return None


def _place(axes: Axes, *position: int) -> str:
    return ", ".join(f"{axis} {at}" for axis, at in zip(_LAYOUT[2:], position, strict=True) if axis in axes)
