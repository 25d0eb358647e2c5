"""Tells a site list's format from its content, and hands it to that format's reader."""

import json
from contextlib import suppress

from backhaul.errors import InvalidInputError, TooLargeError
from backhaul.readers.archives import is_workbook, unpack
from backhaul.readers.refusals import fault, listing, quote
from backhaul.readers.sites.geojson import read_geojson
from backhaul.readers.sites.kml import read_kml
from backhaul.readers.sites.records import MAX_SITES, Record
from backhaul.readers.sites.tables import read_table
from backhaul.readers.tables.text.lines import detect_encoding

MAX_FILE_BYTES = 16 * 2**20

_HEAD_BYTES = 4096


def read_records(data: bytes, warnings: list[str]) -> list[Record]:
    _check_size(data)
    records = read_table(data, False, warnings) if is_workbook(data) else _read(_unpacked(data), warnings)
    if len(records) > MAX_SITES:
        raise TooLargeError(f"the file has more than {MAX_SITES:,} sites; keep those around the macro")
    if not records:
        raise fault("file", "the file holds no sites")
    return records


def _unpacked(data: bytes) -> bytes:
    """A KMZ file is a zip file with a KML file, and perhaps its icons."""
    members = unpack(data, MAX_FILE_BYTES)
    names = [name for name in members if name.lower().endswith(".kml")] or list(members)
    if len(names) != 1:
        raise fault("file", f"the archive must hold one site list, but holds: {listing(map(quote, names))}")
    return members[names[0]]


def _read(data: bytes, warnings: list[str]) -> list[Record]:
    head = ""
    with suppress(InvalidInputError):  # It is not text.
        head = data[:_HEAD_BYTES].decode(detect_encoding(data, ()), "replace").lstrip()
    if head.startswith("<"):
        return read_kml(data, warnings)
    if head.startswith("{"):
        try:
            document = json.loads(data)
        except (ValueError, RecursionError) as error:
            if '"Feature' in head:
                raise fault("file", f"the GeoJSON file cannot be read: {str(error)[:200]}") from None
        else:
            if document.get("type") in ("FeatureCollection", "Feature"):
                return read_geojson(document, warnings)
    is_binary = not head or data.startswith(b"PAR1") or is_workbook(data)
    return read_table(data, not (is_binary or head.startswith(("{", "["))), warnings)


def _check_size(data: bytes) -> None:
    if len(data) > MAX_FILE_BYTES:
        raise TooLargeError(f"a site list may have {MAX_FILE_BYTES // 2**20} MiB; keep fewer sites or columns")
