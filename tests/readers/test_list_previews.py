"""A list's preview shows how it is read, and asks for all that is missing at once."""

import json

import pytest

import backhaul
from backhaul.schemas.links import LinkOptions
from backhaul.schemas.list_preview import ListPreview
from backhaul.schemas.sites import SiteOptions
from backhaul.schemas.trace import TracePreview

POINT = {
    "type": "Feature",
    "geometry": {"type": "Point", "coordinates": [11, 48]},
    "properties": {"name": "Hub", "x1": 3},
}


def read_as(preview):
    return {option.removesuffix("_column"): preview.columns[at].name for option, at in preview.read_as.items()}


@pytest.mark.parametrize(
    ("text", "options", "columns", "missing"),
    [
        ("A title\nname,lat,lon,demand\nmacro,48,11,\nInn,48.1,11,2", {}, "name lat lon demand", ""),
        ("Kto;N;E;Q\nHub;48,1;11,1;\nInn;48,2;11,1;2", {}, "", "lat_column lon_column macro demand_column"),
        ("Kto;N;E;Q\nHub;48,1;11,1;", {"lat_column": "N", "demand_mbps": 1, "macro": "Hub"}, "N", "lon_column"),
        ("name,lat,lon\nHub,48,11\nInn,north,11", {"demand_mbps": 1}, "name lat lon", "macro"),
        (json.dumps(POINT), {"demand_column": "x1"}, "name geometry latitude geometry longitude x1", "macro"),
    ],
)
def test_sites(text, options, columns, missing):
    preview = ListPreview.of_sites(text.encode(), SiteOptions(**options))
    assert (" ".join(read_as(preview).values()), " ".join(preview.missing)) == (columns, missing)
    assert len(preview.rows[0]) == len(preview.columns)


@pytest.mark.parametrize(
    ("text", "columns", "missing"),
    [
        ("from,to,tsl,rsl\nA,B,20,-60", {"from": "from", "to": "to", "sent": "tsl", "received": "rsl"}, []),
        ("from,to,dB\nA,B,90", {"from": "from", "to": "to"}, ["loss_column"]),
        ("von,nach,dB\nA,B,90\nA,C,91\nB,C,92", {}, ["from_column", "to_column", "loss_column"]),
        (",A,B\nA,,90\nB,90,", {}, []),
    ],
)
def test_links(text, columns, missing):
    preview = ListPreview.of_links(text.encode(), LinkOptions())
    assert (read_as(preview), preview.missing) == (columns, [*missing, "antenna_gains"])


def test_a_column_goes_by_its_number_where_its_heading_would_not_do(server):
    preview = server.http.post("/sites/preview", content="name,a,A,,lat,lon\nHub,1,2,3,48,11").json()
    assert [column["option"] for column in preview["columns"]] == ["name", "1", "2", "3", "lat", "lon"]
    assert preview["names"] == ["Hub"]
    assert server.http.post("/links/preview", content=b"PK\x03\x04 cut short").status_code == 422


def test_a_log_that_is_sorted_by_link_shows_them_all_and_a_name_may_hold_a_comma():
    names = ["a, b", "c", "d"]
    rows = (f'{at},"{name}",{-70 - at % 3}\n' for name in names for at in range(1200))
    log = ("time,link,db\n" + "".join(rows)).encode()
    preview = TracePreview.read(log)
    assert (preview.link, preview.link_values) == (1, names)
    assert list(backhaul.read_trace(log, unit="gain_db", link="link", value="db", columns=names).columns) == names
