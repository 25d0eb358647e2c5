"""Tells a list's format from its content, and hands it to that format's reader."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

from backhaul.errors import InvalidInputError, TooLargeError
from backhaul.readers.archives import is_workbook, unpack
from backhaul.readers.json_values import OPENING, without_remarks
from backhaul.readers.refusals import fault, listing, quote
from backhaul.readers.sites import from_gis
from backhaul.readers.sites.decoding import decoded
from backhaul.readers.sites.from_json import read_json
from backhaul.readers.sites.from_sheet import read_typed_table, read_workbook
from backhaul.readers.sites.from_text import read_text
from backhaul.readers.sites.list_reader import Line, ListReader
from backhaul.readers.sites.projection import put_in_degrees
from backhaul.readers.sites.records import Choices, Reading
from backhaul.readers.tables.formats import is_binary
from backhaul.readers.xml_tree import parse_xml

MAX_FILE_BYTES = 16 * 2**20

_HEAD_CHARACTERS = 2**16


def read_list(data: bytes, choices: Choices, reader: ListReader) -> Reading:
    put_in_degrees(reading := _read_as_it_is(data, choices, reader), choices.crs)
    return reading


def preview_list(data: bytes, choices: Choices, reader: ListReader) -> Reading:
    """As far as it can be read. Only a file that cannot be opened is refused."""
    return _read_as_it_is(data, choices, _Forgiving(reader))


@dataclass(frozen=True)
class _Forgiving:
    reader: ListReader

    def rows_among(self, top: Sequence[Line]) -> int | None:
        with suppress(InvalidInputError):
            return self.reader.rows_among(top)
        return None

    def read_table(self, lines: Iterable[Line], reading: Reading) -> None:
        with suppress(InvalidInputError):
            self.reader.read_table(lines, reading)

    def read_objects(self, document: Any, reading: Reading) -> None:
        with suppress(InvalidInputError):
            self.reader.read_objects(document, reading)

    def read_xml(self, root: Element, reading: Reading) -> None:
        with suppress(InvalidInputError):
            self.reader.read_xml(root, reading)


def _read_as_it_is(data: bytes, choices: Choices, reader: ListReader) -> Reading:
    if len(data) > MAX_FILE_BYTES:
        raise TooLargeError(f"a list may have {MAX_FILE_BYTES // 2**20} MiB; keep fewer rows or columns")
    members = {"": data} if is_workbook(data) else unpack(data, MAX_FILE_BYTES)  # A workbook is an archive itself.
    if any(name.lower().endswith(".shp") for name in members):
        reading = from_gis.read_shapefile(members, choices, reader)
    elif is_workbook((files := _lists_among(members))[0]):
        reading = read_workbook(files[0], choices, reader)
    elif files[0].startswith(from_gis.SQLITE_MAGIC):
        reading = from_gis.read_geopackage(files[0], choices, reader)
    else:
        reading = Reading()
        for content in files:
            _read(content, choices, reader, reading)
    return reading


def _lists_among(members: dict[str, bytes]) -> list[bytes]:
    """A KMZ file is a zip file with a KML file, perhaps one more for each layer, and icons."""
    if maps := [content for name, content in members.items() if name.lower().endswith(".kml")]:
        return [content for content in maps if b"Placemark" in content] or maps[:1]
    if len(members) != 1:
        raise fault("file", f"the archive must hold one list, but holds: {listing(map(quote, members))}")
    return list(members.values())


def _read(data: bytes, choices: Choices, reader: ListReader, reading: Reading) -> None:
    if choices.sheet:
        raise fault("sheet", "only a workbook has sheets, and only a GeoPackage layers; leave this out")
    if data.startswith(from_gis.SHAPEFILE_MAGIC):
        raise fault("file", "this is one part of a shapefile; zip it together with its .dbf and .prj")
    if is_binary(data):
        read_typed_table(data, reader, reading)
        return
    text = decoded(data, choices, reading)
    head = text[:_HEAD_CHARACTERS].lstrip().lstrip("\x1e")
    if head.startswith("<"):
        reader.read_xml(parse_xml(text.encode(), "utf-8"), reading)
    elif OPENING.match(without_remarks(head)):
        read_json(text, reader, reading)
    else:
        read_text(text, reader, reading)
