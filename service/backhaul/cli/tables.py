"""Results as short tables that end in the gain."""

from collections.abc import Iterator, Mapping, Sequence

from backhaul.operations.hardware_comparison import HardwareRow
from backhaul.presentation.schemes import (
    COOPERATION,
    baseline,
    benchmark_name,
    benchmark_rates,
    gain_text,
    name_apart,
    percent_text,
    traffic_schemes,
)
from backhaul.schemas.calibration import Preview
from backhaul.schemas.evaluation import Point
from backhaul.schemas.traffic import Carried

Row = dict[str, str]

_CODEWORDS = {"exchange": "exchange", "beam": "beam", "v1": "cell 1's own", "v2": "cell 2's own"}


def calibration_table(preview: Preview, assumptions: Mapping[str, str]) -> str:
    rows = {"Mean SNRs": ", ".join(f"{level_db:.1f}" for level_db in preview.mean_snr_db) + " dB"}
    if preview.cooperates:
        rows["Weight mu"] = f"{preview.mu:.5f} (a bit counts 1 - mu when exchanged, and mu when delivered)"
    else:
        rows["Policy"] = "does not cooperate"
    rows["Time in modes 1, 2, 3"] = ", ".join(f"{share:.1%}" for share in preview.mode_share)
    if buffer := preview.buffer:
        rows["Buffer"] = f"{buffer.limit_bits:,.0f} bits, mean delay {buffer.mean_delay_slots:.2f} slots"
    if preview.lost_share:
        rows["Codewords lost"] = ", ".join(f"{_CODEWORDS[name]} {share:.1%}" for name, share in preview.lost_share)
    rows |= {benchmark_name(field, preview): f"{rate:.3f} Mbit/s" for field, rate in benchmark_rates(preview).items()}
    rows[COOPERATION] = f"{preview.capacity_mbps:.3f} Mbit/s"
    rows |= {f"  cell {cell}": f"{rate:.3f} Mbit/s" for cell, rate in enumerate(preview.cell_throughput_mbps or (), 1)}
    name, baseline_mbps = baseline(preview)
    gain_mbps = preview.capacity_mbps - baseline_mbps
    rows[f"Gain over {name.lower()}"] = f"{gain_mbps:+z.3f} Mbit/s ({gain_text(preview)})"
    return f"{facts(assumptions)}\n\n{facts(rows)}"


def hardware_table(rows: Sequence[HardwareRow], assumptions: Mapping[str, str]) -> str:
    table = [
        {
            "hardware": row.name,
            "capacity_mbps": f"{row.capacity_mbps:.3f}",
            "no_cooperation_mbps": f"{row.ordinary_macro_mbps:.3f}",
            "adds": percent_text(row.added_percent),
            "in_all": percent_text(row.gain_percent),
        }
        for row in rows
    ]
    assumed = {name: words for name, words in assumptions.items() if name != "Hardware"}
    return "\n\n".join([facts(assumed), facts({row.name: f"needs {row.needs}" for row in rows[1:]}), columns(table)])


def evaluation_table(points: Sequence[Point], assumptions: Mapping[str, str]) -> str:
    parts = [facts(assumptions)]
    if points[0].traffic:
        parts.append(columns([row for point in points for row in _traffic_rows(point)]))
    with_policy = not all(point.cooperates for point in points)
    return "\n\n".join([*parts, columns([_point_row(point, with_policy) for point in points])])


def shadow_table(points: Sequence[Point], assumptions: Mapping[str, str]) -> str:
    (point,) = points
    assert point.shadow
    name, rate = baseline(point)
    found = {
        "Promised": f"{point.predicted_capacity_mbps:.3f} Mbit/s ({percent_text(point.shadow.promised_gain_percent)})",
        "Arrived": f"{point.capacity_mbps:.3f} Mbit/s ({gain_text(point)})",
        f"{name}, on the same rows": f"{rate:.3f} Mbit/s",
        "A policy for this trace": f"{point.shadow.fresh_capacity_mbps:.3f} Mbit/s",
    }
    if point.lost_share:
        found["Codewords lost"] = ", ".join(f"{codeword} {share:.1%}" for codeword, share in point.lost_share)
    return "\n\n".join([facts(assumptions), facts(found)])


def _point_row(point: Point, with_policy: bool) -> Row:
    row = _parameters(point)
    if point.traffic:  # The benchmarks are for cells that always have data, so they do not compare.
        rates = {"offered": sum(point.traffic.offered_mbps), "carried": point.capacity_mbps}
        rates["no_cooperation"] = sum(point.traffic.no_cooperation.carried_mbps)
        rates["relaying"] = sum(point.traffic.relay.carried_mbps) if point.traffic.relay else 0.0
        rates |= {"ofdma": sum(point.traffic.ofdma.carried_mbps)} if point.traffic.ofdma else {}
    else:
        rate1, rate2 = point.cell_throughput_mbps
        benchmarks = benchmark_rates(point)
        rates = {"capacity": point.capacity_mbps, "ci95": point.ci95_mbps, "cell1": rate1, "cell2": rate2}
        rates |= {"no_cooperation": benchmarks["non_orthogonal"], "relaying": benchmarks["relay"]}
        rates |= {"ofdma": benchmarks["ofdma"]} if "ofdma" in benchmarks else {}
    row |= {f"{name}_mbps": f"{rate:.3f}" for name, rate in rates.items()}
    if not point.traffic:
        row["delay_slots"] = f"{point.mean_delay_slots:.2f}"
    if point.lost_share:
        row["lost_exchange/beam/cell1/cell2"] = "/".join(f"{share:.1%}" for _, share in point.lost_share)
    if with_policy:
        row["cooperates"] = "yes" if point.cooperates else "no"
    return row | {"gain": gain_text(point)}


def _traffic_rows(point: Point) -> Iterator[Row]:
    if traffic := point.traffic:
        for cell, offered_mbps in enumerate(traffic.offered_mbps):
            for scheme, carried in traffic_schemes(traffic, name_apart(point)).items():
                offered = {"cell": str(cell + 1), "scheme": scheme, "offered_mbps": f"{offered_mbps:.3f}"}
                yield _parameters(point) | offered | _carried(carried, cell)


def _carried(carried: Carried, cell: int) -> Row:
    def delay(slots: int | None) -> str:
        if slots is None:
            return "overloaded" if carried.overloaded[cell] else "no packets"
        return f"{slots:,}"

    return {
        "carried_mbps": f"{carried.carried_mbps[cell]:.3f}",
        "median_delay_slots": delay(carried.median_delay_slots[cell]),
        "p99_delay_slots": delay(carried.p99_delay_slots[cell]),
    }


def _parameters(point: Point) -> Row:
    return {name: f"{value:.10g}" for name, value in point.parameters.items()}


def facts(rows: Mapping[str, str]) -> str:
    return "\n".join(f"{name:<26} {value}" for name, value in rows.items())


def columns(rows: Sequence[Row]) -> str:
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)
