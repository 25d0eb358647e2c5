"""Plots of what cells that always have data can carry, beside the benchmarks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from backhaul.presentation.evaluation.curves import Curve, PlottedSweep, label_x
from backhaul.presentation.schemes import BENCHMARKS, COOPERATION, baseline, benchmark_name, benchmark_rates, gain_text
from backhaul.schemas.calibration import ENDLESS_GAIN_PERCENT
from backhaul.schemas.evaluation import Point

_CAPACITY = "Backhaul capacity (Mbit/s)"
_DASHES = {
    "genie": "--",
    "non_orthogonal": "-.",
    "ofdma": (0, (4, 1, 1, 1, 1, 1)),
    "relay": (0, (12, 2)),
    "orthogonal": ":",
}
_GREY = "0.25"
_SAME_LINE = 1e-3  # Rates that differ by less cannot be told apart in a plot.
_DOTS: dict[str, Any] = {"marker": "o", "markersize": 3.5, "zorder": 3}


def draw_bars(figure: Figure, point: Point) -> None:
    rates = {benchmark_name(field, point): rate for field, rate in benchmark_rates(point).items()}
    names, lengths = zip(
        *sorted([*rates.items(), (COOPERATION, point.capacity_mbps)], key=lambda bar: bar[1]), strict=True
    )
    axes = figure.subplots()
    bars = axes.barh(names, lengths, color=["C0" if name == COOPERATION else "0.65" for name in names])
    axes.bar_label(bars, fmt="%.1f", padding=3)
    axes.margins(x=0.1)
    axes.set_xlabel(_CAPACITY)
    axes.set_title(f"{_gain_title([point])}: {gain_text(point)}")


def draw_against_axis(figure: Figure, curves: PlottedSweep) -> None:
    """The capacity above the gain. A lone curve against distance is the paper's figure, with the capacity's parts."""
    if curves.along == "d0_m" and len(curves.each) == 1:
        top = bottom = figure.subplots()
        _draw_capacity(top, curves.each)
        _draw_parts(top, curves.each[0])
    else:
        figure.set_figheight(7.5)
        top, bottom = figure.subplots(2, sharex=True)
        _draw_capacity(top, curves.each)
        _draw_gain(bottom, curves.each)
    _draw_benchmarks(top, curves.each, list(_DASHES))
    top.set_ylabel(_CAPACITY)
    curves.label_x(bottom)


def draw_against_buffer(figure: Figure, curves: PlottedSweep) -> None:
    """Against the measured delay, which says more than a target, and against the limit if that was swept."""
    by_limit = curves.along == "buffer_limit_bits"
    grid = figure.subplots(1, 2 if by_limit else 1, sharey=True, squeeze=False)[0]
    by_delay = [_against_delay(curve) for curve in curves.each]
    # A line far below the baseline would squeeze the range that a buffer decides.
    shown = ["genie", *_baselines(by_delay)]
    for axes, panel in zip(grid, [curves.each, by_delay] if by_limit else [by_delay], strict=True):
        _draw_capacity(axes, panel)
        _draw_lines(axes, panel, "Endless buffer, predicted", _endless_capacity, "-", for_each_curve=True)
        _draw_benchmarks(axes, panel, shown)
    if by_limit:
        curves.label_x(grid[0])
    label_x(grid[-1], "Mean delay (slots)", [x for curve in by_delay for x in curve.x])
    grid[0].set_ylabel(_CAPACITY)


def draw_region(figure: Figure, curves: PlottedSweep) -> None:
    """The pairs of rates that the two cells can have at once, and the gain at each share."""
    figure.set_size_inches(10, 5.5)
    region, gain = figure.subplots(1, 2, width_ratios=(3, 2))
    for curve in curves.each:
        rates1, rates2 = zip(*(point.cell_throughput_mbps for point in curve.points), strict=True)
        region.plot(rates1, rates2, color=curve.colour, label=curve.label(COOPERATION), **_DOTS)
        region.fill([0, *rates1], [0, *rates2], color=curve.colour, alpha=0.07, linewidth=0)
    for field in dict.fromkeys(("relay", *_baselines(curves.each))):
        for curve, sums, colour in _lines(curves.each, _benchmark(field), for_each_curve=True):
            share1 = np.array(curve.x)
            style = _line_style(benchmark_name(field, curve.points[0]), _DASHES[field], colour)
            if len(curves.each) == 1:
                style |= {"color": "C1" if field == "relay" else _GREY, "linewidth": 1.5}
            region.plot(share1 * sums, (1 - share1) * sums, **style)
    region.set(xlabel="Cell 1 (Mbit/s)", ylabel="Cell 2 (Mbit/s)", xlim=(0, None), ylim=(0, None))
    region.grid(alpha=0.3)
    _draw_gain(gain, curves.each)
    curves.label_x(gain)


def _draw_capacity(axes: Axes, curves: Sequence[Curve]) -> None:
    for curve in curves:
        capacity, errors = [point.capacity_mbps for point in curve.points], [point.ci95_mbps for point in curve.points]
        axes.plot(curve.x, capacity, color=curve.colour, label=curve.label(COOPERATION), **_DOTS)
        axes.errorbar(curve.x, capacity, errors, fmt="none", ecolor=curve.colour, linewidth=0.8)
    axes.grid(alpha=0.3)


def _draw_parts(axes: Axes, curve: Curve) -> None:
    cooperative, rest = zip(
        *((point.cooperative_mbps, point.non_cooperative_mbps) for point in curve.points), strict=True
    )
    axes.plot(curve.x, cooperative, "C1^-", markersize=3.5, linewidth=1, label="Of that, sent as one beam")
    axes.plot(curve.x, rest, "C2v-", markersize=3.5, linewidth=1, label="Of that, sent by each cell itself")


def _draw_gain(axes: Axes, curves: Sequence[Curve]) -> None:
    for curve in curves:
        gains = np.array([point.gain_percent for point in curve.points], float)
        gains[gains == ENDLESS_GAIN_PERCENT] = np.nan
        axes.plot(curve.x, gains, color=curve.colour, **_DOTS)
        if any(apart := [point.cooperates is False for point in curve.points]):
            ring: dict[str, Any] = {"markersize": 8, "fillstyle": "none", "label": "The policy does not cooperate"}
            axes.plot(np.array(curve.x)[apart], gains[apart], "o", color=_GREY, **ring)
    axes.axhline(0, color=_GREY, linewidth=0.8)
    title = _gain_title([point for curve in curves for point in curve.points])
    axes.set_ylabel(title.replace("better of ", "better of\n") + " (%)")
    axes.grid(alpha=0.3)


def _draw_benchmarks(axes: Axes, curves: Sequence[Curve], fields: Sequence[str]) -> None:
    """Of those that differ from curve to curve, only the ones that a gain is over are worth the clutter."""
    for field in fields:
        name = benchmark_name(field, curves[0].points[0])
        _draw_lines(axes, curves, name, _benchmark(field), _DASHES[field], field in _baselines(curves))


def _draw_lines(
    axes: Axes,
    curves: Sequence[Curve],
    name: str,
    rate_of: Callable[[Point], float | None],
    dashes: object,
    for_each_curve: bool,
) -> None:
    for curve, rates, colour in _lines(curves, rate_of, for_each_curve):
        axes.plot(curve.x, rates, **_line_style(name, dashes, colour))


def _lines(
    curves: Sequence[Curve], rate_of: Callable[[Point], float | None], for_each_curve: bool
) -> Iterator[tuple[Curve, list[float], str]]:
    """One grey line where all curves share it; otherwise, if asked, one in each curve's colour."""
    rates = [[rate for rate in map(rate_of, curve.points) if rate is not None] for curve in curves]
    if any(len(own) < len(curve.points) for own, curve in zip(rates, curves, strict=True)):
        return  # The points have no modem, or were stored before this figure existed.
    first = rates[0]
    if all(len(own) == len(first) and np.allclose(own, first, rtol=_SAME_LINE, atol=0) for own in rates):
        yield curves[0], first, _GREY
    elif for_each_curve:
        yield from ((curve, own, curve.colour) for curve, own in zip(curves, rates, strict=True))


def _line_style(name: str, dashes: object, colour: str) -> dict[str, Any]:
    label = name if colour == _GREY else f"{name} (in each colour)"
    return {"linestyle": dashes, "color": colour, "linewidth": 1.1, "label": label}


def _benchmark(field: str) -> Callable[[Point], float | None]:
    return lambda point: getattr(point.benchmarks_mbps, field)


def _endless_capacity(point: Point) -> float | None:
    return point.buffer.endless_capacity_mbps if point.buffer else None


def _against_delay(curve: Curve) -> Curve:
    points = sorted(curve.points, key=lambda point: point.mean_delay_slots)
    return replace(curve, points=points, x=[point.mean_delay_slots for point in points])


def _baselines(curves: Sequence[Curve]) -> list[str]:
    """No cooperation, and any other benchmark that a gain is over."""
    names = {baseline(point)[0] for curve in curves for point in curve.points}
    return ["non_orthogonal", *(field for field in ("relay", "ofdma") if BENCHMARKS[field] in names)]


def _gain_title(points: Sequence[Point]) -> str:
    names = sorted({baseline(point)[0].lower() for point in points})
    if len(names) > 2:
        return "Gain over the best benchmark"
    return f"Gain over {'the better of ' if len(names) > 1 else ''}{' and '.join(names)}"
