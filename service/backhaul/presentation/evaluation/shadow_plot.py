"""A shadow run over time."""

from matplotlib.figure import Figure

from backhaul.presentation.schemes import benchmark_name
from backhaul.schemas.evaluation import Point, Timeline


def draw_timeline(figure: Figure, point: Point, timeline: Timeline) -> None:
    axes, edges = figure.subplots(), [0, *timeline.end_slot]
    apart = f"{benchmark_name('non_orthogonal', point)}: {point.benchmarks_mbps.non_orthogonal:.3g} Mbit/s"
    axes.stairs(
        timeline.capacity_mbps, edges, baseline=None, zorder=3, label=f"Arrived: {point.capacity_mbps:.3g} Mbit/s"
    )
    axes.stairs(timeline.ordinary_macro_mbps, edges, baseline=None, color="0.45", label=apart)
    promised_mbps = point.predicted_capacity_mbps
    axes.axhline(promised_mbps, linestyle="--", color="C1", label=f"Promised: {promised_mbps:.3g} Mbit/s")
    axes.set(xlabel="Slot", ylabel="Delivered (Mbit/s)", xlim=(0, edges[-1]), ylim=(0, None))
    axes.grid(alpha=0.3)
