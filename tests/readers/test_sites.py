"""Site lists as planners keep them."""

import gzip
import io
import json
import zipfile

import pytest

from backhaul import InvalidInputError, read_sites
from backhaul.errors import TooLargeError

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


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def spreadsheet(text):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
    rows = "".join(
        f"<table:table-row>{''.join(map(cell, line.split(',')))}</table:table-row>" for line in text.splitlines()
    )
    table = f'<office:spreadsheet><table:table table:name="Sites">{rows}</table:table></office:spreadsheet>'
    members = {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "META-INF/manifest.xml": "<manifest/>"}
    return zipped(members | {"content.xml": f"<office:document-content>{table}</office:document-content>"})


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
    assert dict(sites.macro) == {"name": "Hill", "lat": 48.0, "lon": 11.0}
    found = [(cell.name, cell.lat, cell.lon, cell.demand_mbps) for cell in sites.cells]
    assert found == [SITES[1], (*SITES[2][:3], 7)]
    assert sites.warnings == []


def test_a_radius_around_a_macro_that_is_not_in_the_file():
    sites = read_sites(CSV.encode(), macro=(47.991, 11.01), radius_m=1300, demand_mbps=1)
    assert [cell.name for cell in sites.cells] == ["Hill", "#1 Mühle"]
    assert sites.warnings == ["left out for lying beyond 1,300 m: 1 site"]


def test_no_site_vanishes_unseen():
    rows = "Pole 4 # north,48.01,11.0,1\n# old,48.02,11.0,1\n,48.03,11.0,1\nroof,48.03,11.0,1\n"
    sites = read_sites((HEAD + rows).encode())
    assert [cell.name for cell in sites.cells] == ["Pole 4 # north", "line 5", "roof"]
    assert "line 4 was passed over" in sites.warnings[0]
    assert "('line 5', 'roof')" in sites.warnings[1]


def test_a_first_site_with_few_numbers_is_no_heading():
    text = "name,lat,lon,demand\nmacro,48.0,11.0,\nbare,48.01,11.0,\na,48.02,11.0,3\nb,48.03,11.0,3\n"
    assert [cell.name for cell in read_sites(text.encode(), demand_mbps=1).cells] == ["bare", "a", "b"]


def test_doubts_are_told():
    sites = read_sites(b"id,lat,lon,demand_kbps\n1,-74.0,40.7,5\n2,-74.01,40.7,5\n", macro=1, demand_mbps=1)
    assert "'demand_kbps' was not read" in sites.warnings[0]
    assert "swapped" in sites.warnings[1]


@pytest.mark.parametrize(
    ("text", "options", "told"),
    [
        (HEAD + "a,11.01,48.0,1\nb,48.0,11.01,1", {"radius_m": 5000}, r"'a' \(line 3\).* swapped"),
        (HEAD + "a,5316000,649000,1", {}, r"line 3.* projected"),
        (HEAD + "a,48.01,11.0,1\na,48.02,11.0,1", {}, r"'a' \(line 4\).* earlier"),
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
