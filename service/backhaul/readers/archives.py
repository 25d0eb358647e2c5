"""Unpacks gzip and zip files, stopping as soon as they pass the limit."""

import gzip
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from backhaul.readers.limits import ByteBudget, check_parts
from backhaul.readers.refusals import fault, parsing

GZIP_MAGIC = b"\x1f\x8b"
ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
ZIP_ENTRY = b"PK\x01\x02"
WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
ENCRYPTED_FLAG = 0x1
STEP_BYTES = 2**20


def unpack(data: bytes, limit_bytes: int | None = None) -> dict[str, bytes]:
    """The files within, by name. Anything but an archive is its own single, unnamed member."""
    budget = ByteBudget(limit_bytes)
    if data.startswith(GZIP_MAGIC):
        with parsing("gzip"), gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            return {"": _drain(stream, budget)}
    if data.startswith(ZIP_MAGIC):
        with _opened(data) as archive:
            members = filter(_is_content, archive.infolist())
            return {member.filename: _extract(archive, member, budget) for member in members}
    return {"": data}


def is_workbook(data: bytes) -> bool:
    if not data.startswith(ZIP_MAGIC):
        return False
    with _opened(data) as archive:
        return not WORKBOOK_MEMBERS.isdisjoint(archive.namelist())


def check_unpacked_size(data: bytes) -> None:
    """For a zip file that a library will unpack."""
    with _opened(data) as archive:
        ByteBudget().spend(sum(member.file_size for member in archive.infolist()))


@contextmanager
def _opened(data: bytes) -> Iterator[zipfile.ZipFile]:
    check_parts(data.count(ZIP_ENTRY))  # before zipfile builds an object for each
    with parsing("zip"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        yield archive


def _is_content(member: zipfile.ZipInfo) -> bool:
    return not (member.filename.startswith("__MACOSX/") or member.filename.endswith(("/", ".DS_Store")))


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, budget: ByteBudget) -> bytes:
    # zipfile cannot unpack its other methods a bounded step at a time.
    if member.flag_bits & ENCRYPTED_FLAG or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise fault("file", "the zip file has a password or an unusual compression; unpack it first")
    with archive.open(member) as stream:
        return _drain(stream, budget)


def _drain(stream: IO[bytes] | gzip.GzipFile, budget: ByteBudget) -> bytes:
    unpacked = io.BytesIO()
    while step := stream.read(STEP_BYTES):
        budget.spend(len(step))
        unpacked.write(step)
    return unpacked.getvalue()
