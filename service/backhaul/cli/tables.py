"""Results as short tables that end in the gain over no cooperation."""

from collections.abc import Sequence

from backhaul.schemas.calibration import Preview
from backhaul.schemas.evaluation import Point
from backhaul.schemas.trace import TraceSummary


def calibration_table(preview: Preview, trace: TraceSummary | None) -> str:
    benchmarks = preview.benchmarks_mbps
    rows = {}
    if trace:
        rows["Trace"] = _trace_line(trace)
    rows["Mean SNRs"] = ", ".join(f"{level_db:.1f}" for level_db in preview.mean_snr_db) + " dB"
    rows["Weight mu"] = f"{preview.mu:.5f}"
    rows["Time in modes 1, 2, 3"] = ", ".join(f"{share:.1%}" for share in preview.mode_share)
    if buffer := preview.buffer:
        rows["Buffer"] = f"{buffer.limit_bits:,.0f} bits, mean delay {buffer.mean_delay_slots:.2f} slots"
    rates_mbps = {
        "No cooperation, in turns": benchmarks.orthogonal,
        "No cooperation, at once": benchmarks.non_orthogonal,
        "Upper bound": benchmarks.genie,
        "Capacity with cooperation": preview.capacity_mbps,
    }
    rows |= {name: f"{rate:.3f} Mbit/s" for name, rate in rates_mbps.items()}
    gain_mbps = preview.capacity_mbps - benchmarks.non_orthogonal
    rows["Gain over no cooperation"] = f"{gain_mbps:+.3f} Mbit/s ({preview.gain_percent:+.1f}%)"
    return "\n".join(f"{name:<27}{value}" for name, value in rows.items())


def evaluation_table(points: Sequence[Point], trace: TraceSummary | None) -> str:
    header = [*points[0].parameters, "capacity_mbps", "ci95_mbps", "no_cooperation_mbps", "delay_slots", "gain"]
    rows = [
        [
            *(f"{value:.10g}" for value in point.parameters.values()),
            *(f"{rate:.3f}" for rate in (point.capacity_mbps, point.ci95_mbps, point.benchmarks_mbps.non_orthogonal)),
            f"{point.mean_delay_slots:.2f}",
            f"{point.gain_percent:+.1f}%",
        ]
        for point in points
    ]
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in (header, *rows)]
    return "\n".join([f"Trace: {_trace_line(trace)}", *lines] if trace else lines)


def _trace_line(trace: TraceSummary) -> str:
    return f"{trace.rows:,} rows ({trace.rows_dropped:,} dropped) from {ascii(list(trace.columns))[1:-1]}"
