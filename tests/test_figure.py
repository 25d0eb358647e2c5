"""What is drawn is what the points say."""

import io

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from backhaul.evaluating import evaluate_point
from backhaul.presentation.figure import figure_of
from backhaul.presentation.files import render
from backhaul.schemas.evaluation import EvaluationRequest

BENCHMARKS = {
    "Genie-aided upper bound": "genie",
    "No cooperation, non-orthogonal": "non_orthogonal",
    "No cooperation, orthogonal": "orthogonal",
}


def evaluate(**sweep):
    request = EvaluationRequest.model_validate({"slots": 3000, "sweep": sweep})
    return [evaluate_point(request, None, position) for position in range(request.sweep.size())]


def lines(axes):
    return {line.get_label(): line.get_xydata().tolist() for line in axes.lines}


def curve(x, points, field):
    """Left to right."""
    owners = [point.benchmarks_mbps if field in BENCHMARKS.values() else point for point in points]
    return sorted([place, getattr(owner, field)] for place, owner in zip(x, owners, strict=True))


def assert_error_bars(collection, x, points):
    assert all(point.ci95_mbps > 0 for point in points)
    ends = [
        [[place, point.capacity_mbps - point.ci95_mbps], [place, point.capacity_mbps + point.ci95_mbps]]
        for place, point in zip(x, points, strict=True)
    ]
    np.testing.assert_allclose(collection.get_segments(), sorted(ends))


def test_one_sweep_has_the_capacity_its_parts_and_the_benchmarks():
    x = [200, 50, 500]
    points = evaluate(d0_m=x)
    (axes,) = figure_of(points).axes
    fields = BENCHMARKS | {
        "Cooperation": "capacity_mbps",
        "Cooperative part": "cooperative_mbps",
        "Non-cooperative part": "non_cooperative_mbps",
    }
    drawn = lines(axes)
    assert drawn.keys() == fields.keys()
    for label, field in fields.items():
        np.testing.assert_allclose(drawn[label], curve(x, points, field), atol=1e-6, err_msg=label)
    (error_bars,) = axes.collections
    assert_error_bars(error_bars, x, points)


def test_two_sweeps_have_a_curve_for_each_value_of_the_shorter():
    x = [10, 20, 30]
    points = evaluate(d0_m=[50, 200], tx_power_dbm=x)
    (axes,) = figure_of(points).axes
    for d0_m, own, error_bars in zip((50, 200), (points[:3], points[3:]), axes.collections, strict=True):
        assert lines(axes)[f"Cooperation, d0 = {d0_m} m"] == curve(x, own, "capacity_mbps")
        assert_error_bars(error_bars, x, own)
    for label, field in BENCHMARKS.items():
        np.testing.assert_allclose(lines(axes)[label], curve(x, points[:3], field), atol=1e-6, err_msg=label)


@pytest.mark.parametrize("sweep", [{"buffer_limit_bits": [8e5, 4e5]}, {"buffer_mean_delay_slots": [3, 6]}], ids=min)
def test_a_buffer_is_drawn_against_the_delay_that_was_measured(sweep):
    points = evaluate(**sweep)
    panels = {"Buffer limit (bits)": sweep["buffer_limit_bits"]} if "buffer_limit_bits" in sweep else {}
    panels["Mean delay (slots)"] = [point.mean_delay_slots for point in points]
    for axes, (label, x) in zip(figure_of(points).axes, panels.items(), strict=True):
        assert (axes.get_xlabel(), lines(axes)["Cooperation"]) == (label, curve(x, points, "capacity_mbps"))
        assert_error_bars(axes.collections[0], x, points)


def test_one_point_is_bars_with_their_figures():
    (point,) = evaluate()
    rates = {label: getattr(point.benchmarks_mbps, field) for label, field in BENCHMARKS.items()}
    rates["Cooperation"] = point.capacity_mbps
    (axes,) = figure_of([point]).axes
    labels = {tick: label.get_text() for tick, label in zip(axes.get_yticks(), axes.get_yticklabels(), strict=True)}
    assert {labels[round(bar.get_center()[1])]: bar.get_width() for bar in axes.patches} == rates
    assert {labels[round(text.xy[1])]: text.get_text() for text in axes.texts} == {
        label: f"{rate:.1f}" for label, rate in rates.items()
    }


def test_the_picture_has_a_mark_at_each_capacity():
    points = evaluate(d0_m=[50, 100, 200])
    picture = imread(io.BytesIO(render([point.model_dump_json() for point in points], "png")))
    figure = figure_of(points)
    figure.draw_without_rendering()
    for point in points:
        right, up = figure.axes[0].transData.transform((point.parameters["d0_m"], point.capacity_mbps))
        assert picture[int(len(picture) - up), int(right), :3] == pytest.approx(to_rgb("C0"), abs=0.02)
