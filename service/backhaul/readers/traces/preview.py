"""Shows the top of a file, so that its columns can be picked before it is read."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import NamedTuple

import numpy as np

from backhaul.errors import InvalidInputError
from backhaul.readers.tables.arrays.source import Arrays
from backhaul.readers.tables.columns import look_up
from backhaul.readers.tables.formats import as_table, open_file
from backhaul.readers.tables.table import LINKS, Column, Source
from backhaul.readers.traces.link_columns import guess_link_column, guess_links
from backhaul.readers.traces.recordings.from_arrays import find_cubes
from backhaul.readers.traces.recordings.from_rows import guess_axes, guess_link, guess_values

SHOWN_ROWS, SHOWN_COLUMNS, SHOWN_LINKS, SHOWN_CHARS = 10, 1000, 1000, 100


class ArrayPreview(NamedTuple):
    names: list[str]
    shape: list[int]
    axes: list[str | None]


@dataclass(frozen=True)
class FilePreview:
    columns: list[Column]
    rows: list[list[str]]
    links: list[Column] | None  # those that would be guessed
    link: Column | None  # the column that names each row's link, if there seems to be one
    warnings: list[str]
    subcarrier: Column | None = None
    antenna: Column | None = None
    array: ArrayPreview | None = None
    link_values: Sequence[str] = ()


@np.errstate(all="ignore")
def preview_file(data: bytes, chosen_link: str = "") -> FilePreview:
    warnings: list[str] = []
    opened = open_file(data, [], warnings)
    if isinstance(opened, Arrays) and (cubes := find_cubes(opened, [], has_axes=False)):
        axes = cubes.guessed_axes((LINKS, LINKS - 1)) or cubes.named_axes()
        array = ArrayPreview([name for name in cubes.names if name], list(cubes.first.shape), list(axes))
        return FilePreview([], [], None, None, warnings, array=array)
    source = as_table(opened, [], warnings)
    found, counting = source.columns, guess_axes(source, source.columns)
    subcarrier, antenna = counting.get("subcarrier"), counting.get("antenna")
    link = guess_link(found) if counting else guess_link_column(found)
    try:
        links = guess_links(guess_values(found) if counting else found, warnings)
    except InvalidInputError:
        links = None
    named = None if link or links else guess_link(found)  # In a log that is sorted by link, the first rows show one.
    if chosen_link:
        (link,) = look_up(found, [chosen_link], "link", warnings)
    link_values = _values_in(source, link or named, warnings)
    link = link or (named if len(link_values) > 1 else None)
    if len(found) > SHOWN_COLUMNS:
        warnings.append(f"only the first {SHOWN_COLUMNS:,} of {len(found):,} columns are shown")
    shown = list(found[:SHOWN_COLUMNS])
    rows = islice(zip_longest(*(column.cells for column in shown), fillvalue=""), SHOWN_ROWS)
    clipped = [[cell[:SHOWN_CHARS] for cell in row] for row in rows]
    return FilePreview(shown, clipped, links, link, warnings, subcarrier, antenna, None, link_values if link else ())


def _values_in(source: Source, link: Column | None, warnings: list[str]) -> list[str]:
    """From all rows, or from the first if a later one cannot be read."""
    if link is None:
        return []
    try:
        (cells,) = source.read([], [link]).texts
    except InvalidInputError:
        cells = link.cells
    values = list(filter(None, dict.fromkeys(cells)))
    if len(values) > SHOWN_LINKS:
        warnings.append(f"only the first {SHOWN_LINKS:,} of {len(values):,} links are shown")
    return values[:SHOWN_LINKS]
