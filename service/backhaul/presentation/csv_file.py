"""Rows as CSV that a spreadsheet cannot take for formulas."""

import csv
import io
import re
from collections.abc import Sequence

Row = dict[str, float | str | None]
# A spreadsheet may be set to split at semicolons or tabs, so a cell can begin after either.
_BEFORE_FORMULA = re.compile(r'(^|[;\t\r\n])(?=[\s"]*[=+\-@])')


def csv_of(rows: Sequence[Row]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows({name: _inert(value) for name, value in row.items()} for row in rows)
    return text.getvalue().encode()


def _inert(value: float | str | None) -> float | str | None:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return _BEFORE_FORMULA.sub(r"\1'", value) if isinstance(value, str) else value
