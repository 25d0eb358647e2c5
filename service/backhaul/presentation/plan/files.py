"""A plan as the bytes of a JSON, CSV, GeoJSON, KML, PNG or SVG file."""

import codecs
from collections.abc import Iterator
from math import copysign
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import orjson

from backhaul.presentation.csv_file import csv_of
from backhaul.presentation.evaluation import files
from backhaul.presentation.plan.rows import group_figures, rows_of, survey_rows, verdict_figures
from backhaul.presentation.plan.verdict import verdict
from backhaul.schemas.plan_result import PlanResult

MEDIA_TYPES = files.MEDIA_TYPES | {"geojson": "application/geo+json", "kml": "application/vnd.google-earth.kml+xml"}
SURVEY = "survey.csv"

_KML_COLOURS = {
    "macro": "ff000000",
    "paired": "ffb4771f",
    "single": "ff7f7f7f",
    "unserved": "ff2827d6",
    "pair": "ffb4771f",
    "at_once": "ff0e7fff",
    "relay": "ff2ca02c",
    "relayed": "ff2ca02c",
    "beam": "ffbd6794",
}

_Point = tuple[float, float]
"""Longitude first."""


class _Feature(NamedTuple):
    properties: dict[str, Any]
    points: list[_Point]


def render(result_json: str, suffix: str) -> bytes:
    """Takes the JSON that the store keeps, which may be from a release that gave no verdict."""
    plan = PlanResult.model_validate_json(result_json)
    if suffix == "json":
        return plan.model_dump_json().encode()
    if suffix in ("png", "svg"):
        from backhaul.presentation.plan.map import map_image  # matplotlib is loaded only by those who draw.

        return map_image(plan, suffix)
    return {"csv": _csv, SURVEY: _survey, "geojson": _geojson, "kml": _kml}[suffix](plan)


def _csv(plan: PlanResult) -> bytes:
    return _for_spreadsheets(csv_of(rows_of(plan)))


def _survey(plan: PlanResult) -> bytes:
    return _for_spreadsheets(csv_of(survey_rows(plan)) if plan.survey else b"from,to,path_loss_db_without_antennas\r\n")


def _for_spreadsheets(table: bytes) -> bytes:
    return table if table.isascii() else codecs.BOM_UTF8 + table  # Without it, Excel takes a local code page.


def _features(plan: PlanResult) -> Iterator[_Feature]:
    of_the_plan = verdict_figures(plan)
    yield _Feature(
        {"name": plan.macro.name or "macro", "role": "macro"} | of_the_plan, [(plan.macro.lon, plan.macro.lat)]
    )
    points = {cell.name: (cell.lon, cell.lat) for cell in plan.cells}
    for row in rows_of(plan):
        yield _Feature(
            {name: row[name] for name in row if name not in ("lat", "lon", *of_the_plan)}, [points[row["name"]]]
        )
    for number, group in enumerate(plan.groups, 1):
        for ends in group.linked:
            properties = {"name": " + ".join(ends), "role": group.kind or "pair", "group": number}
            yield _Feature(properties | group_figures(group), [points[name] for name in ends])


def _pieces(start: _Point, end: _Point) -> list[list[_Point]]:
    """A line, cut where it crosses 180°, as RFC 7946 asks in section 3.1.9. Uncut, it would go round the Earth."""
    (start_lon, start_lat), (end_lon, end_lat) = start, end
    if abs(end_lon - start_lon) <= 180:
        return [[start, end]]
    edge_lon = copysign(180.0, start_lon)
    before, after = abs(edge_lon - start_lon), abs(edge_lon + end_lon)
    edge_lat = start_lat + (end_lat - start_lat) * before / (before + after or 1)
    return [[start, (edge_lon, edge_lat)], [(-edge_lon, edge_lat), end]]


def _geometry(points: list[_Point]) -> dict[str, Any]:
    if len(points) == 1:
        return {"type": "Point", "coordinates": points[0]}
    if len(pieces := _pieces(*points)) == 1:
        return {"type": "LineString", "coordinates": points}
    return {"type": "MultiLineString", "coordinates": pieces}


def _geojson(plan: PlanResult) -> bytes:
    features = [
        {"type": "Feature", "geometry": _geometry(points), "properties": properties}
        for properties, points in _features(plan)
    ]
    return orjson.dumps(
        {"type": "FeatureCollection", **verdict_figures(plan), "verdict": verdict(plan), "features": features}
    )


def _kml(plan: PlanResult) -> bytes:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    SubElement(document, "name").text = "Backhaul plan: " + verdict(plan).replace("\n", " ")
    for role, colour in _KML_COLOURS.items():
        style = SubElement(document, "Style", id=role)
        SubElement(SubElement(style, "IconStyle"), "color").text = colour
        line = SubElement(style, "LineStyle")
        SubElement(line, "color").text, SubElement(line, "width").text = colour, "3"
    for properties, points in _features(plan):
        placemark = SubElement(document, "Placemark")
        SubElement(placemark, "name").text = properties.pop("name")
        SubElement(placemark, "styleUrl").text = (
            "#at_once" if properties.get("equip") is False else f"#{properties['role']}"
        )
        data = SubElement(placemark, "ExtendedData")
        properties.pop("partner", None)  # Viewers show these values as HTML. The pair's line names both cells.
        for name, value in properties.items():
            if value is not None:
                SubElement(SubElement(data, "Data", name=name), "value").text = (
                    str(value).lower() if isinstance(value, bool) else str(value)
                )
        _add_shape(placemark, points)
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))


def _add_shape(placemark: Element, points: list[_Point]) -> None:
    pieces = _pieces(*points) if len(points) > 1 else [points]
    parent = SubElement(placemark, "MultiGeometry") if len(pieces) > 1 else placemark
    for piece in pieces:
        shape = SubElement(parent, "LineString" if len(piece) > 1 else "Point")
        SubElement(shape, "coordinates").text = " ".join(f"{lon:.8f},{lat:.8f}" for lon, lat in piece)
