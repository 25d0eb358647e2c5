"""Tells which of an array's axes is which: as the user says, by their names, or by the usual order."""

from collections.abc import Mapping, Sequence
from itertools import permutations

from backhaul.errors import InvalidInputError
from backhaul.readers.refusals import counted, fault, quote
from backhaul.readers.tables.column_names import axis_named, bare
from backhaul.readers.tables.table import LINKS
from backhaul.readers.traces.options import AXES

USUAL_ORDER = ("time", "subcarrier", "link", "antenna")
_ALL = (*USUAL_ORDER, "part")
_FREQUENCY = {"freq", "frequency"}  # As a column, that is more often the carrier's.

Axes = tuple[str | None, ...]
"""In the array's order. None is one that is unknown, or that has a length of 1."""


def given_axes(words: Sequence[str], shape: tuple[int, ...], shown: str) -> Axes:
    """Axes with a length of 1 may be left out. `shown` describes the array."""
    axes = list(map(_axis_of, words))
    for word, axis in zip(words, axes, strict=True):
        if axis is None or axes.count(axis) > 1:
            raise fault("axes", f"{quote(word)} is {'given twice' if axis else 'no axis'}; use {', '.join(_ALL)}")
    if len(axes) >= len(shape):  # MATLAB drops the last axes if they have a length of 1.
        if len(axes) == len(shape) or not {"time", "link"} & set(axes[len(shape) :]):
            return tuple(axes[: len(shape)])
    elif len(axes) == sum(length > 1 for length in shape):
        return tuple(axes.pop(0) if length > 1 else None for length in shape)
    raise fault("axes", f"{shown}, so give {counted(len(shape), 'name')}, not {len(words)}")


def named_axes(shape: tuple[int, ...], names: Sequence[str], lengths: Mapping[str, int]) -> Axes:
    """By the file's own `names` for them, or by a vector beside the array that is as long as just one."""
    axes: list[str | None] = list(map(_axis_of, names)) if names else [None] * len(shape)
    for name, length in lengths.items():
        if (axis := _axis_of(name)) and axis not in axes and shape.count(length) == 1:
            axes[shape.index(length)] = axes[shape.index(length)] or axis
    return tuple(axis if axes.count(axis) == 1 else None for axis in axes)


def completed(known: Axes, shape: tuple[int, ...], links: Sequence[int], is_complex: bool) -> Axes | None:
    """None if that is in doubt. `links` are the lengths that the links' axis may have, if there is to be one."""
    unknown = [at for at, axis in enumerate(known) if axis is None and shape[at] > 1]
    left = [axis for axis in USUAL_ORDER if axis not in known and (links or axis != "link")]
    needed, possible = {"time", "link"} & set(left), []
    for chosen in permutations(left, len(unknown)):
        axes = tuple(dict(zip(unknown, chosen, strict=True)).get(at, axis) for at, axis in enumerate(known))
        if needed <= set(chosen) and ("link" not in chosen or shape[axes.index("link")] in links):
            possible.append(axes)
    if len(possible) == 1:
        return possible[0]
    could_be_links = [at for at in unknown if 1 < shape[at] <= LINKS]
    usual = [axes for axes in possible if _is_usual(axes, shape, is_complex)]
    return usual[0] if len(usual) == 1 and ("link" in known or len(could_be_links) == 1) else None


def in_doubt(known: Axes, shown: str) -> InvalidInputError:
    example = ",".join(USUAL_ORDER[: len(known)])
    found = ", ".join(axis or "?" for axis in known)
    reason = f"{shown}, and its axes are in doubt" + f" ({found})" * any(known) + "; set " + AXES
    return fault("axes", reason + f" to them in the file's order, such as {example}")


def _is_usual(axes: Axes, shape: tuple[int, ...], is_complex: bool) -> bool:
    """That of a batch of reports, with lengths that look the part."""
    length = {axis: shape[at] for at, axis in enumerate(axes) if axis}
    is_in_order = list(length) == list(USUAL_ORDER[: len(length)]) and (len(length) == 4 or not is_complex)
    return is_in_order and length["time"] > length["subcarrier"] > length.get("antenna", 1)


def _axis_of(name: str) -> str | None:
    return "subcarrier" if bare(name).strip("/") in _FREQUENCY else axis_named(name)
