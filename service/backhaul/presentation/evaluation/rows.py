"""An evaluation's points as a flat table."""

from collections.abc import Iterable

from backhaul.presentation.csv_file import Row
from backhaul.presentation.schemes import baseline
from backhaul.schemas.evaluation import Point
from backhaul.schemas.traffic import Carried, TrafficCarried


def rows_of(points: Iterable[Point]) -> list[Row]:
    """A row for each point: the sweep values first, the warnings last, and numbers or None between them."""
    return [_row(point) for point in points]


def _row(point: Point) -> Row:
    row: Row = dict(point.parameters)
    row |= {name: value for name, value in point if type(value) in (int, float)}
    row |= {f"{name}_mbps": rate for name, rate in point.benchmarks_mbps if name not in ("relay", "ofdma")}
    row |= {f"mode{mode}_share": share for mode, share in enumerate(point.mode_share, 1)}
    row |= _each_cell("throughput_mbps", point.cell_throughput_mbps)
    if point.buffer is not None:
        row["buffer_limit_bits"] = point.buffer.limit_bits
    # Spreadsheets refer to columns by position, so new ones go after those above.
    row |= {"relay_mbps": point.benchmarks_mbps.relay, "baseline_mbps": baseline(point)[1]}
    row["cooperates"] = None if point.cooperates is None else int(point.cooperates)
    if point.buffer is not None:
        row["endless_capacity_mbps"] = point.buffer.endless_capacity_mbps
    row |= {f"{codeword}_lost_share": share for codeword, share in point.lost_share or ()}
    if point.traffic is not None:
        row |= _traffic(point.traffic)
    if point.benchmarks_mbps.ofdma is not None:
        row["ofdma_mbps"] = point.benchmarks_mbps.ofdma
        row |= _carried("ofdma_", point.traffic.ofdma if point.traffic else None)
    if point.shadow is not None:
        row["fresh_capacity_mbps"] = point.shadow.fresh_capacity_mbps
    return row | {"warnings": " | ".join(point.warnings)}


def _traffic(traffic: TrafficCarried) -> Row:
    row = _each_cell("offered_mbps", traffic.offered_mbps) | _carried("", traffic.cooperation)
    return row | _carried("no_cooperation_", traffic.no_cooperation) | _carried("relay_", traffic.relay)


def _carried(prefix: str, carried: Carried | None) -> Row:
    row: Row = {}
    for name, values in carried or ():
        row |= _each_cell(prefix + name, map(int, values) if name == "overloaded" else values)
    return row


def _each_cell(name: str, values: Iterable[float | None]) -> Row:
    return {f"cell{cell}_{name}": value for cell, value in enumerate(values, 1)}
