"""A plan's files, read back by other means. Names stay text in all of them."""

import csv
import io
import json
from itertools import combinations
from xml.etree import ElementTree

import pytest

from backhaul.presentation.plan.files import render
from backhaul.presentation.plan.map import map_of
from tests.network.towns import MACRO, cell, plan_of

NAMES = ["=1+1", '<b>&"$\\frac$', "007", "北, far"]
CELLS = [cell(NAMES[0], 1500, 0), cell(NAMES[1], 1500, 80), cell(NAMES[2], -300, 0), cell(NAMES[3], 0, 99_000)]


@pytest.fixture(scope="module")
def plan():
    return plan_of(*CELLS)


def file_of(plan, suffix):
    return render(plan.model_dump_json(), suffix)


def test_csv_has_a_row_for_each_cell_and_no_formula(plan):
    rows = list(csv.DictReader(io.StringIO(file_of(plan, "csv").decode("utf-8-sig"))))
    assert [(row["name"], row["role"], row["partner"]) for row in rows] == [
        ("'=1+1", "paired", NAMES[1]),
        (NAMES[1], "paired", "'=1+1"),
        ("007", "single", ""),
        (NAMES[3], "unserved", ""),
    ]
    assert float(rows[0]["group_airtime"]) == plan.groups[0].airtime


def test_geojson_and_kml_have_the_same_places_with_longitude_first(plan):
    points = [[site["lon"], site["lat"]] for site in (MACRO, *CELLS)]
    names = ["macro", *NAMES, " + ".join(NAMES[:2])]
    features = json.loads(file_of(plan, "geojson"))["features"]
    assert [feature["properties"]["name"] for feature in features] == names
    assert [feature["geometry"]["coordinates"] for feature in features] == [*points, points[1:3]]

    marks = ElementTree.fromstring(file_of(plan, "kml")).findall(".//{*}Placemark")
    assert [mark.findtext("{*}name") for mark in marks] == names
    written = [point.split(",") for mark in marks for point in mark.findtext(".//{*}coordinates").split()]
    assert [float(x) for point in written for x in point] == pytest.approx([x for p in points + points[1:3] for x in p])


def test_the_map_has_a_true_scale_bar_and_is_not_shrunk_by_a_stray_site(plan):
    words = [text.text for text in ElementTree.fromstring(file_of(plan, "svg")).findall(".//{*}text")]
    assert {*NAMES[:3], "500 m", "Not served: 1 (1 off the map)"} <= set(words)
    (axes,) = map_of(plan).axes
    start, end = axes.lines[0].get_xdata()
    assert end - start == pytest.approx(500)
    assert axes.collections[0].get_segments()[0].ravel() == pytest.approx([1500, 0, 1500, 80], abs=0.5)
    assert file_of(plan, "png").startswith(b"\x89PNG")


def test_every_file_tells_a_pair_that_cooperates_from_one_that_only_sends_at_once():
    plan = plan_of(*CELLS[:2], cell("near", -1000, 0), cell("far", 0, -1100))
    truth = {" + ".join(group.cells): (group.cooperates, group.gain_percent) for group in plan.groups}
    assert truth["near + far"] == (False, pytest.approx(0, abs=0.01))
    assert truth[" + ".join(NAMES[:2])] > (True, 10)

    rows = list(csv.DictReader(io.StringIO(file_of(plan, "csv").decode("utf-8-sig"))))
    assert [row["cooperates"] for row in rows] == ["True", "True", "False", "False"]
    lines = [each["properties"] for each in json.loads(file_of(plan, "geojson"))["features"][5:]]
    assert {line["name"]: (line["cooperates"], line["gain_percent"]) for line in lines} == truth
    marks = ElementTree.fromstring(file_of(plan, "kml")).findall(".//{*}Placemark[{*}styleUrl='#at_once']")
    assert [mark.findtext("{*}name") for mark in marks] == ["near", "far", "near + far"]
    words = {text.text for text in ElementTree.fromstring(file_of(plan, "svg")).findall(".//{*}text")}
    assert {"Cooperating: 2", "Paired, with no link: 2"} <= words


def test_a_line_across_the_date_line_is_cut_there():
    ends = [[179.9997, -17.0], [-179.9994, -17.0003]]
    cells = [{"name": str(lon), "lat": lat, "lon": lon, "demand_mbps": 5} for lon, lat in ends]
    plan = plan_of(*cells, macro={"lat": -17.01, "lon": 179.999})
    pieces = [[ends[0], [180, pytest.approx(-17.0001)]], [[-180, pytest.approx(-17.0001)], ends[1]]]
    line = json.loads(file_of(plan, "geojson"))["features"][-1]["geometry"]
    assert line == {"type": "MultiLineString", "coordinates": pieces}
    written = ElementTree.fromstring(file_of(plan, "kml")).findall(".//{*}MultiGeometry/{*}LineString/{*}coordinates")
    assert [[json.loads(f"[{point}]") for point in piece.text.split()] for piece in written] == pieces


def test_labels_do_not_overprint(plan):
    crowd = [plan.cells[0].model_copy(update={"name": f"Neighbour {at}"}) for at in range(6)]
    (axes,) = map_of(plan.model_copy(update={"cells": plan.cells + crowd})).axes
    boxes = [text.get_window_extent() for text in axes.texts]
    assert "Neighbour 0" in [text.get_text() for text in axes.texts]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
