"""An evaluation's points as JSON, CSV or a figure."""

import csv
import io
import json
from collections.abc import Sequence
from typing import Any

MEDIA_TYPES = {"json": "application/json", "csv": "text/csv", "png": "image/png", "svg": "image/svg+xml"}


def render(points_json: Sequence[str], suffix: str) -> bytes:
    if suffix == "json":
        return f'{{"points":[{",".join(points_json)}]}}'.encode()
    if suffix == "csv":
        return _to_csv(points_json)
    from backhaul.jobs.plot import to_image  # matplotlib is loaded only by those who draw.

    return to_image(points_json, suffix)


def _to_csv(points_json: Sequence[str]) -> bytes:
    rows = [_flatten(json.loads(point)) for point in points_json]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def _flatten(point: dict[str, Any]) -> dict[str, float]:
    """Numbers alone, the sweep values first."""
    row = dict(point["parameters"])
    row |= {name: value for name, value in point.items() if isinstance(value, int | float)}
    row |= {f"{name}_mbps": rate for name, rate in point["benchmarks_mbps"].items()}
    row |= {f"mode{mode}_share": share for mode, share in enumerate(point["mode_share"], 1)}
    row |= {f"cell{cell}_throughput_mbps": rate for cell, rate in enumerate(point["cell_throughput_mbps"], 1)}
    if "buffer" in point:
        row["buffer_limit_bits"] = point["buffer"]["limit_bits"]
    return row
