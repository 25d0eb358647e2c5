"""Tells a file's format from its first bytes, and hands it to that format's reader."""

from collections.abc import Sequence

from backhaul.readers.archives import GZIP_MAGIC, ZIP_MAGIC, is_workbook, unpack
from backhaul.readers.isolation import isolated
from backhaul.readers.limits import ByteBudget
from backhaul.readers.refusals import fault, listing, quote
from backhaul.readers.tables.arrays.hdf5 import is_hdf5, load_hdf5
from backhaul.readers.tables.arrays.mat import is_mat, load_mat
from backhaul.readers.tables.arrays.npy import NPY_MAGIC, load_npy
from backhaul.readers.tables.arrays.parquet import PARQUET_MAGIC, load_parquet
from backhaul.readers.tables.arrays.source import Arrays, ArraySource, open_variables
from backhaul.readers.tables.table import Source
from backhaul.readers.tables.text.from_json import is_json, json_to_text
from backhaul.readers.tables.text.from_spreadsheet import sheet_to_text
from backhaul.readers.tables.text.source import open_converted, open_text

UNREAD_FORMATS: dict[bytes | tuple[bytes, ...], str] = {
    (b"MATLAB 5.0 MAT-file", b"MATLAB 7.3"): "the .mat file is damaged or cut short; save or copy it again",
    b"\xd0\xcf\x11\xe0": "this is an .xls file, or a workbook with a password; save it as .xlsx without one",
    (b"CDF\x01", b"CDF\x02", b"CDF\x05"): "classic NetCDF is not read; convert it with nccopy -k nc4",
    b"ARROW1\0": "Arrow and Feather files are not read; save it as Parquet",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "pickles are never loaded; save it with np.save",
    (b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf"): "only gzip and zip are unpacked; unpack it first",
    (GZIP_MAGIC, *ZIP_MAGIC): "the archive holds another archive; unpack it first",
}


def is_binary(content: bytes) -> bool:
    """Whether it is in a format that is known not to be text."""
    magics = (NPY_MAGIC, PARQUET_MAGIC, *UNREAD_FORMATS)
    return is_mat(content) or is_hdf5(content) or any(map(content.startswith, magics))


def open_table(data: bytes, names: Sequence[str], warnings: list[str]) -> Source:
    return as_table(open_file(data, names, warnings), names, warnings)


def as_table(opened: Source | Arrays, names: Sequence[str], warnings: list[str]) -> Source:
    return open_variables(opened.variables, names, warnings) if isinstance(opened, Arrays) else opened


def open_file(data: bytes, names: Sequence[str], warnings: list[str]) -> Source | Arrays:
    """Opens text, a spreadsheet, JSON, Parquet, HDF5, .mat, .npy or .npz, which may be packed with gzip or zip.

    `names` are columns that the caller expects. They settle what the file leaves open: its code page, its
    separator, which row is the header, which sheet to read. Whatever had to be assumed is added to `warnings`,
    now and as the source is read.
    """
    ByteBudget().spend(len(data))
    members = {"": data} if is_workbook(data) else unpack(data)
    if members and all(content.startswith(NPY_MAGIC) for content in members.values()):
        return Arrays({name.removesuffix(".npy"): load_npy(content) for name, content in members.items()})
    if len(members) != 1:
        raise fault("file", f"the zip file must hold one file, but holds: {listing(map(quote, members))}")
    (content,) = members.values()
    if is_mat(content):
        return Arrays(load_mat(content, names))
    if is_hdf5(content):
        arrays = isolated(load_hdf5, "HDF5", content, names)
        if arrays.elsewhere:
            shown = listing(map(quote, arrays.elsewhere))
            warnings.append(f"what lies in other files was passed over, and may be the measurements: {shown}")
        return arrays
    if content.startswith(PARQUET_MAGIC):
        return ArraySource(isolated(load_parquet, "Parquet", content, names), line_word="row")
    if is_workbook(content):
        return open_converted(isolated(sheet_to_text, "spreadsheet", content, names), names, warnings)
    for magic, advice in UNREAD_FORMATS.items():
        if content.startswith(magic):
            raise fault("file", advice)
    if is_json(content):
        return open_converted(isolated(json_to_text, "JSON", content, names), names, warnings)
    return open_text(content, names, warnings)
