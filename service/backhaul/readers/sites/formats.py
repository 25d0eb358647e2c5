"""Tells a site list's format from its content, and hands it to that format's reader."""

from backhaul.errors import TooLargeError
from backhaul.readers.archives import is_workbook, unpack
from backhaul.readers.json_values import OPENING, without_remarks
from backhaul.readers.refusals import fault, listing, quote
from backhaul.readers.sites.decoding import decoded
from backhaul.readers.sites.from_json import read_json
from backhaul.readers.sites.from_sheet import read_typed_table, read_workbook
from backhaul.readers.sites.from_text import read_text
from backhaul.readers.sites.from_xml import read_xml
from backhaul.readers.sites.records import Choices, Reading
from backhaul.readers.tables.formats import is_binary

MAX_FILE_BYTES = 16 * 2**20

_HEAD_CHARACTERS = 2**16


def read_list(data: bytes, choices: Choices) -> Reading:
    if len(data) > MAX_FILE_BYTES:
        raise TooLargeError(f"a site list may have {MAX_FILE_BYTES // 2**20} MiB; keep fewer sites or columns")
    if is_workbook(data) or is_workbook(data := _unpacked(data)):  # A workbook is an archive itself.
        reading = read_workbook(data, choices)
    else:
        reading = _read(data, choices)
    if not reading.sites:
        raise fault("file", "; ".join(["the file holds no sites", *reading.warnings()])[:1000])
    return reading


def _unpacked(data: bytes) -> bytes:
    """A KMZ file is a zip file with a KML file, and perhaps its icons."""
    members = unpack(data, MAX_FILE_BYTES)
    names = [name for name in members if name.lower().endswith(".kml")] or list(members)
    if len(names) != 1:
        raise fault("file", f"the archive must hold one site list, but holds: {listing(map(quote, names))}")
    return members[names[0]]


def _read(data: bytes, choices: Choices) -> Reading:
    if choices.sheet:
        raise fault("sheet", "only a workbook has sheets; leave this out")
    reading = Reading()
    if is_binary(data):
        read_typed_table(data, choices, reading)
        return reading
    text = decoded(data, choices, reading)
    head = text[:_HEAD_CHARACTERS].lstrip().lstrip("\x1e")
    if head.startswith("<"):
        read_xml(text, choices.columns, reading)
    elif OPENING.match(without_remarks(head)):
        read_json(text, choices.columns, reading)
    else:
        read_text(text, choices.columns, reading)
    return reading
