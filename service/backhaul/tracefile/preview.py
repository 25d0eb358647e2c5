"""Shows the top of a file, so that its columns can be picked before it is read."""

from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np

from backhaul.errors import InvalidInputError
from backhaul.tracefile.formats import open_table
from backhaul.tracefile.guessing import guess_link_column, guess_links
from backhaul.tracefile.table import Column

SHOWN_ROWS, SHOWN_COLUMNS, SHOWN_CHARS = 10, 1000, 100


@dataclass(frozen=True)
class Preview:
    columns: list[Column]
    rows: list[list[str]]
    links: list[Column] | None  # those that would be guessed
    link: Column | None  # the column that names each row's link, if there seems to be one
    warnings: list[str]


@np.errstate(all="ignore")
def preview_file(data: bytes) -> Preview:
    warnings: list[str] = []
    found = open_table(data, [], warnings).columns
    try:
        links = guess_links(found, warnings)
    except InvalidInputError:
        links = None
    if len(found) > SHOWN_COLUMNS:
        warnings.append(f"only the first {SHOWN_COLUMNS:,} of {len(found):,} columns are shown")
    shown = list(found[:SHOWN_COLUMNS])
    rows = islice(zip_longest(*(column.cells for column in shown), fillvalue=""), SHOWN_ROWS)
    clipped = [[cell[:SHOWN_CHARS] for cell in row] for row in rows]
    return Preview(shown, clipped, links, guess_link_column(found), warnings)
