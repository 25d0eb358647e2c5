"""A plan as a map of its groups, with north up."""

import warnings
from itertools import product
from math import floor, log10

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from backhaul.core import Floats
from backhaul.core.channel.geodesy import east_and_north_m
from backhaul.presentation.image_file import image_of
from backhaul.presentation.plan.rows import rows_of
from backhaul.presentation.plan.verdict import verdict
from backhaul.schemas.plan_result import Group, PlanResult

_MOST_LABELS, _LABEL_CHARACTERS = 60, 24
_LEAST_SPAN_M = 100.0
_LABEL_POINTS, _LABEL_GAP_POINTS = 7, 4
_ROLES = {
    "cooperating": ("Cooperating", "o", "C0"),
    "at_once": ("Paired, with no link", "D", "C1"),
    "paired": ("Paired", "o", "C0"),  # Plans from before 0.6.0 do not say which.
    "relay": ("Relaying", "P", "C2"),
    "relayed": ("Relayed", "o", "C2"),
    "beam": ("In a beam, with a shared phase", "*", "C4"),
    "single": ("Single", "s", "0.5"),
    "unserved": ("Not served", "X", "C3"),
}
_PAIR_ROLES = {True: "cooperating", False: "at_once"}


def map_image(plan: PlanResult, image_format: str) -> bytes:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # Names may be in any script.
        return image_of(map_of(plan), image_format)


def map_of(plan: PlanResult) -> Figure:
    figure = Figure(figsize=(8, 8), dpi=130, layout="constrained")
    axes = figure.subplots()
    points = east_and_north_m(plan.macro.place, [(cell.lat, cell.lon) for cell in plan.cells])
    by_name = {cell.name: point for cell, point in zip(plan.cells, points, strict=True)}
    roles = np.array(
        [_PAIR_ROLES.get(row["equip"], "paired") if row["role"] == "paired" else row["role"] for row in rows_of(plan)]
    )

    # A stray site far away must not shrink the network to a dot.
    framed = np.vstack([(0.0, 0.0), points[roles != "unserved"] if plan.groups else points])
    reach_m = 3 * max(_LEAST_SPAN_M, np.hypot(*framed.T).max())
    is_shown = np.hypot(*points.T) <= reach_m
    framed = np.vstack([framed, points[is_shown]])
    centre, span_m = (framed.max(axis=0) + framed.min(axis=0)) / 2, 1.25 * max(_LEAST_SPAN_M, *np.ptp(framed, axis=0))
    (west, south), (east, north) = centre - span_m / 2, centre + span_m / 2
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal", xticks=[], yticks=[])

    is_sparse = len(points) <= _MOST_LABELS
    _draw_links(axes, plan.groups, by_name, 1.6 if is_sparse else 0.6)
    axes.scatter(0, 0, 130, "black", marker="^", label="Macro", zorder=4)
    for role, (title, marker, colour) in _ROLES.items():
        if len(chosen := points[roles == role]):
            beyond = np.count_nonzero(~is_shown[roles == role])
            label = f"{title}: {len(chosen):,}" + (f" ({beyond:,} off the map)" if beyond else "")
            axes.scatter(
                chosen[:, 0], chosen[:, 1], 30 if is_sparse else 8, colour, marker=marker, label=label, zorder=3
            )
    _draw_scale(axes, west + span_m / 30, south + span_m / 30, span_m)
    axes.set_title(_title(plan), fontsize="medium")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    if is_sparse:
        figure.draw_without_rendering()  # The layout, on which the labels' places depend.
        _draw_labels(axes, by_name)
    return figure


def _draw_links(axes: Axes, groups: list[Group], places: dict[str, Floats], width: float) -> None:
    links = [(ends, group.kind or _PAIR_ROLES[group.equip is not False]) for group in groups for ends in group.linked]
    lines = LineCollection(
        [[places[name] for name in ends] for ends, _ in links],
        colors=[_ROLES[role][2] for _, role in links],
        linestyles=[":" if role == "at_once" else "-" for _, role in links] or "-",
        linewidths=width,
    )
    axes.add_collection(lines, autolim=False)


def _draw_labels(axes: Axes, places: dict[str, Floats]) -> None:
    """Each takes the first corner of its site that is free. A label with none is left out."""
    centres = axes.transData.transform(list(places.values()))
    taken = [Bbox([centre, centre]).padded(_LABEL_GAP_POINTS) for centre in centres]
    for name, (x, y) in places.items():
        short = name if len(name) <= _LABEL_CHARACTERS else f"{name[:_LABEL_CHARACTERS]}…"
        for up, right in product((1, -1), repeat=2):
            label = axes.annotate(
                short,
                (x, y),
                (right * _LABEL_GAP_POINTS, up * _LABEL_GAP_POINTS),
                textcoords="offset points",
                ha="left" if right > 0 else "right",
                va="bottom" if up > 0 else "top",
                fontsize=_LABEL_POINTS,
                parse_math=False,
                in_layout=False,
            )
            if not (box := label.get_window_extent()).count_overlaps(taken):
                taken.append(box)
                break
            label.remove()


def _draw_scale(axes: Axes, x: float, y: float, span_m: float) -> None:
    decade_m = 10 ** floor(log10(span_m / 4))
    length_m = max(step * decade_m for step in (1, 2, 5) if step * decade_m <= span_m / 4)
    axes.plot([x, x + length_m], [y, y], "k|-", linewidth=1.5)
    label = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
    axes.annotate(label, (x + length_m / 2, y), (0, 4), textcoords="offset points", ha="center")
    axes.text(0.97, 0.97, "N ↑", transform=axes.transAxes, ha="right", va="top")


def _title(plan: PlanResult) -> str:
    rates = (plan.assumptions or {}).get("Modem")
    return verdict(plan) + (f"\nModem: {rates}" if rates else "")
