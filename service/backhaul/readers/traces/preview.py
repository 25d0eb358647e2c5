"""Shows the top of a file, so that its columns can be picked before it is read."""

from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np

from backhaul.errors import InvalidInputError
from backhaul.readers.tables.formats import open_table
from backhaul.readers.tables.table import Column
from backhaul.readers.traces.link_columns import guess_link_column, guess_links

SHOWN_ROWS, SHOWN_COLUMNS, SHOWN_CHARS = 10, 1000, 100


@dataclass(frozen=True)
class FilePreview:
    columns: list[Column]
    rows: list[list[str]]
    links: list[Column] | None  # those that would be guessed
    link: Column | None  # the column that names each row's link, if there seems to be one
    warnings: list[str]


@np.errstate(all="ignore")
def preview_file(data: bytes) -> FilePreview:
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
    return FilePreview(shown, clipped, links, guess_link_column(found), warnings)
