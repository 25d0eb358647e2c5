"""A plan's files, read back by other means. Names stay text in all of them."""

import csv
import io
import json
from xml.etree import ElementTree

import pytest

from backhaul.jobs.in_process import make_plan
from backhaul.presentation.plan.files import render
from backhaul.presentation.plan.map import map_of
from tests.network.towns import MACRO, cell, request_of

NAMES = ["=1+1", '<b>&"$\\frac$', "007", "北, far"]
CELLS = [cell(NAMES[0], 1500, 0), cell(NAMES[1], 1500, 80), cell(NAMES[2], -300, 0), cell(NAMES[3], 0, 99_000)]


@pytest.fixture(scope="module")
def plan():
    return make_plan(request_of({"macro": MACRO, "cells": CELLS}))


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
