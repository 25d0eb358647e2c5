"""Plots of what became of each cell's packets, with cooperation and with each baseline.

The benchmarks are left out: they are for cells that always have data.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from backhaul.presentation.evaluation.curves import Curve, PlottedSweep
from backhaul.presentation.schemes import BENCHMARKS, COOPERATION, name_apart, traffic_schemes
from backhaul.schemas.traffic import Carried, TrafficCarried

_CARRIED = "Carried (Mbit/s)"
_CELLS = ("Cell 1", "Cell 2")
_BARS_WIDTH, _BAR_COLOURS = 0.84, ("C0", "0.65", "C4", "C2")
_OFFERED: dict[str, Any] = {"color": "0.25", "linestyle": ":", "label": "Offered"}


def draw_bars(figure: Figure, traffic: TrafficCarried, apart: str) -> None:
    figure.set_size_inches(10, 5)
    rates, medians, tails = figure.subplots(1, 3)
    medians.sharey(tails)
    cells = np.arange(len(_CELLS))
    schemes = traffic_schemes(traffic, apart)
    width = _BARS_WIDTH / len(schemes)
    for position, ((name, carried), colour) in enumerate(zip(schemes.items(), _BAR_COLOURS, strict=False)):
        x = cells + (position - (len(schemes) - 1) / 2) * width
        bars = rates.bar(x, carried.carried_mbps, width, color=colour, label=name)
        rates.bar_label(bars, fmt="%.1f", label_type="center", bbox={"color": "white", "pad": 1.5})
        for axes, delays in ((medians, carried.median_delay_slots), (tails, carried.p99_delay_slots)):
            bars = axes.bar(x, [delay or 0 for delay in delays], width, color=colour)
            for text in axes.bar_label(bars, list(map(_delay_text, delays, carried.overloaded)), padding=3):
                text.set_rotation(90 if text.get_text()[0].isalpha() else 0)
    rates.hlines(traffic.offered_mbps, cells - 0.45, cells + 0.45, **_OFFERED)
    labels = (_CARRIED, "Median delay (slots)", "99th percentile of delay (slots)")
    for axes, label in zip((rates, medians, tails), labels, strict=True):
        axes.set_xticks(cells, _CELLS)
        axes.set_ylabel(label)
        axes.set_ylim(0, None if axes is rates else max(1, 1.1 * tails.dataLim.ymax))


def draw_curves(figure: Figure, curves: PlottedSweep) -> None:
    figure.set_size_inches(9, 8)
    grid = figure.subplots(3, 2, sharex=True, sharey="row")
    for cell, column in enumerate(grid.T):
        for curve in curves.each:
            traffic = [point.traffic for point in curve.points if point.traffic]
            together = {"color": curve.colour, "marker": "o", "label": curve.label(COOPERATION)}
            apart = {"color": curve.colour if curve.name else "0.5", "marker": "s", "linestyle": "-."}
            _draw_scheme(column, curve, cell, [each.cooperation for each in traffic], together)
            label = name_apart(curve.points[0])
            _draw_scheme(column, curve, cell, [each.no_cooperation for each in traffic], apart | {"label": label})
            for field, marker, dashes in (("relay", "^", "--"), ("ofdma", "D", (0, (4, 1, 1, 1, 1, 1)))):
                if all(outcomes := [getattr(each, field) for each in traffic]):
                    style = apart | {"marker": marker, "linestyle": dashes, "label": BENCHMARKS[field]}
                    _draw_scheme(column, curve, cell, outcomes, style)
        column[0].axhline(traffic[0].offered_mbps[cell], **_OFFERED)
        column[0].set_title(_CELLS[cell])
        curves.label_x(column[-1])
    for axes, label in zip(grid[:, 0], (_CARRIED, "Median delay (slots)", "99th percentile (slots)"), strict=True):
        axes.set_ylabel(label)
    grid[0, 0].set_ylim(0, 1.1 * max(*traffic[0].offered_mbps, 1e-3))
    for row in grid[1:]:
        _scale_delays(row)
    for axes in grid.flat:
        axes.grid(alpha=0.3)


def _draw_scheme(
    column: Sequence[Axes], curve: Curve, cell: int, outcomes: Sequence[Carried], style: dict[str, Any]
) -> None:
    rates, medians, tails = column
    carried = np.array([outcome.carried_mbps[cell] for outcome in outcomes])
    rates.plot(curve.x, carried, markersize=3.5, **style)
    if any(overloaded := [outcome.overloaded[cell] for outcome in outcomes]):
        label = "Overloaded: the delay has no bound"
        rates.plot(np.array(curve.x)[overloaded], carried[overloaded], "x", color="red", markersize=8, label=label)
    # None becomes NaN, which leaves a gap.
    medians.plot(curve.x, np.array([each.median_delay_slots[cell] for each in outcomes], float), ms=3.5, **style)
    tails.plot(curve.x, np.array([each.p99_delay_slots[cell] for each in outcomes], float), ms=3.5, **style)


def _scale_delays(row: Sequence[Axes]) -> None:
    """Near overload a delay grows by decades."""
    longest = max(np.nanmax(line.get_ydata(), initial=1.0) for axes in row for line in axes.lines)
    if longest > 30:
        row[0].set_yscale("log")
        row[0].yaxis.set_major_formatter("{x:,g}")
        row[0].yaxis.set_minor_formatter(NullFormatter())
        row[0].set_ylim(0.8, 1.5 * longest)
    else:
        row[0].set_ylim(0, 1.15 * longest)


def _delay_text(delay_slots: int | None, overloaded: bool) -> str:
    if delay_slots is None:
        return "overloaded" if overloaded else "no packets"
    return f"{delay_slots:,}"
