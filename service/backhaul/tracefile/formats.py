"""Tells a file's format from its first bytes, and hands it to that format's reader."""

from collections.abc import Sequence

from backhaul.tracefile.archives import GZIP_MAGIC, SPREADSHEET_ADVICE, ZIP_MAGIC, unpack
from backhaul.tracefile.arrays import read_arrays
from backhaul.tracefile.limits import ByteBudget
from backhaul.tracefile.mat import is_mat, load_mat
from backhaul.tracefile.messages import fault, listing, quote
from backhaul.tracefile.npy import NPY_MAGIC, load_npy
from backhaul.tracefile.table import Table, Unit
from backhaul.tracefile.text import read_text

UNREAD_FORMATS: dict[bytes | tuple[bytes, ...], str] = {
    b"MATLAB 7.3": "MATLAB v7.3 files are not read; save it again with save(filename, '-v7')",
    b"MATLAB 5.0 MAT-file": "the .mat file is damaged or cut short; save or copy it again",
    b"\xd0\xcf\x11\xe0": SPREADSHEET_ADVICE,
    (b"\x89HDF", b"PAR1\x15"): "HDF5 and Parquet files are not read; save the links as CSV or .npy",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "pickles are never loaded; save it with np.save",
    (b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf"): "only gzip and zip are unpacked; unpack it first",
    (GZIP_MAGIC, *ZIP_MAGIC): "the archive holds another archive; unpack it first",
}


def read_table(data: bytes, wanted: Sequence[str], unit: Unit, warnings: list[str]) -> Table:
    ByteBudget().spend(len(data))
    members = unpack(data)
    if members and all(content.startswith(NPY_MAGIC) for content in members.values()):
        variables = {name.removesuffix(".npy"): load_npy(content) for name, content in members.items()}
        return read_arrays(variables, wanted, warnings)
    if len(members) != 1:
        raise fault("file", f"the zip file must hold one trace, but holds: {listing(map(quote, members))}")
    (content,) = members.values()
    if is_mat(content):
        return read_arrays(load_mat(content), wanted, warnings)
    for magic, advice in UNREAD_FORMATS.items():
        if content.startswith(magic):
            raise fault("file", advice)
    return read_text(content, wanted, unit, warnings)
