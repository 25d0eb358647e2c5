"""An evaluation's points as the bytes of a JSON, CSV, PNG or SVG file."""

from collections.abc import Sequence

from backhaul.presentation.csv_file import csv_of
from backhaul.presentation.evaluation.rows import rows_of
from backhaul.schemas.evaluation import Point

MEDIA_TYPES = {"json": "application/json", "csv": "text/csv", "png": "image/png", "svg": "image/svg+xml"}


def render(points_json: Sequence[str], suffix: str) -> bytes:
    """Takes each point's JSON, as the store keeps it, so that a JSON result is served without being parsed."""
    if suffix == "json":
        return f'{{"points":[{",".join(points_json)}]}}'.encode()
    points = [Point.model_validate_json(point) for point in points_json]
    if suffix == "csv":
        return csv_of(rows_of(points))
    # matplotlib is loaded only by those who draw.
    from backhaul.presentation.evaluation.figure import figure_of
    from backhaul.presentation.image_file import image_of

    return image_of(figure_of(points), suffix)
