"""Nothing that changes a site's place, demand or loss is ignored."""

import io
import json
import zipfile
from pathlib import Path

import pyarrow
import pyarrow.parquet
import pytest

from backhaul import InvalidInputError, read_sites
from tests.readers.site_files import ods, ods_cell, ods_rows, zipped

DATA = Path(__file__).parents[1] / "data" / "sites"
MACRO = (46.5, 7.2)
FERRY, KILN = ("Ferry", 46.511, 7.201, 5, 0), ("Kiln", 46.504, 7.209, 5, 0)
QUARRY = ("Quarry", 46.51, 7.2, 5, 0)


def cells_of(file, macro=MACRO, **options):
    sites = read_sites(file.encode() if isinstance(file, str) else file, macro=macro, demand_mbps=5, **options)
    return [(each.name, round(each.lat, 5), round(each.lon, 5), each.demand_mbps, each.loss_db) for each in sites.cells]


def having(site, demand_mbps, loss_db=0):
    return (*site[:3], demand_mbps, loss_db)


SAMPLES = {
    "short_first_rows.csv": [QUARRY, FERRY, having(KILN, 20)],
    "text_first_rows.csv": [QUARRY, having(FERRY, 10), having(KILN, 20), ("Orchard", 46.505, 7.2095, 15, 0)],
    "repeated_cell_ids.csv": [
        ("4711 (line 2)", *FERRY[1:]),
        ("4711 (line 3)", *KILN[1:]),
        ("4712", 46.505, 7.2095, 5, 0),
    ],
}
SAMPLES_WITH_A_MACRO = {
    "short_macro_row.csv": [having(FERRY, 10, 4), having(KILN, 20, 6)],
    "deg_min_sec_columns.csv": [("Ferry", 41.34333, -93.5, 5, 0), ("Kiln", 41.34389, -93.50111, 5, 0)],
    "hemisphere_columns.csv": [("Ferry", 52.201, 0.007, 5, 0), ("Kiln", 52.2016, 0.0078, 5, 0)],
    "kbps_units_row.csv": [having(FERRY, 0.5), having(KILN, 0.8)],
    "merged_cells.xlsx": [
        ("A", 48.105, 11.5, 50, 20),
        ("B", 48.1051, 11.5005, 50, 20),
        ("C", 48.1052, 11.5009, 50, 20),
    ],
    "namespaced_data.kml": [having(FERRY, 30, 20)],
    "demand_in_description.kml": [having(FERRY, 30, 20), having(KILN, 12)],
    "gbk.kml": [("渡口", *FERRY[1:])],
    "wgs84_headings.csv": [FERRY],
    "coordinates_list.json": [FERRY, KILN],
    "dms_text.csv": [("Ferry", 46.51, 7.2, 5, 0), ("Kiln", 46.505, 7.21, 5, 0)],
    "wkt_column.csv": [FERRY, KILN],
    "one_latlon_column.csv": [FERRY, KILN],
    "waypoints.gpx": [FERRY],
}


@pytest.mark.parametrize("name", SAMPLES | SAMPLES_WITH_A_MACRO)
def test_a_sample_gives_its_sites(name):
    assert cells_of(DATA / name, MACRO if name in SAMPLES else "macro") == (SAMPLES | SAMPLES_WITH_A_MACRO)[name]


def test_a_macro_to_the_west_stays_there():
    assert read_sites(DATA / "hemisphere_columns.csv", demand_mbps=5).macro.place == (52.2, -0.006)


@pytest.mark.parametrize(
    "text",
    [
        "name;lat;lon\na;33°30'36\"S;70°39'0\"W",
        "name;lat;lon\na;S 33° 30,6';W 70° 39'",
        "name;lat;lon\na;33 30 36 S;70 39 00 W",
        "name;lat;lon\na;-33:30:36;-70:39:00",
        "name;lat;lon\na;33-30-36.0S;070-39-00.0W",
        "name;lat;lon\na;33d30m36sS;70d39mW",
        "name;lat;lon\na;\N{MINUS SIGN}33.51°;70.65° West",
        "name,Latitude (°S),Longitude (°W)\na,33.51,70.65",
        "name,Latitude,,,Longitude,,\na,-33,30,36,-70,39,0",
        "name,Latitude,,,Longitude,,\n,D,M,S,D,M,S\na,-33,30,36,-70,39,0",
        "name;Latitude;;;Longitude;;\n;°;';'';°;';''\na;-33;30;36;-70;39;0",
        "name,lat_dd,lat_mm,lat_ss,lon_dd,lon_mm,lon_ss\na,-33,30,36,-70,39,0",
        "name,lat,mins,secs,dir,lon,mins,secs,dir\na,33,30,36,South,70,39,0,West",
        "name,lat,lat_min,lon,lon_min\na,-33.51,30.6,-70.65,39",
        "name,lat,lon\na,333036S,0703900W",
        "name,lat,lon\na,3330.600S,07039.000W",
        "name,lat,lon,m\na,-33.51,-70.65,12",
        '{"location": "Santiago", "sites": [{"name": "a", "lat": -33.51, "lon": -70.65}]}',
        pytest.param("." * 2000 + "\nname,lat,lon\na,-33.51,-70.65", id="below a rule of dots"),
        "name,POINT_Y,POINT_X,direction,ref\na,-33.51,-70.65,E,L123",
        "Site coordinates\nLocation,Santiago\nname,lat,lon\nPhase 2,Phase 2,Phase 2\na,-33.51,-70.65",
        '[{"name": "a", "lat": -33.51, "lon": -70.65, "location_1": {"latitude": -33.51, "longitude": -70.65}}]',
        '{"center": {"lat": -33, "lon": -70}, "sites": [{"name": "a", "geo": [-33.51, -70.65]}]}',
        '{"nodes": [{"seen": 1, "info": {"hostname": "a", "location": {"latitude": -33.51, "longitude": -70.65}}}]}',
        '[{"id": "a", "lat": -33.51, "lon": -70.65}, {"id": 2, "geom": [{"lat": 1, "lon": 2}, {"lat": 3, "lon": 4}]}]',
        "name,lat,,lon,\na,33.51,S,70.65,W",
        "name,LatD,LatM,LatS,NS,LonD,LonM,LonS,EW\na,33,30,36,S,70,39,0,W",
        "name,lat,min,sec,lon,min,sec\na,-33,30,36,-70,39,",
        "name,Latitude,,,Longitude,,\n,deg,min,sec,deg,min,sec\na,-33,30,36,-70,39,0",
        "name,lat,lon,lat_deg,lat_min,lon_deg,lon_min\na,-33.51,-70.65,-33,30.6,-70,39",
        "name,lat,lon,lat_min,lat_max,lon_min,lon_max\na,-33.51,-70.65,-34,-33,-71,-70",
        "name;GPS\na;33°30'36\"S 70°39'W",
        "name;coordinates\na;70.65W, 33.51S",
        "name;lon/lat\na;-70,65 -33,51",
        "name;geom\na;SRID=4326;POINT Z (-70.65 -33.51 520)".replace("SRID", '"SRID') + '"',
        "Sites of the north\n\nname lat lon\na -33.51 -70.65",
        'name lat lon\n"1" "a" -33.51 -70.65',
        '{"nodes": {"a": {"location": {"latitude": -33.51, "longitude": -70.65}}}}',
        '{"name": ["a"], "lat": [-33.51], "lon": [-70.65]}',
        '{"columns": ["name", "lat", "lon"], "data": [["a", -33.51, -70.65]]}',
        '[{"name": "a", "latlng": [-33.51, -70.65]}]',
        '{"name": "a", "lat": "33.51S", "lon": "70.65W"}\n',
    ],
)
def test_the_usual_ways_to_write_a_place(text):
    assert cells_of(text, "33°30'S 70°39'W") == [("a", -33.51, -70.65, 5, 0)]


def test_minutes_west_of_greenwich_keep_the_sign_of_no_degrees():
    text = "name,lat_deg,lat_min,lon_deg,lon_min\na,51,30,-0,6\n"
    assert cells_of(text, (51.5, 0)) == [("a", 51.5, -0.1, 5, 0)]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("demand_kbps", "2000"),
        ("Demand (Gbit/s)", "0.002"),
        ("Demand [MB/s]", "0.25"),
        ("DEMAND_MBPS", "2"),
        ("traffic_bps", "2e6"),
        ("demand", "2000 kbit/s"),
        ("demand_kbps", "2 Mbps"),
        ("demand,unit", "2000,kbps"),
        ("demand,unit", "2,flat 7"),
        ("demand,UoM", "0.002,Gbps"),
        ("demand (Tbps)", "2e-6"),
    ],
)
def test_a_demand_is_read_in_its_unit(headings, cells):
    assert cells_of(f"name,lat,lon,{headings}\nFerry,46.511,7.201,{cells}") == [having(FERRY, 2)]


def feature(properties):
    point = {"type": "Point", "coordinates": [7.201, 46.511]}
    return json.dumps({"type": "Feature", "geometry": point, "properties": {"name": "Ferry", **properties}})


def placemark(inner):
    point = "<Point><coordinates>7.201,46.511</coordinates></Point>"
    return f"<kml><Placemark><name>Ferry</name>{inner}{point}</Placemark></kml>"


@pytest.mark.parametrize(
    "text",
    [
        feature({"plan": {"demand_mbps": 30, "radio": {"loss_db": 20}}, "owner": {"name": "Co-op"}}),
        feature({"demand": {"value": 30_000, "unit": "kbit/s"}, "loss": "20 dB"}),
        feature({"data": '{"demand_mbps": 30, "loss_db": 20}', "lat": 1}),
        '[{"name": "Ferry", "demand": 30, "loss": 20, "address": {"lat": 46.511, "lon": 7.201}}]',
        '{"demand_unit": "Gbps", "sites": [{"id": "Ferry", "demand": 0.03, "loss": 20, "y": 46.511, "x": 7.201}]}',
        feature({"description": "Demand: 30 Mbit/s<br>Loss = 20"}),
        placemark("<description>demand_mbps=30; loss_db=20</description>"),
        placemark(
            "<description><table><tr><th>demand</th><td>30</td></tr>"
            "<tr><th>loss</th><td>20</td></tr></table></description>"
        ),
        placemark(
            "<description><![CDATA[<tr><th>demand</th><th>loss</th></tr>"
            "<tr><td>30</td><td>20</td></tr>]]></description>"
        ),
        placemark(
            '<ExtendedData><p:site><p:demand unit="kbps">30000</p:demand><p:loss>20</p:loss></p:site></ExtendedData>'
        ),
        '<gpx><wpt lat="46.511" lon="7.201"><name>Ferry</name>'
        "<extensions><demand>30</demand><loss>20</loss></extensions></wpt></gpx>",
    ],
)
def test_nested_data_is_read(text):
    assert cells_of(text) == [having(FERRY, 30, 20)]


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (placemark("<description>Its demand is about 30</description>"), "'description, which speaks of a demand"),
        ("name,lat,lon,Packet loss (%)\nFerry,46.511,7.201,20", "'Packet loss (%)' was not read"),
        ("name,lat,lon,loss %\nFerry,46.511,7.201,20", "'loss %' was not read"),
        ("name,lat,lon,demand_GB\nFerry,46.511,7.201,20", "'demand_GB' was not read"),
    ],
)
def test_what_may_matter_and_is_not_read_is_named(text, told):
    assert cells_of(text) == [FERRY]
    assert told in read_sites(text.encode(), macro=MACRO, demand_mbps=5).warnings[0]


def test_an_error_in_a_cell_is_no_empty_cell():
    with pytest.raises(InvalidInputError, match=r"'B' \(row 4\): demand_mbps: '#N/A'.*'B' \(row 4\): loss_db: '#REF!'"):
        read_sites(DATA / "error_cells.xlsx", demand_mbps=5)

    with zipfile.ZipFile(DATA / "error_cells.xlsx") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["xl/worksheets/sheet1.xml"] = members["xl/worksheets/sheet1.xml"].replace(
        b'<c r="D4" t="e"><v>#N/A</v></c>', b'<c r="D4"><f>D3*2</f><v /></c>'
    )
    with pytest.raises(InvalidInputError, match="demand_mbps: its formula has no value"):
        read_sites(zipped(members), demand_mbps=5)

    head, ferry = ods_rows("name,lat,lon,demand\nFerry,46.511,7.201")
    with pytest.raises(InvalidInputError, match=r"'Ferry' \(row 2\): demand_mbps"):
        cells_of(ods(Sites=[head, ferry + ods_cell("", 'calcext:value-type="error"')]))


def test_merged_cells_of_an_ods_file_give_their_value_to_each():
    head, ferry, kiln = ods_rows("name,lat,lon,demand\nFerry,46.511,7.201\nKiln,46.504,7.209")
    rows = [head, ferry + ods_cell("50", 'table:number-rows-spanned="2"'), kiln + "<table:covered-table-cell/>"]
    assert cells_of(ods(Notes=ods_rows("a,b"), Sites=rows)) == [having(FERRY, 50), having(KILN, 50)]


def test_the_planner_chooses_the_sheet():
    book = ods(
        Old=ods_rows("name,lat,lon\nFerry,46.511,7.201\nKiln,46.504,7.209"), New=ods_rows("id,y,x\nKiln,46.504,7.209")
    )
    assert "sheet 'Old' was read, and not 'New'" in read_sites(book, macro=MACRO, demand_mbps=5).warnings[0]
    assert cells_of(book, sheet="new") == [KILN]
    with pytest.raises(InvalidInputError, match="sheet: 'Newer' is not one of 'Old', 'New'"):
        cells_of(book, sheet="Newer")


def test_the_planner_chooses_the_columns():
    text = "Standort;Breite;Länge;Last (kbit/s);Wand;demand\nFerry;46,511;7,201;30000;20;1\n"
    chosen = {"name_column": "standort", "lat_column": "Breite", "lon_column": "Länge", "loss_column": 4}
    assert cells_of(text.encode("cp1252"), **chosen, demand_column="Last (kbit/s)") == [having(FERRY, 30, 20)]
    assert cells_of("Ferry,7.201,46.511\nKiln,7.209,46.504", name_column=0, lat_column=2, lon_column=1) == [FERRY, KILN]
    assert cells_of('name,wo\nFerry,"46.511 7.201"', lat_column="wo", lon_column="wo") == [FERRY]
    assert cells_of(feature({"load": 30, "demand": 1}), demand_column="load") == [having(FERRY, 30)]


@pytest.mark.parametrize(
    ("headings", "chosen"),
    [("Demand (Gbps) 2027", "Demand (Gbps) 2027"), ("load_gbps_dl", 3), ("Demand (Gbps)\n,,,DL", "DL")],
)
def test_a_chosen_column_keeps_its_unit(headings, chosen):
    assert cells_of(f"name,lat,lon,{headings}\nFerry,46.511,7.201,2", demand_column=chosen) == [having(FERRY, 2000)]


def test_a_volume_is_no_demand():
    with pytest.raises(InvalidInputError, match=r"demand_column: .* is not a rate"):
        cells_of("name,lat,lon,Traffic (GB/month)\nFerry,46.511,7.201,300", demand_column=3)
    with pytest.raises(InvalidInputError, match="'GB' is not a unit of rate"):
        cells_of("name,lat,lon,demand,unit\nFerry,46.511,7.201,300,GB")


@pytest.mark.parametrize(
    "text",
    [
        '[{"name": "a", "address": {"lat": 46.51, "lon": 7.2}}, {"name": "b"}]',
        '{"version": 1, "a": {"lat": 46.51, "lon": 7.2}, "b": {"note": "planned"}}',
        '{"a": {"on": {"lat": 46.51, "lon": 7.2}}, "b": {"on": {}}, "c": {"on": {"lat": 46.52, "lon": 7.2}}}',
    ],
)
def test_a_record_without_a_place_is_named(text):
    assert "'b' (record 2) was passed over" in read_sites(text.encode(), macro=MACRO, demand_mbps=5).warnings[0]


def test_sites_within_a_site_are_read():
    cells = {"Ferry": {"lat": 46.511, "lon": 7.201}, "Kiln": {"lat": 46.504, "lon": 7.209}}
    assert cells_of(json.dumps({"name": "macro", "lat": 46.5, "lon": 7.2, "cells": cells}), "macro") == [FERRY, KILN]


def test_a_guessed_encoding_is_told_and_can_be_named():
    assert "encoding is a guess" in read_sites(DATA / "cp1251_names.csv", demand_mbps=5).warnings[0]
    assert [cell[0] for cell in cells_of(DATA / "cp1251_names.csv", "macro", encoding="cp1251")] == [
        "Паром",
        "Мельница",
    ]
    late = (
        "name,lat,lon,note\n" + "".join(f"{n},46.511,7.201,{'x' * 999}\n" for n in range(70)) + "é,46.5,7.3"
    ).encode("cp1252")
    assert cells_of(late)[-1][0] == "é"


def test_a_typed_table_is_read():
    file = io.BytesIO()
    columns = {"id": ["Ferry", "Kiln"], "lat": [46.511, 46.504], "lon": [7.201, 7.209], "demand_kbps": [None, 800]}
    pyarrow.parquet.write_table(pyarrow.table(columns), file)
    assert cells_of(file.getvalue()) == [FERRY, having(KILN, 0.8)]
