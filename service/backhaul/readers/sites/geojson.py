"""Sites from the points of a GeoJSON file."""

from typing import Any

from backhaul.readers.refusals import fault, listing
from backhaul.readers.sites.records import Record, record_of


def read_geojson(document: dict[str, Any], warnings: list[str]) -> list[Record]:
    features = document.get("features") if document.get("type") == "FeatureCollection" else [document]
    if not isinstance(features, list):
        raise fault("file", "the GeoJSON file has no list of features")
    records, others = [], []
    for number, feature in enumerate(features, 1):
        place, geometry = f"feature {number}", _member(feature, "geometry")
        point = geometry.get("coordinates")
        if geometry.get("type") == "MultiPoint" and isinstance(point, list) and len(point) == 1:
            (point,) = point
        elif geometry.get("type") != "Point":
            others.append(place)
            continue
        properties = {"id": feature.get("id")} | _member(feature, "properties")
        given = {name: value for name, value in properties.items() if value not in (None, "")}
        records.append(record_of(place, given, point if isinstance(point, list) else [], warnings))
    if others:
        warnings.append(f"only single points are sites, so these were passed over: {listing(others, 200)}")
    return records


def _member(parent: object, name: str) -> dict[str, Any]:
    member = parent.get(name) if isinstance(parent, dict) else None
    return member if isinstance(member, dict) else {}
