"""Site lists from a GIS, and ones that could be read to a believable wrong place or figure."""

import io
import json
import sqlite3
import struct
import sys

import pytest

import backhaul
from backhaul.errors import InvalidInputError, TooLargeError
from tests.readers.samples import zipped

# In UTM zone 32 the central meridian is 9° E, and 48° N lies 5,316,300.2 m north of the equator.
UTM = {"macro": (500_000.0, 5_316_300.2), "Mill": (500_000.0, 5_317_411.7)}
DEGREES = [(48, 9), (48.01, 9)]


def read(data, **options):
    return backhaul.read_sites(data.encode() if isinstance(data, str) else data, **{"demand_mbps": 5} | options)


def places(sites):
    return [pytest.approx(site.place, abs=2e-6) for site in (sites.macro, *sites.cells)]


def geojson(crs, points):
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": point}, "properties": {"name": name}}
        for name, point in points.items()
    ]
    return json.dumps(
        {"type": "FeatureCollection", "crs": {"type": "name", "properties": {"name": crs}}, "features": features}
    )


def geopackage():
    database = sqlite3.connect(":memory:")
    database.executescript("""
        CREATE TABLE gpkg_spatial_ref_sys (srs_id, organization, organization_coordsys_id, definition);
        CREATE TABLE gpkg_geometry_columns (table_name, column_name, srs_id);
        CREATE TABLE "my sites" (fid INTEGER PRIMARY KEY, geom, name);
        INSERT INTO gpkg_spatial_ref_sys VALUES (7, 'epsg', 32632, 'PROJCS[]');
        INSERT INTO gpkg_geometry_columns VALUES ('my sites', 'geom', 7);
    """)
    rows = [(struct.pack("<2sBBiBIdd", b"GP", 0, 1, 7, 1, 1, *point), name) for name, point in UTM.items()]
    database.executemany('INSERT INTO "my sites" (geom, name) VALUES (?, ?)', rows)
    data = database.serialize()
    database.close()
    return data


def shapefile():
    import pyproj
    import shapefile

    parts = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts) as writer:
        writer.field("NAME", "C")
        for name, point in UTM.items():
            writer.point(*point)
            writer.record(name)
    members = {f"sites.{suffix}": part.getvalue() for suffix, part in parts.items()}
    return zipped(members | {"sites.prj": pyproj.CRS(32632).to_wkt("WKT1_ESRI")})


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (lambda: "name,easting,northing\n" + "\n".join(f"{n},{x},{y}" for n, (x, y) in UTM.items()), {"crs": "32632"}),
        (lambda: "name,x,y,epsg\n" + "\n".join(f"{n},{x},{y},32632" for n, (x, y) in UTM.items()), {}),
        (lambda: "name,wkt\n" + "\n".join(f"{n},SRID=32632;POINT({x} {y})" for n, (x, y) in UTM.items()), {}),
        (lambda: geojson("urn:ogc:def:crs:EPSG::32632", UTM), {}),
        (lambda: geojson("urn:ogc:def:crs:OGC:1.3:CRS84", {"macro": (9, 48), "Mill": (9, 48.01)}), {}),
        (geopackage, {}),
        (shapefile, {}),
        (lambda: "name,wkt\nmacro,POINT (9e0 4.8E1)\nGone,POINT EMPTY\nMill,POINT (9 4.801e1)", {}),
        (lambda: "name,lat,Longitude (W)\nmacro,48,351\nMill,48.01,351", {}),
        (
            lambda: "Name S1,Name S2,Lat S1,Lat S2,Lon S1,Lon S2\nmacro,Mill,48,48.01,9,9\nMill,macro,48.01,48,9,9",
            {},
        ),
        (lambda: "name,lat,lon,rlat,rlon\nmacro,48,9,48.01,9", {}),
        (lambda: "\n" * 500_000 + "name,lat,lon\nmacro,48,9\nMill,48.01,9" + ",,\n" * 2_000_000, {}),
    ],
)
def test_each_gives_the_same_places(make, options):
    assert places(read(make(), **options)) == DEGREES


def test_grads_from_paris():
    sites = read(geojson("EPSG:4807", {"macro": (0, 54), "Mill": (0.02, 54.25)}))
    assert sites.cells[0].place == pytest.approx((54.25 * 0.9, 2.33723 + 0.018), abs=1e-3)


def test_a_kmz_with_a_kml_for_its_layer():
    layer = "".join(
        f"<Placemark><name>{name}</name><Point><coordinates>9,{lat}</coordinates></Point></Placemark>"
        for name, lat in (("macro", 48), ("Mill", 48.01))
    )
    assert (
        places(read(zipped({"doc.kml": "<kml><NetworkLink/></kml>", "layers/a.kml": f"<kml>{layer}</kml>"}))) == DEGREES
    )


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("name,x,y\nmacro,0,0\nMill,0.4,0.8", {}, "a local grid"),
        ("name,x,y\nmacro,9,48\nMill,9,48.01", {"crs": "EPSG:32632"}, "is not within"),
        ("name,x,y\nmacro,5316300,500000\nMill,5317411,500000", {"crs": "EPSG:32632"}, "easting as x"),
        ("name,x,y\nmacro,9,48\nMill,9,48.01", {"crs": "+init=file:1"}, "no coordinate system"),
        ("name,x,y,srid\nmacro,9,48,4326\nMill,9,48.01,3857", {}, "several coordinate systems"),
    ],
)
def test_refusals(text, options, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read(text, **options)


def test_too_many_empty_lines_are_refused():
    with pytest.raises(TooLargeError, match="lines"):
        read("\n" * 15_000_000 + "name,lat,lon")


def test_without_the_extra_the_refusal_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    with pytest.raises(InvalidInputError, match=r"'EPSG:32632' need pyproj; run pip install '\.\[gis\]'"):
        read(geojson("EPSG:32632", UTM))


def test_what_is_a_sites_own_is_read_and_any_other_number_is_named():
    sites = read(
        "name,lat,lon,Height (ft),Tx power (dBm),Antenna gain (dBi),LOS,Path loss (dB),Azimuth,RSL (dBm),Clutter,By\n"
        "macro,48,9,100,,17,,,120,,,us\nMill,48.01,9,tall,33,19,no,117.5,,-58,3 dB,them"
    )
    assert sites.macro.model_dump(exclude={"name", "lat", "lon"}) == {
        "height_m": pytest.approx(30.48),
        "antenna_gain_dbi": 17,
        "azimuth_deg": 120,
    }
    own = {"tx_power_dbm": 33, "antenna_gain_dbi": 19, "line_of_sight": False, "path_loss_db": 117.5}
    assert sites.cells[0].model_dump(exclude={"name", "lat", "lon", "demand_mbps", "loss_db"}) == own
    assert "'RSL (dBm)', 'Clutter' were not read" in sites.warnings[0]
    assert "'tall' is not a number" in sites.warnings[1]
