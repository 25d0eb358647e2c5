"""Site lists as planners keep them."""

import gzip
import json

import pytest

from backhaul import InvalidInputError, read_sites
from backhaul.errors import TooLargeError
from tests.readers.site_files import spreadsheet, zipped

HEAD = "name,lat,lon,demand_mbps\nmacro,48.0,11.0,\n"
SITES = [("Hill", 48.0, 11.0, None), ("007", 48.01, 11.02, 2.5), ("#1 Mühle", 47.99, 11.01, None)]
CSV = "Site Name,LATITUDE,Lng,Demand (Mbps)\nHill,48.0,11.0,\n007,48.01,11.02,2.5\n#1 Mühle,47.99,11.01,\n"
FEATURES = [
    {"geometry": {"type": "Point", "coordinates": [lon, lat, 30]}, "properties": {"Name": name, "demand": demand}}
    for name, lat, lon, demand in SITES
]
PLACEMARKS = "\n".join(
    f"<Placemark><name>{name}</name><Point><coordinates> {lon},{lat},0 </coordinates></Point><ExtendedData>"
    f'<Data name="demand_mbps"><value>{demand or ""}</value></Data></ExtendedData></Placemark>'
    for name, lat, lon, demand in SITES
)
KML = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{PLACEMARKS}</Folder></kml>'


FILES = {
    "csv": CSV.encode(),
    "european": CSV.replace(",", ";").replace(".", ",").encode("cp1252"),
    "utf-16": CSV.replace(",", "\t").encode("utf-16"),
    "gzip": gzip.compress(CSV.encode()),
    "ods": spreadsheet(CSV),
    "geojson": json.dumps({"type": "FeatureCollection", "features": FEATURES}).encode(),
    "kml": KML.encode(),
    "kmz": zipped({"files/icon.png": b"\x89PNG", "doc.kml": KML}),
}


@pytest.mark.parametrize("kind", FILES)
def test_every_format_gives_the_same_sites(kind):
    sites = read_sites(FILES[kind], macro="hill", demand_mbps=7)
    assert sites.macro.model_dump() == {"name": "Hill", "lat": 48.0, "lon": 11.0}
    found = [(cell.name, cell.lat, cell.lon, cell.demand_mbps) for cell in sites.cells]
    assert found == [SITES[1], (*SITES[2][:3], 7)]
    assert "default demand of 7 Mbit/s stands in for 1 site of 2: '#1 Mühle'" in sites.warnings[-1]
    assert len(sites.warnings) == 1 + (kind == "european")  # Its encoding is a guess.


def test_a_radius_around_a_macro_that_is_not_in_the_file():
    sites = read_sites(CSV.encode(), macro=(47.991, 11.01), radius_m=1300, demand_mbps=1)
    assert [cell.name for cell in sites.cells] == ["Hill", "#1 Mühle"]
    assert sites.warnings[0] == "left out for lying beyond 1,300 m: 1 site"


def test_no_site_vanishes_unseen():
    rows = "Pole 4 # north,48.01,11.0,1\n# old,48.02,11.0,1\n,48.03,11.0,1\nroof,48.03,11.0,1\n"
    sites = read_sites((HEAD + rows).encode())
    assert [cell.name for cell in sites.cells] == ["Pole 4 # north", "line 5", "roof"]
    assert "line 4 was passed over" in sites.warnings[0]
    assert "'line 5' with 'roof'" in sites.warnings[1]


def test_a_first_site_with_few_numbers_is_no_heading():
    text = "name,lat,lon,demand\nmacro,48.0,11.0,\nbare,48.01,11.0,\na,48.02,11.0,3\nb,48.03,11.0,3\n"
    assert [cell.name for cell in read_sites(text.encode(), demand_mbps=1).cells] == ["bare", "a", "b"]


def test_doubts_are_told():
    sites = read_sites(b"id,lat,lon,demand_erlang\n1,-74.0,40.7,5\n2,-74.01,40.7,5\n", macro=1, demand_mbps=1)
    assert "'demand_erlang' was not read" in sites.warnings[0]
    assert "swapped" in sites.warnings[-1]


@pytest.mark.parametrize(
    ("text", "options", "told"),
    [
        (HEAD + "a,11.01,48.0,1\nb,48.0,11.01,1", {"radius_m": 5000}, r"'a' \(line 3\).* swapped"),
        (HEAD + "a,5316000,649000,1", {}, r"line 3.* projected"),
        (HEAD + "a,48.01,11.0,tbd", {"demand_mbps": 5}, r"'a' \(line 3\): demand_mbps: 'tbd' is not a number"),
        (HEAD + "a,48.01,11.0,-", {"demand_mbps": 5}, "'-' is not a number"),
        (HEAD + 'a,48.01,11.0,"1,500"', {}, "could be 1.5 or 1500"),
        (HEAD + "a,48.01,11.0,5 GB", {}, "'5 GB' is not a rate"),
        (HEAD + "a,48.01E,11.0N,5", {}, "E is no side of a latitude"),
        (HEAD + "a,-48.01N,11.0,5", {}, "negative, and yet marked N"),
        (HEAD + "a,48°61',11.0,5", {}, "they end at 60"),
        (HEAD + "a,47°60'30,11.0,5", {}, "they end at 60"),
        (HEAD + "Mill, old,48.01,11.0,5", {}, "line 3 has 5 cells under 4 headings"),
        (HEAD + '"a,48.01,11.0,5\nb,48.02,11.0,5', {}, "line 3 has a stray quotation mark"),
        ("name,lat,lon,demand\n,deg,deg,Erlang\nmacro,48,11,", {}, "line 2: 'Erlang' is not a known unit"),
        ("name,lat,lon,lat\nmacro,48,11,47", {}, "lat_column: several columns hold lat: 1 'lat', 3 'lat'"),
        (HEAD, {"demand_column": "load"}, "demand_column: 'load' is not a column.* 3 'demand_mbps'"),
        (HEAD, {"sheet": "Sites"}, "sheet: only a workbook"),
        (HEAD, {"encoding": "punycode"}, "encoding: 'punycode' is not known"),
        (HEAD + "é,48.01,11.0,5", {"encoding": "ascii"}, "encoding: line 3 is not in ascii"),
        ("<osm/>", {}, "neither KML nor GPX"),
        (HEAD + "a,48.01,11.0,1\nb,48.02,11.0,", {}, r"demand_mbps: .*'b' \(line 4\)"),
        (HEAD + "a,48.01,11.0,-1", {}, r"line 3.* demand_mbps"),
        (HEAD + "a,48.01,11.0,1\nb,,11.0,1\nc,48.02,11.0,1", {}, r"line 4.* lat is missing"),
        (HEAD + "a,48.01,11.0,1", {"macro": "hub"}, "macro: no site is named 'hub'.* 'a'"),
        (HEAD + "macro,48.01,11.0,1", {}, "several sites: line 2, line 3"),
        (HEAD + "a,48.01,11.0,1", {"radius_m": 10}, "nearest is 1,112 m"),
        (HEAD + "a,48.01,11.0,1", {"radius_m": -1}, "radius_m"),
        (HEAD + "".join(f"{n},{48 + n / 1e5},11.0,1\n" for n in range(1, 1100)), {}, "radius below 1,113 m"),
        ("name,a,b\nmacro,1,2\n", {}, "lat and lon"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', {}, "DOCTYPE"),
        (KML[:-20], {}, "cannot be read: .*line 3"),
        (KML.replace("11.02", "east"), {"macro": "Hill"}, r"'007' \(line 2\): lon"),
        ('{"type": "FeatureCollection", "features": [7, {"geometry": null}]}', {}, "no sites"),
        ('{"type": "FeatureCollection", "features": [', {}, "GeoJSON file cannot be read"),
    ],
    ids=lambda value: value[-24:] if isinstance(value, str) else "",
)
def test_a_refusal_names_the_site_or_line(text, options, told):
    with pytest.raises(InvalidInputError, match=told):
        read_sites(text.encode(), **options)


def test_unpacking_is_bounded():
    with pytest.raises(TooLargeError, match="16 MiB"):
        read_sites(zipped({"doc.kml": b" " * 17 * 2**20}))
