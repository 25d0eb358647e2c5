"""An evaluation's points as a flat table."""

from collections.abc import Iterable

from backhaul.schemas.evaluation import Point


def rows_of(points: Iterable[Point]) -> list[dict[str, float]]:
    """A row for each point: numbers alone, the sweep values first."""
    return [_row(point) for point in points]


def _row(point: Point) -> dict[str, float]:
    row = dict(point.parameters)
    row |= {name: value for name, value in point if type(value) in (int, float)}
    row |= {f"{name}_mbps": rate for name, rate in point.benchmarks_mbps if rate is not None}
    row |= {f"mode{mode}_share": share for mode, share in enumerate(point.mode_share, 1)}
    row |= {f"cell{cell}_throughput_mbps": rate for cell, rate in enumerate(point.cell_throughput_mbps, 1)}
    if point.buffer is not None:
        row["buffer_limit_bits"] = point.buffer.limit_bits
    return row
