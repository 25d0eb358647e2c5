"""Every row of a list is a site with the values that it was given, or is named in a warning or a refusal."""

import csv
import io
import json
import random
import re
from typing import NamedTuple
from xml.sax.saxutils import escape

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from backhaul import InvalidInputError, read_sites
from tests.readers.site_files import ods, ods_cell
from tests.readers.test_site_values import DATA

HEADINGS = ["name", "lat", "lon", "demand_mbps", "loss_db"]
NAMES = [
    "Mill {}",
    "{}",
    "#{} Main",
    "# old {}",
    "Pole {} # north",
    "%{}",
    "Total {}",
    '{}" pipe',
    "a, b; {}",
    "",
    "twin",
]
SOUND_PLACES = ["{:.4f}", "{:.4f}{}", "{1} {0:.4f}", " {:.4f}° "]
ODD_CELLS = ["", "", "tbd", "#N/A", "-", "NA"]
DAMAGE = [
    b"",
    b"null",
    b"1e999",
    b"[]",
    b"{}",
    b"\\ud800",
    b"9" * 400,
    *(bytes([byte]) for byte in b'\0\xff\n\r\t ,;."-#<&0NW'),
]


class Line(NamedTuple):
    cells: list[str]
    lat: float
    """It tells the row's site from every other."""


@st.composite
def lists(draw):
    lines = []
    for number in range(draw(st.integers(1, 7))):
        lat, form = 46.51 + number / 1000, draw(st.sampled_from(SOUND_PLACES))
        cells = [draw(st.sampled_from(NAMES)).format(number), form.format(lat, "N"), form.format(7.2, "E"), "12", "3"]
        for at in draw(st.sampled_from([[], [], [], [], [3], [4], [3, 4], [1], [1, 2], [1, 2, 3, 4]])):
            cells[at] = draw(st.sampled_from(ODD_CELLS))
        lines.append(Line(cells[: draw(st.sampled_from([5, 5, 5, 4, 3, 3, 1]))], lat))
    return lines


def separated(separator):
    def write(rows):
        text = io.StringIO()
        csv.writer(text, delimiter=separator).writerows([HEADINGS, *rows])
        return text.getvalue().encode()

    return write


def records(rows):
    return json.dumps(
        {"sites": [{"name": "", "lat": "", "lon": ""} | dict(zip(HEADINGS, row, strict=False)) for row in rows]}
    ).encode()


def geojson(rows):
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": row[2:0:-1]} if len(row) > 2 else None,
            "properties": {"name": row[0], "plan": dict(zip(HEADINGS[3:], row[3:], strict=False))},
        }
        for row in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def kml(rows):
    def placemark(name, *cells):
        point = f"<Point><coordinates>{cells[1]},{cells[0]}</coordinates></Point>" if cells else ""
        data = "".join(f"<x:{tag}>{cell}</x:{tag}>" for tag, cell in zip(HEADINGS[3:], cells[2:], strict=False))
        return f"<Placemark><name>{escape(name)}</name><ExtendedData>{data}</ExtendedData>{point}</Placemark>"

    return "\n".join(["<kml>", *(placemark(*row) for row in rows), "</kml>"]).encode()


def sheet(rows):
    return ods(Sites=["".join(map(ods_cell, row)) for row in [HEADINGS, *rows]])


# Each with the number of its first row.
WRITERS = {"csv": (separated(","), 2), "semicolons": (separated(";"), 2), "tabs": (separated("\t"), 2)}
WRITERS |= {"json": (records, 1), "geojson": (geojson, 1), "kml": (kml, 2)}


def numbers_named(text):
    runs = re.findall(r"(?:line|row|record|feature) (\d+)(?: to (\d+))?", text)
    return {number for first, last in runs for number in range(int(first), int(last or first) + 1)}


def sites_or_refusal(file):
    try:
        return read_sites(file, macro=(46.5, 7.2), demand_mbps=5)
    except InvalidInputError as error:
        return str(error)


def check(lines, write, first_number):
    numbered = {number: line for number, line in enumerate(lines, first_number) if any(line.cells)}
    if not numbered:
        return
    if isinstance(sites := sites_or_refusal(write([line.cells for line in lines])), str):
        assert numbers_named(sites)
        is_sound = [len(line.cells) >= 3 and set(line.cells[1:]).isdisjoint(ODD_CELLS) for line in numbered.values()]
        assert not all(is_sound) or "holds no sites" in sites
        return
    by_lat = {round(cell.lat, 4): cell for cell in sites.cells}
    passed_over = numbers_named(" ".join(warning for warning in sites.warnings if "passed over" in warning))
    defaults = 0
    for number, line in numbered.items():
        assert (round(line.lat, 4) in by_lat) != (number in passed_over)
        if cell := by_lat.get(round(line.lat, 4)):
            demand, loss = ("" if text == "NA" else text for text in [*line.cells, "", ""][3:5])
            assert (cell.lon, cell.demand_mbps, cell.loss_db) == (7.2, float(demand or 5), float(loss or 0))
            defaults += not demand
    assert len({cell.name for cell in sites.cells}) == len(sites.cells) == len(by_lat)
    assert re.findall(r"stands in for (\d+) ", " ".join(sites.warnings)) == [str(defaults)] * bool(defaults)


@pytest.mark.parametrize("kind", WRITERS)
@settings(max_examples=150, derandomize=True, deadline=None)
@given(lines=lists())
def test_no_row_is_lost_or_changed(kind, lines):
    check(lines, *WRITERS[kind])


@pytest.mark.slow
@settings(max_examples=30, derandomize=True, deadline=None)
@given(lines=lists())
def test_no_row_of_a_spreadsheet_is_lost_or_changed(lines):
    check(lines, sheet, 2)


def test_every_one_of_many_rows_that_are_passed_over_is_named():
    rows = [[f"site {n}", *(["46.51", "7.2"] if n % 7 == 0 else ["", ""])] for n in range(2, 200)]
    sites = read_sites(separated(",")(rows), macro=(46.5, 7.2), demand_mbps=5)
    assert numbers_named(sites.warnings[0]) == {n for n in range(2, 200) if n % 7}


def test_stray_quotation_marks_that_swallow_rows_are_told():
    text = 'name,lat,lon,note\na,46.51,7.2,"5 m pole\nb,46.52,7.2,\nc,46.53,7.2,pipe of 2"\nd,46.54,7.2,\n'
    assert "one row of line 2 to 4" in read_sites(text.encode(), macro=(46.5, 7.2), demand_mbps=5).warnings[0]


def test_lists_that_were_joined_keep_their_own_headings():
    text = "name,lat,lon\na,46.51,7.2\nname,lon,lat\nb,7.2,46.52\n"
    sites = read_sites(text.encode(), macro=(46.5, 7.2), demand_mbps=5)
    assert [cell.place for cell in sites.cells] == [(46.51, 7.2), (46.52, 7.2)]


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("seed", range(8))
def test_a_damaged_list_is_read_or_refused(seed):
    rng, rows = random.Random(seed), [["a", "46°30'36\"N", "7.2", "5 kbps", "3"], ["b", "46.52", "7.21"]]
    samples = [file.read_bytes() for file in sorted(DATA.iterdir()) if file.suffix != ".xlsx"]
    samples += [write(rows) for write, _ in WRITERS.values()]
    for _ in range(400):
        damaged = bytearray(rng.choice(samples))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(damaged) + 1)
            damaged[at : at + rng.choice([0, 1, 5])] = rng.choice(DAMAGE)
        outcome = sites_or_refusal(bytes(damaged))
        assert outcome if isinstance(outcome, str) else outcome.model_dump_json()
