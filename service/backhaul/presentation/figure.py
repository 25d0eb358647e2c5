"""An evaluation's points as a figure."""

import io
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

from backhaul.schemas.evaluation import Point

_AXES = {
    "d0_m": ("Distance between the small cells, d0 (m)", "d0 = {:g} m"),
    "tx_power_dbm": ("Transmit power of each cell (dBm)", "{:g} dBm"),
    "buffer_limit_bits": ("Buffer limit (bits)", "{:,.0f} bits"),
    "buffer_mean_delay_slots": ("Delay target (slots)", "{:g} slots"),
}
_BENCHMARKS = {
    "genie": ("Genie-aided upper bound", "--"),
    "non_orthogonal": ("No cooperation, non-orthogonal", "-."),
    "orthogonal": ("No cooperation, orthogonal", ":"),
}
_CAPACITY = "Backhaul capacity (Mbit/s)"
_MAX_CURVES = 10


def figure_of(points: Sequence[Point]) -> Figure:
    """Capacity against the sweep's longest axis; for a buffer axis, against the measured delay too."""
    swept = {name: len({point.parameters[name] for point in points}) for name in points[0].parameters}
    along = max(swept, key=lambda name: swept[name], default="")
    figure = Figure(figsize=(8, 5.5), dpi=130, layout="constrained")
    if swept.get(along, 1) == 1:
        _draw_bars(figure.subplots(), points[0])
    else:
        curves = _curves(points, [name for name in swept if name != along and swept[name] > 1])
        panels: list[tuple[str, Callable[[Point], float]]] = []
        if along != "buffer_mean_delay_slots":  # The measured delay says more than the target.
            panels.append((_AXES[along][0], lambda point: point.parameters[along]))
        if by_buffer := along.startswith("buffer"):
            panels.append(("Mean delay (slots)", lambda point: point.mean_delay_slots))
        grid = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
        for axes, (label, position) in zip(grid, panels, strict=True):
            _draw_curves(axes, curves, position, in_full=not by_buffer)
            _label(axes, label, [position(point) for point in points], linear=along == "tx_power_dbm")
        grid[0].set_ylabel(_CAPACITY)
        lines = sorted(grid[0].get_legend_handles_labels()[0], key=lambda line: -line.get_zorder())
        figure.legend(handles=lines, loc="outside lower center", ncols=2, frameon=False)
    return figure


def image_of(figure: Figure, image_format: str) -> bytes:
    """The same figure gives the same bytes, and an SVG's words stay text."""
    image = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "backhaul"}):
        figure.savefig(image, format=image_format, metadata={"Date": None} if image_format == "svg" else None)
    return image.getvalue()


def _curves(points: Sequence[Point], across: list[str]) -> dict[str, list[Point]]:
    curves = defaultdict(list)
    for point in points:
        curves[", ".join(_AXES[name][1].format(point.parameters[name]) for name in across)].append(point)
    return curves


def _draw_curves(axes: Axes, curves: dict[str, list[Point]], position: Callable[[Point], float], in_full: bool) -> None:
    """Unless `in_full`, leave out the low lines, which would squeeze the range that a buffer decides."""
    drawn: set[tuple[str, tuple[float, ...]]] = set()
    for number, (name, unordered) in enumerate(curves.items()):
        points = sorted(unordered, key=position)
        x = [position(point) for point in points]
        label = ", ".join(filter(None, ("Cooperation", name))) if number < _MAX_CURVES else None
        capacity, errors = [point.capacity_mbps for point in points], [point.ci95_mbps for point in points]
        (line,) = axes.plot(x, capacity, marker="o", markersize=3.5, label=label, zorder=3)
        axes.errorbar(x, capacity, errors, fmt="none", ecolor=line.get_color(), linewidth=0.8)
        if len(curves) == 1 and in_full:
            axes.plot(x, [point.cooperative_mbps for point in points], "^-", ms=3.5, lw=1, label="Cooperative part")
            axes.plot(
                x, [point.non_cooperative_mbps for point in points], "v-", ms=3.5, lw=1, label="Non-cooperative part"
            )
        for field, (title, style) in _BENCHMARKS.items():
            rates = tuple(round(getattr(point.benchmarks_mbps, field), 6) for point in points)
            if (field, rates) not in drawn and (in_full or field != "orthogonal"):
                drawn.add((field, rates))
                axes.plot(x, rates, style, color="0.25", linewidth=1.1, zorder=1.9, label=None if number else title)
    if len(curves) > _MAX_CURVES:
        axes.set_title(f"The legend names the first {_MAX_CURVES} of {len(curves)} curves", fontsize="small")


def _label(axes: Axes, label: str, positions: list[float], linear: bool) -> None:
    axes.set_xlabel(label)
    axes.grid(alpha=0.3)
    if not linear and 0 < 10 * min(positions) <= max(positions):
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if max(positions) < 300 * min(positions) else (1,)))
        axes.xaxis.set_minor_formatter(NullFormatter())
    formatter: Any = EngFormatter(sep="") if max(positions) >= 1e5 else "{x:g}"
    axes.xaxis.set_major_formatter(formatter)


def _draw_bars(axes: Axes, point: Point) -> None:
    rates = {title: getattr(point.benchmarks_mbps, field) for field, (title, _) in _BENCHMARKS.items()}
    ranked = sorted([*rates.items(), ("Cooperation", point.capacity_mbps)], key=lambda bar: bar[1])
    colours = ["C0" if title == "Cooperation" else "0.65" for title, _ in ranked]
    bars = axes.barh([title for title, _ in ranked], [rate for _, rate in ranked], color=colours)
    axes.bar_label(bars, fmt="%.1f", padding=3)
    axes.margins(x=0.1)
    axes.set_xlabel(_CAPACITY)
