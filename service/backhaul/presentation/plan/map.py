"""A plan as a map of its pairs, with north up."""

import warnings
from math import floor, log10

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from backhaul.core.channel.geodesy import east_and_north_m
from backhaul.presentation.image_file import image_of
from backhaul.presentation.plan.rows import rows_of
from backhaul.schemas.plan_result import PlanResult

_MOST_LABELS, _LABEL_CHARACTERS = 60, 24
_LEAST_SPAN_M = 100.0
_ROLES = {"paired": ("Paired", "o", "C0"), "single": ("Single", "s", "0.5"), "unserved": ("Not served", "X", "C3")}


def map_image(plan: PlanResult, image_format: str) -> bytes:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # Names may be in any script.
        return image_of(map_of(plan), image_format)


def map_of(plan: PlanResult) -> Figure:
    figure = Figure(figsize=(8, 8), dpi=130, layout="constrained")
    axes = figure.subplots()
    points = east_and_north_m(plan.macro.place, [(cell.lat, cell.lon) for cell in plan.cells])
    by_name = {cell.name: point for cell, point in zip(plan.cells, points, strict=True)}
    roles = np.array([row["role"] for row in rows_of(plan)])

    # A stray site far away must not shrink the network to a dot.
    framed = np.vstack([(0.0, 0.0), points[roles != "unserved"] if plan.groups else points])
    reach_m = 3 * max(_LEAST_SPAN_M, np.hypot(*framed.T).max())
    is_shown = np.hypot(*points.T) <= reach_m
    framed = np.vstack([framed, points[is_shown]])
    centre, span_m = (framed.max(axis=0) + framed.min(axis=0)) / 2, 1.25 * max(_LEAST_SPAN_M, *np.ptp(framed, axis=0))
    (west, south), (east, north) = centre - span_m / 2, centre + span_m / 2
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal", xticks=[], yticks=[])

    is_sparse = len(points) <= _MOST_LABELS
    lines = [[by_name[name] for name in group.cells] for group in plan.groups if len(group.cells) == 2]
    axes.add_collection(LineCollection(lines, colors="C0", linewidths=1.6 if is_sparse else 0.6), autolim=False)
    axes.scatter(0, 0, 130, "black", marker="^", label="Macro", zorder=4)
    for role, (title, marker, colour) in _ROLES.items():
        if len(chosen := points[roles == role]):
            beyond = np.count_nonzero(~is_shown[roles == role])
            label = f"{title}: {len(chosen):,}" + (f" ({beyond:,} off the map)" if beyond else "")
            axes.scatter(
                chosen[:, 0], chosen[:, 1], 30 if is_sparse else 8, colour, marker=marker, label=label, zorder=3
            )
    for name, (x, y) in by_name.items() if is_sparse else ():
        short = name if len(name) <= _LABEL_CHARACTERS else f"{name[:_LABEL_CHARACTERS]}…"
        text = axes.annotate(short, (x, y), (4, 4), textcoords="offset points", fontsize=7, parse_math=False)
        text.set_in_layout(False)
    _draw_scale(axes, west + span_m / 30, south + span_m / 30, span_m)
    axes.set_title(_title(plan), fontsize="medium")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def _draw_scale(axes: Axes, x: float, y: float, span_m: float) -> None:
    decade_m = 10 ** floor(log10(span_m / 4))
    length_m = max(step * decade_m for step in (1, 2, 5) if step * decade_m <= span_m / 4)
    axes.plot([x, x + length_m], [y, y], "k|-", linewidth=1.5)
    label = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
    axes.annotate(label, (x + length_m / 2, y), (0, 4), textcoords="offset points", ha="center")
    axes.text(0.97, 0.97, "N ↑", transform=axes.transAxes, ha="right", va="top")


def _title(plan: PlanResult) -> str:
    if plan.headroom.cooperative is None:
        return "There is no demand that can be served"
    return f"Airtime {plan.airtime.cooperative:.1%}: {plan.headroom.cooperative:,.3g} times these demands would fit"
