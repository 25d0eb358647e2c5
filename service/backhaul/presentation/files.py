"""An evaluation's points as the bytes of a JSON, CSV, PNG or SVG file."""

import csv
import io
from collections.abc import Sequence

from backhaul.presentation.rows import rows_of
from backhaul.schemas.evaluation import Point

MEDIA_TYPES = {"json": "application/json", "csv": "text/csv", "png": "image/png", "svg": "image/svg+xml"}


def render(points_json: Sequence[str], suffix: str) -> bytes:
    """Takes each point's JSON, as the store keeps it, so that a JSON result is served without being parsed."""
    if suffix == "json":
        return f'{{"points":[{",".join(points_json)}]}}'.encode()
    points = [Point.model_validate_json(point) for point in points_json]
    if suffix == "csv":
        return _csv(rows_of(points))
    from backhaul.presentation.figure import figure_of, image_of  # matplotlib is loaded only by those who draw.

    return image_of(figure_of(points), suffix)


def _csv(rows: Sequence[dict[str, float]]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()
