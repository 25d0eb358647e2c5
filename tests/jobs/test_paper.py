"""The paper's claims, on the example requests."""

import csv
import io
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

from backhaul.cli.commands import FIGURE_REQUESTS
from backhaul.presentation.evaluation.figure import figure_of
from backhaul.presentation.image_file import image_of
from backhaul.schemas.evaluation import Point
from tests.support import oracles

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def jobs(server):
    return {
        path.stem.removeprefix("capacity_against_"): server.post("/evaluations", json.loads(path.read_text()))
        for path in FIGURE_REQUESTS.glob("capacity_against_*.json")
    }


def columns(points):
    names = ("capacity_mbps", "cooperative_mbps", "non_cooperative_mbps", "mean_delay_slots")
    rates = {name: np.array([point[name] for point in points]) for name in names}
    return rates | {
        name: np.array([p["benchmarks_mbps"][name] for p in points]) for name in points[0]["benchmarks_mbps"]
    }


def test_capacity_against_distance(server, jobs):
    found = columns(server.result(jobs["distance"]))
    capacity, alone, genie = found["capacity_mbps"], found["non_orthogonal"], found["genie"]
    assert np.all((found["orthogonal"] + 20 < alone) & (alone < capacity) & (capacity < genie))
    assert np.all(np.diff(capacity) < 0)
    assert np.all(np.diff(found["cooperative_mbps"]) < 0)
    assert np.all(np.diff(found["non_cooperative_mbps"]) > 0)
    closed = (capacity - alone) / (genie - alone)
    assert closed[0] > 0.85
    assert closed[-1] < 0.001


def test_capacity_against_power(server, jobs):
    found = {name: values.reshape(4, -1) for name, values in columns(server.result(jobs["power"])).items()}
    capacity = found["capacity_mbps"]  # A row for each of d0 = 500, 200, 100 and 50 m.
    assert np.all(np.diff(capacity, axis=1) > 0)
    assert np.all(np.diff(capacity, axis=0) > 0)
    assert np.all((found["orthogonal"] < found["non_orthogonal"]) & (found["non_orthogonal"] < capacity))
    assert np.all((capacity[-1] < found["genie"][-1]) & (capacity[-1] > 0.965 * found["genie"][-1]))


def test_capacity_against_delay(server, jobs):
    points = server.result(jobs["delay"])
    found = columns(points)
    assert np.all(np.diff(found["capacity_mbps"]) > 0)
    targets = [point["parameters"]["buffer_mean_delay_slots"] for point in points]
    assert found["mean_delay_slots"] == pytest.approx(targets, rel=0.03)


def test_the_rate_region(server):
    points = server.result(server.post("/evaluations", json.loads((FIGURE_REQUESTS / "rate_region.json").read_text())))
    found = columns(points)
    rate1, rate2 = np.transpose([point["cell_throughput_mbps"] for point in points])
    assert rate1 / (rate1 + rate2) == pytest.approx([point["parameters"]["cell1_share"] for point in points], abs=0.01)
    assert np.all(np.diff(rate1) > 0)
    assert np.all(np.diff(rate2) < 0)
    assert np.all(np.maximum(found["relay"], found["non_orthogonal"]) < found["capacity_mbps"])
    assert found["relay"][0] > 2 * found["non_orthogonal"][0]  # Cell 2 is in shadow.


def test_the_reference_values(server, jobs):
    points = server.result(jobs["distance"]) + server.result(jobs["power"])
    simulated = {(point["parameters"]["d0_m"], point["parameters"].get("tx_power_dbm", 23)): point for point in points}
    for case in oracles.reference("calibrations")[:8]:
        request = case["request"]
        power_dbm = request.get("radio", {"tx_power_dbm": [23]})["tx_power_dbm"][0]
        point = simulated[request["channel"]["geometry"]["distance_m"][0], power_dbm]
        assert point["mu"] == pytest.approx(case["mu"], abs=2e-5)
        assert point["predicted_capacity_mbps"] == pytest.approx(case["capacity_mbps"], abs=0.005)
        assert point["capacity_mbps"] == pytest.approx(case["capacity_mbps"], abs=2 * point["ci95_mbps"])
        assert oracles.the_papers(point["benchmarks_mbps"]) == pytest.approx(case["benchmarks_mbps"], abs=0.1)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("distance", ["d0 (m)", "sent as one beam", "sent by each cell itself", "No cooperation, in turns"]),
        ("power", ["(dBm)", "d0 = 500 m", "d0 = 50 m", "No cooperation, at once", "Gain over no cooperation (%)"]),
        ("delay", ["Mean delay (slots)", "Endless buffer"]),
    ],
)
def test_the_files(server, jobs, name, words):
    points, place = server.result(jobs[name]), f"/evaluations/{jobs[name]['id']}"
    rows = list(csv.DictReader(io.StringIO(server.http.get(f"{place}/result.csv").text)))
    assert [float(row["capacity_mbps"]) for row in rows] == [point["capacity_mbps"] for point in points]
    assert [float(row["genie_mbps"]) for row in rows] == [point["benchmarks_mbps"]["genie"] for point in points]
    assert points[0]["parameters"].keys() <= rows[0].keys()
    text = " ".join(ElementTree.fromstring(server.http.get(f"{place}/plot.svg").content).itertext())
    assert all(word in text for word in (*words, "Backhaul capacity (Mbit/s)", "Upper bound"))
    figure = figure_of([Point.model_validate(point) for point in points])  # test_figure.py checks what it shows.
    picture = imread(io.BytesIO(server.http.get(f"{place}/plot.png").content))
    assert picture.std() > 0.05
    assert np.array_equal(picture, imread(io.BytesIO(image_of(figure, "png"))))
