"""What is drawn is what the points say."""

import csv
import io
import json

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from backhaul.presentation.evaluation.figure import figure_of
from backhaul.presentation.evaluation.files import render
from backhaul.schemas.evaluation import EvaluationRequest, Point
from tests.support.points import evaluate_point

BENCHMARKS = {
    "Upper bound": "genie",
    "No cooperation, at once": "non_orthogonal",
    "Relaying": "relay",
    "No cooperation, in turns": "orthogonal",
}


def evaluate(scenario=None, **sweep):
    request = EvaluationRequest.model_validate_json(json.dumps({"slots": 3000, "sweep": sweep} | (scenario or {})))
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
        "Of that, sent as one beam": "cooperative_mbps",
        "Of that, sent by each cell itself": "non_cooperative_mbps",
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
    axes, gain = figure_of(points).axes
    for d0_m, own, error_bars in zip((50, 200), (points[:3], points[3:]), axes.collections, strict=True):
        assert lines(axes)[f"Cooperation, d0 = {d0_m} m"] == curve(x, own, "capacity_mbps")
        assert_error_bars(error_bars, x, own)
        assert curve(x, own, "gain_percent") in lines(gain).values()
    for label, field in BENCHMARKS.items():
        np.testing.assert_allclose(lines(axes)[label], curve(x, points[:3], field), atol=1e-6, err_msg=label)


def test_a_baseline_that_differs_between_curves_is_drawn_for_each():
    x = [100, 200, 300]
    points = evaluate(d0_m=x, tx_power_dbm=[10, 30])
    axes, _ = figure_of(points).axes
    drawn = {line.get_color(): line.get_xydata().tolist() for line in axes.lines if "at once" in line.get_label()}
    assert drawn == {"C0": curve(x, points[::2], "non_orthogonal"), "C1": curve(x, points[1::2], "non_orthogonal")}


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("sweep", [{"buffer_limit_bits": [8e5, 4e5]}, {"buffer_mean_delay_slots": [3, 6]}], ids=min)
def test_a_buffer_is_drawn_against_the_delay_that_was_measured(sweep):
    points = evaluate(**sweep)
    panels = {"Buffer limit (bits)": sweep["buffer_limit_bits"]} if "buffer_limit_bits" in sweep else {}
    panels["Mean delay (slots)"] = [point.mean_delay_slots for point in points]
    for axes, (label, x) in zip(figure_of(points).axes, panels.items(), strict=True):
        assert (axes.get_xlabel(), lines(axes)["Cooperation"]) == (label, curve(x, points, "capacity_mbps"))
        assert_error_bars(axes.collections[0], x, points)
        assert [rate for _, rate in lines(axes)["Endless buffer, predicted"]] == pytest.approx([119.119] * 2, abs=0.001)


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


def test_shares_give_the_region_of_the_two_rates():
    shares = [0, 0.5, 1]
    points = evaluate({"channel": {"mean_snr_db": [35, 15, -3]}}, cell1_share=shares)
    region, gain = figure_of(points).axes
    assert lines(region)["Cooperation"] == [list(point.cell_throughput_mbps) for point in points]
    for label in ("Relaying", "No cooperation, at once"):
        rates = np.array(lines(region)[label])
        assert rates[:, 0] / rates.sum(axis=1) == pytest.approx(shares)
        assert rates.sum(axis=1) == pytest.approx([rate for _, rate in curve(shares, points, BENCHMARKS[label])])
    assert curve(shares, points, "gain_percent") in lines(gain).values()
    assert "relaying" in gain.get_ylabel()


def test_the_gain_against_age_starts_at_0_and_rings_where_the_policy_gives_up():
    (point,), ages = evaluate(), [0, 1, 30]
    changes = [
        {"parameters": {"reports_age_slots": age}, "gain_percent": gain, "cooperates": gain > 0}
        for age, gain in zip(ages, (9, 4, 0), strict=True)
    ]
    _, gain = figure_of([point.model_copy(update=change) for change in changes]).axes
    assert [[0, 9], [1, 4], [30, 0]] in lines(gain).values()
    assert lines(gain)["The policy does not cooperate"] == [[30, 0]]
    assert gain.get_xlim()[0] < 0


@pytest.fixture(scope="module")
def with_traffic():
    """Overloaded at the lower power, and light at the higher."""
    return evaluate({"traffic": {"mean_mbps": [60, 0]}, "buffer": {"limit_bits": 4e5}}, tx_power_dbm=[5, 30])


@pytest.mark.slow
def test_overload_is_marked_and_has_no_delay(with_traffic):
    rates, _, medians, *_ = figure_of(with_traffic).axes
    for label, scheme in (("Cooperation", "cooperation"), ("No cooperation", "no_cooperation"), ("Relaying", "relay")):
        heavy, light = (getattr(point.traffic, scheme) for point in with_traffic)
        assert lines(rates)[label] == [[5, heavy.carried_mbps[0]], [30, light.carried_mbps[0]]]
        np.testing.assert_equal(lines(medians)[label], [[5, np.nan], [30, light.median_delay_slots[0]]])
    assert [x for x, _ in lines(rates)["Overloaded: the delay has no bound"]] == [5]
    _, medians, _ = figure_of(with_traffic[:1]).axes
    assert [text.get_text() for text in medians.texts] == ["overloaded", "no packets"] * 3


def csv_rows(points):
    return list(csv.DictReader(io.StringIO(render([point.model_dump_json() for point in points], "csv").decode())))


def test_the_csv_has_the_traffic_and_what_the_gain_is_over(with_traffic):
    heavy, light = csv_rows(with_traffic)
    assert (heavy["cell1_no_cooperation_overloaded"], heavy["cell1_no_cooperation_p99_delay_slots"]) == ("1", "")
    assert int(light["cell1_p99_delay_slots"]) == with_traffic[1].traffic.cooperation.p99_delay_slots[0]
    assert "Cell 1 is overloaded" in heavy["warnings"]
    for row in (heavy, *csv_rows(evaluate({"channel": {"mean_snr_db": [35, 15, -3]}, "shares": [1, 1]}))):
        ratio = float(row["capacity_mbps"]) / float(row["baseline_mbps"])
        assert float(row["gain_percent"]) == pytest.approx(100 * (ratio - 1))


@pytest.mark.parametrize(
    ("warning", "cell"),
    [("=1+1", "'=1+1"), ("--seed is idle", "'--seed is idle"), ("column 'a; @b'", "column 'a;' @b'"), ("a; b", "a; b")],
)
def test_a_warning_in_the_csv_is_no_formula(with_traffic, warning, cell):
    assert csv_rows([with_traffic[0].model_copy(update={"warnings": [warning]})])[0]["warnings"] == cell


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("sweep", [{}, {"tx_power_dbm": [10, 20]}, {"buffer_limit_bits": [4e5, 8e5]}], ids=str)
def test_points_that_the_first_release_stored_are_still_drawn_and_listed(sweep):
    later = {"cooperates": True, "benchmarks_mbps": {"relay"}, "buffer": {"endless_capacity_mbps"}}
    points = [Point.model_validate(point.model_dump(exclude=later)) for point in evaluate(**sweep)]
    picture = render([point.model_dump_json() for point in points], "svg").decode()
    assert "No cooperation, at once" in picture
    assert not [name for name in ("Relaying", "Endless", "does not cooperate") if name in picture]
    assert csv_rows(points)[0]["relay_mbps"] == ""
