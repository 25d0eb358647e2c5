"""An evaluation's points as the bytes of a JSON, CSV, PNG or SVG file."""

import csv
import io
import re
from collections.abc import Sequence

from backhaul.presentation.rows import Row, rows_of
from backhaul.schemas.evaluation import Point

MEDIA_TYPES = {"json": "application/json", "csv": "text/csv", "png": "image/png", "svg": "image/svg+xml"}

# A spreadsheet may be set to split at semicolons or tabs, so a cell can begin after either.
_BEFORE_FORMULA = re.compile(r'(^|[;\t\r\n])(?=[\s"]*[=+\-@])')


def render(points_json: Sequence[str], suffix: str) -> bytes:
    """Takes each point's JSON, as the store keeps it, so that a JSON result is served without being parsed."""
    if suffix == "json":
        return f'{{"points":[{",".join(points_json)}]}}'.encode()
    points = [Point.model_validate_json(point) for point in points_json]
    if suffix == "csv":
        return csv_of(rows_of(points))
    from backhaul.presentation.figure import figure_of, image_of  # matplotlib is loaded only by those who draw.

    return image_of(figure_of(points), suffix)


def csv_of(rows: Sequence[Row]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows({name: _inert(value) for name, value in row.items()} for row in rows)
    return text.getvalue().encode()


def _inert(value: float | str | None) -> float | str | None:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return _BEFORE_FORMULA.sub(r"\1'", value) if isinstance(value, str) else value
