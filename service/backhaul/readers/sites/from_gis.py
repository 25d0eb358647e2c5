"""A list from a GeoPackage or a zipped shapefile. Each becomes the features that GeoJSON would have."""

import io
import sqlite3
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import Any

from backhaul.messages import mention
from backhaul.readers.isolation import isolated
from backhaul.readers.refusals import fault, listing, needing_extra, quote
from backhaul.readers.sites.list_reader import ListReader
from backhaul.readers.sites.records import Choices, Reading
from backhaul.readers.tables.column_names import fold

SQLITE_MAGIC, SHAPEFILE_MAGIC = b"SQLite format 3\0", b"\0\0\x27\x0a"

_OTHERWISE = "export it as GeoJSON"
_HEADER_BYTES, _ENVELOPE_BYTES = 8, (0, 32, 48, 48, 64)  # Before a geometry's WKB. Its flags say which envelope.
_JOURNAL_MODE = slice(18, 20)  # SQLite opens no database from memory that is marked as having a write-ahead log.
_LAYERS = """
    SELECT table_name, column_name, organization, organization_coordsys_id, definition
    FROM gpkg_geometry_columns JOIN gpkg_spatial_ref_sys USING (srs_id)
    WHERE table_name IN (SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage)
"""

Feature = tuple[Mapping[str, Any] | None, Mapping[str, Any]]
"""A geometry and its properties."""


def read_geopackage(data: bytes, choices: Choices, reader: ListReader) -> Reading:
    return isolated(partial(_read_geopackage, choices, reader), "GeoPackage", data, ())


def read_shapefile(members: Mapping[str, bytes], choices: Choices, reader: ListReader) -> Reading:
    reading, stems = Reading(), [name[:-4] for name in members if name.lower().endswith(".shp")]
    stem = _chosen_layer(stems, choices, reading)
    parts = {name[-3:].lower(): content for name, content in members.items() if name[:-4] == stem}
    return isolated(partial(_read_shapefile, parts, choices, reader, reading), "shapefile", b"", ())


def _read_geopackage(choices: Choices, reader: ListReader, data: bytes, _: Sequence[str]) -> Reading:
    with needing_extra("GeoPackages", "gis", _OTHERWISE):
        import shapely

    def geometry_in(blob: bytes | None) -> Any:
        shape = blob and shapely.from_wkb(blob[_HEADER_BYTES + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :])
        return shape.__geo_interface__ if shape else None

    reading, content = Reading(), bytearray(data)
    content[_JOURNAL_MODE] = b"\1\1"
    with closing(sqlite3.connect(":memory:")) as database:
        database.deserialize(content)
        database.execute("PRAGMA trusted_schema = OFF")
        layers = {name: rest for name, *rest in database.execute(_LAYERS)}
        table = _chosen_layer(list(layers), choices, reading)
        column, authority, code, definition = layers[table]
        if definition != "undefined":
            reading.stated_crs[f"EPSG:{code}" if authority.upper() == "EPSG" else definition] = None
        database.row_factory = sqlite3.Row
        rows = map(dict, database.execute('SELECT * FROM "{}"'.format(table.replace('"', '""'))))
        features = [(geometry_in(row.pop(column)), {k: v for k, v in row.items() if k != "fid"}) for row in rows]
    return _read_features(features, reader, reading)


def _read_shapefile(
    parts: Mapping[str, bytes], choices: Choices, reader: ListReader, reading: Reading, *_: object
) -> Reading:
    with needing_extra("Shapefiles", "gis", _OTHERWISE):
        import shapefile

    if "dbf" not in parts:
        raise fault("file", "the shapefile lacks its .dbf, which holds the names")
    if "prj" in parts:
        reading.stated_crs[parts["prj"].decode("latin-1")] = None
    reading.has_bare_axes = True
    declared = parts.get("cpg", b"").decode("latin-1").strip()
    files = {suffix: io.BytesIO(parts[suffix]) for suffix in ("shp", "shx", "dbf") if suffix in parts}
    try:
        rows = shapefile.Reader(**files, encoding=choices.encoding or declared or "utf-8").shapeRecords()
    except (UnicodeError, LookupError):
        raise fault("encoding", "the shapefile's names are in another; give one such as cp1252 or cp1251") from None
    features = [(row.shape.__geo_interface__ if row.shape.points else None, row.record.as_dict()) for row in rows]
    return _read_features(features, reader, reading)


def _chosen_layer(names: Sequence[str], choices: Choices, reading: Reading) -> str:
    chosen = [name for name in names if not choices.sheet or fold(name) == fold(choices.sheet)]
    if not chosen:
        raise fault("sheet" if names else "file", f"the layers with a geometry are: {listing(map(quote, names))}")
    if len(chosen) > 1:
        others = listing(map(quote, chosen[1:]))
        reading.doubts.append(f"the layer {quote(chosen[0])} was read, and not {others}; set " + mention("sheet"))
    return chosen[0]


def _read_features(features: Iterable[Feature], reader: ListReader, reading: Reading) -> Reading:
    listed = [
        {"type": "Feature", "geometry": _as_json(geometry), "properties": _as_json(properties)}
        for geometry, properties in features
    ]
    reader.read_objects({"type": "FeatureCollection", "features": listed}, reading)
    return reading


def _as_json(value: Any) -> Any:
    """With its numbers as text."""
    if isinstance(value, Mapping):
        return {name: _as_json(member) for name, member in value.items() if not isinstance(member, bytes)}
    if isinstance(value, list | tuple):
        return list(map(_as_json, value))
    return None if value is None else str(value)
