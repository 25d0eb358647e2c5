"""A plan as the bytes of a JSON, CSV, GeoJSON, KML, PNG or SVG file."""

import codecs
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import orjson

from backhaul.presentation.csv_file import csv_of
from backhaul.presentation.evaluation import files
from backhaul.presentation.plan.rows import rows_of
from backhaul.schemas.plan_result import PlanResult

MEDIA_TYPES = files.MEDIA_TYPES | {"geojson": "application/geo+json", "kml": "application/vnd.google-earth.kml+xml"}

_KML_COLOURS = {
    "macro": "ff000000",
    "paired": "ffb4771f",
    "single": "ff7f7f7f",
    "unserved": "ff2827d6",
    "pair": "ffb4771f",
}


class _Feature(NamedTuple):
    properties: dict[str, Any]
    points: list[tuple[float, float]]
    """Longitude first."""


def render(result_json: str, suffix: str) -> bytes:
    """Takes the JSON that the store keeps, so that it is served without being parsed."""
    if suffix == "json":
        return result_json.encode()
    plan = PlanResult.model_validate_json(result_json)
    if suffix in ("png", "svg"):
        from backhaul.presentation.plan.map import map_image  # matplotlib is loaded only by those who draw.

        return map_image(plan, suffix)
    return {"csv": _csv, "geojson": _geojson, "kml": _kml}[suffix](plan)


def _csv(plan: PlanResult) -> bytes:
    table = csv_of(rows_of(plan))
    return table if table.isascii() else codecs.BOM_UTF8 + table  # Without it, Excel takes a local code page.


def _features(plan: PlanResult) -> Iterator[_Feature]:
    yield _Feature({"name": plan.macro.name or "macro", "role": "macro"}, [(plan.macro.lon, plan.macro.lat)])
    points = {cell.name: (cell.lon, cell.lat) for cell in plan.cells}
    for row in rows_of(plan):
        yield _Feature({name: row[name] for name in row if name not in ("lat", "lon")}, [points[row["name"]]])
    for number, group in enumerate(plan.groups, 1):
        if len(group.cells) == 2:
            figures = {"group": number, "group_airtime": group.airtime, "capacity_mbps": group.capacity_mbps}
            properties = {"name": " + ".join(group.cells), "role": "pair", **figures}
            yield _Feature(properties, [points[name] for name in group.cells])


def _geojson(plan: PlanResult) -> bytes:
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "LineString", "coordinates": points}
            if len(points) > 1
            else {"type": "Point", "coordinates": points[0]},
            "properties": properties,
        }
        for properties, points in _features(plan)
    ]
    return orjson.dumps({"type": "FeatureCollection", "features": features})


def _kml(plan: PlanResult) -> bytes:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    SubElement(document, "name").text = "Backhaul plan"
    for role, colour in _KML_COLOURS.items():
        style = SubElement(document, "Style", id=role)
        SubElement(SubElement(style, "IconStyle"), "color").text = colour
        line = SubElement(style, "LineStyle")
        SubElement(line, "color").text, SubElement(line, "width").text = colour, "3"
    for properties, points in _features(plan):
        placemark = SubElement(document, "Placemark")
        SubElement(placemark, "name").text = properties.pop("name")
        SubElement(placemark, "styleUrl").text = f"#{properties['role']}"
        data = SubElement(placemark, "ExtendedData")
        properties.pop("partner", None)  # Viewers show these values as HTML. The pair's line names both cells.
        for name, value in properties.items():
            if value is not None:
                SubElement(SubElement(data, "Data", name=name), "value").text = str(value)
        shape = SubElement(placemark, "LineString" if len(points) > 1 else "Point")
        SubElement(shape, "coordinates").text = " ".join(f"{lon:.8f},{lat:.8f}" for lon, lat in points)
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))
