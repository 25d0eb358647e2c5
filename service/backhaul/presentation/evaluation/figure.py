"""An evaluation's points as the figure that suits them."""

from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from backhaul.presentation.evaluation import capacity_plots, shadow_plot, traffic_plots
from backhaul.presentation.evaluation.curves import MAX_NAMED_CURVES, PlottedSweep
from backhaul.presentation.schemes import name_apart
from backhaul.schemas.evaluation import Point


def figure_of(points: Sequence[Point]) -> Figure:
    """Curves along the sweep's longest axis, or bars where nothing varies."""
    figure = Figure(figsize=(8, 5.5), dpi=130, layout="constrained")
    curves, traffic = PlottedSweep.of(points), points[0].traffic
    if shadow := points[0].shadow:
        shadow_plot.draw_timeline(figure, points[0], shadow.timeline)
    elif curves is None:
        if traffic:
            traffic_plots.draw_bars(figure, traffic, name_apart(points[0]))
        else:
            capacity_plots.draw_bars(figure, points[0])
    elif traffic:
        traffic_plots.draw_curves(figure, curves)
    elif curves.along == "cell1_share":
        capacity_plots.draw_region(figure, curves)
    elif curves.along.startswith("buffer"):
        capacity_plots.draw_against_buffer(figure, curves)
    else:
        capacity_plots.draw_against_axis(figure, curves)
    if curves and len(curves.each) > MAX_NAMED_CURVES:
        figure.suptitle(f"The legend names the first {MAX_NAMED_CURVES} of {len(curves.each)} curves", fontsize="small")
    _add_legend(figure)
    return figure


def _add_legend(figure: Figure) -> None:
    """One for all the panels, with each name once."""
    named: dict[str, Artist] = {}
    for axes in figure.axes:
        for handle, name in zip(*axes.get_legend_handles_labels(), strict=True):
            named.setdefault(name, handle)
    if named:
        figure.legend(list(named.values()), list(named), loc="outside lower center", ncols=2, frameon=False)
