"""Brings a list's coordinates to WGS 84 degrees."""

import re
from collections.abc import Callable
from dataclasses import replace
from math import isfinite

from backhaul.readers.refusals import fault, listing, needing_extra, quote
from backhaul.readers.sites.records import LinkRecord, Reading, Record

# Only codes and WKT are passed on. A PROJ string could name files to open.
_CODE = re.compile(r"(?:.*\b(?P<authority>epsg|esri|ignf|ogc)\b.*?[:/# ])?(?P<code>\w+)", re.IGNORECASE)
_WKT = re.compile(r"\s*[A-Z_]+\[(?!.*(?:EXTENSION|PARAMETERFILE))", re.IGNORECASE | re.DOTALL)
_WGS84 = re.compile(r'EPSG:(4326|4979|WGS84)|OGC:CRS84h?|GEOGCS\["(GCS_)?WGS[_ ](19)?84".*', re.IGNORECASE | re.DOTALL)
_BEYOND_ITS_AREA_DEG = 5.0  # Zones are used well past their edges.

_Move = Callable[[Record, float, float], tuple[float, float]]
"""From a record's x and y to its longitude and latitude."""


def put_in_degrees(reading: Reading, chosen_crs: str | None) -> None:
    stated = dict.fromkeys(map(_tidied, [chosen_crs] if chosen_crs else reading.stated_crs))
    if len(stated) > 1:
        raise fault("file", f"it states several coordinate systems, {listing(map(quote, stated))}; convert it to one")
    crs = next(iter(stated), None)
    reading.has_bare_axes &= crs is None
    if reading.has_bare_axes:
        return
    move = _transform(crs, "crs" if chosen_crs else "file") if crs and not _WGS84.fullmatch(crs) else _within_180
    reading.sites = [_moved(site, move) for site in reading.sites]
    reading.links = [LinkRecord((_moved(a, move), _moved(b, move)), loss_db) for (a, b), loss_db in reading.links]


def _tidied(crs: str) -> str:
    found = None if _WKT.match(crs) else _CODE.fullmatch(crs.replace("WGS 84", "WGS84").strip()[:200])
    return f"{found['authority'] or 'EPSG'}:{found['code']}".upper() if found else crs


def _moved(record: Record, move: _Move) -> Record:
    x, y = record.fields.get("lon"), record.fields.get("lat")
    if not (isinstance(x, float) and isinstance(y, float)) or (moved := move(record, x, y)) == (x, y):
        return record
    return replace(record, fields={**record.fields, "lon": moved[0], "lat": moved[1]})


def _within_180(_: Record, lon: float, lat: float) -> tuple[float, float]:
    """Some lists count their longitudes up to 360."""
    return ((lon + 180) % 360 - 180 if 180 < abs(lon) <= 360 and abs(lat) <= 90 else lon), lat


def _transform(crs: str, param: str) -> _Move:
    with needing_extra(f"Coordinates in {quote(crs)}", "gis", "export it in WGS 84"):
        import pyproj

    unknown = fault(param, f"{quote(crs)} is no coordinate system that is known; give one such as EPSG:25832")
    if not (_WKT.match(crs) or re.fullmatch(r"\w+:\w+", crs)):
        raise unknown
    try:
        system = pyproj.CRS.from_wkt(crs) if _WKT.match(crs) else pyproj.CRS.from_authority(*crs.split(":"))
        transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise unknown from None
    west, south, east, north = system.area_of_use.bounds if system.area_of_use else (-180, -90, 180, 90)
    width_deg, slack = (east - west) % 360 or 360, _BEYOND_ITS_AREA_DEG

    def move(record: Record, x: float, y: float) -> tuple[float, float]:
        lon, lat = transformer.transform(x, y)
        is_inside = (
            isfinite(lon)
            and south - slack <= lat <= north + slack
            and (lon - west + slack) % 360 <= width_deg + 2 * slack
        )
        if not is_inside or (system.is_projected and max(abs(x), abs(y)) <= 180):
            raise fault(
                param, f"{record} is not within {quote(system.name)}; is it that system, with the easting as x?"
            )
        return lon, lat

    return move
