"""Opens HDF5 files, and the two formats built on them: NetCDF-4 and MATLAB v7.3.

Only what is inside the file is read. Links to other files are not followed, and a dataset is passed over if its
numbers lie elsewhere or need a plugin.
"""

import io
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backhaul.readers.limits import check_parts, check_rows
from backhaul.readers.refusals import fault, needing_extra, quote
from backhaul.readers.tables.arrays.source import NUMBER_KINDS, Arrays, joined_parts, variables_named, worth_loading
from backhaul.readers.tables.column_names import names_time
from backhaul.readers.tables.table import LINKS

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
MAGIC_OFFSETS = (0, *(2**power for power in range(9, 21)))  # a user's own block may come first, as MATLAB's does
BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}  # deflate, shuffle, checksum, szip, n-bit, scale-offset and LZF
MATLAB_NUMBERS = {"double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}
NETCDF_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
CHUNK_BYTES = 256  # charged for each chunk, since the library keeps a record of every one that it reads


def is_hdf5(data: bytes) -> bool:
    return any(data.startswith(HDF5_MAGIC, offset) for offset in MAGIC_OFFSETS)


def load_hdf5(data: bytes, wanted: Sequence[str]) -> Arrays:
    """The datasets that may be wanted, by their paths."""
    with needing_extra("HDF5, NetCDF-4 and MATLAB v7.3 files"):
        import h5py

    is_matlab = data.startswith(b"MATLAB")
    with h5py.File(io.BytesIO(data), "r") as file:
        datasets, unreadable = _survey(file, is_matlab)
        asked = [name for word in wanted for name in variables_named([*datasets, *unreadable], word)]
        largest = max((dataset.size for dataset in datasets.values()), default=-1)
        for name, (reason, size) in unreadable.items():
            if name in asked or (not asked and size > largest):
                raise fault("file", f"{quote(name)} {reason}; save the numbers in the file itself, plain or with gzip")
        if not datasets:
            raise fault("file", "the file has no numeric array; cells, tables and sparse matrices are not read")
        lengths = [
            max(each.shape) for name, each in datasets.items() if name in asked or not asked if each.size > LINKS
        ]
        check_rows(min(lengths, default=0))
        chosen = worth_loading({name: _unpacked_bytes(dataset) for name, dataset in datasets.items()}, wanted)
        variables = {name: _read(datasets[name]).T if is_matlab else _read(datasets[name]) for name in chosen}
        axis_names = {name: _axis_names(datasets[name]) for name in chosen if not is_matlab}
    unsized = [name for name, (_, size) in unreadable.items() if not (size or asked)]
    return Arrays(variables, axis_names, unsized)


def _axis_names(dataset: Any) -> list[str]:
    """From an attribute that lists them, from their labels, or from the NetCDF dimensions that they are."""
    for attribute in ("axes", "dims", "dimensions"):
        listed = " ".join(map(_as_text, np.atleast_1d(dataset.attrs.get(attribute, ""))))
        if len(names := re.findall(r"\w+", listed)) == dataset.ndim:
            return names
    return [axis.label or (axis[0].name or "" if len(axis) else "") for axis in dataset.dims]


def _survey(file: Any, is_matlab: bool) -> tuple[dict[str, Any], dict[str, tuple[str, int]]]:
    """The datasets that can be columns. For each that is not to be touched, why, and its size or else 0."""
    import h5py

    paths: list[bytes] = []
    file.id.links.visit(paths.append)  # goes down hard links only
    datasets, unreadable = {}, {}
    for path in paths:
        name = path.decode(errors="replace")
        if is_matlab and name.startswith("#"):  # the contents of cells and objects
            continue
        name = name.replace("/", ".") if is_matlab else name
        kind = file.id.links.get_info(path).type
        if kind == h5py.h5l.TYPE_EXTERNAL:
            unreadable[name] = "is a link to another file, which is never opened", 0
        elif kind == h5py.h5l.TYPE_HARD and isinstance(dataset := h5py.h5o.open(file.id, path), h5py.h5d.DatasetID):
            storage = dataset.get_create_plist()
            if reason := _why_unreadable(storage):
                is_virtual = storage.get_layout() == h5py.h5d.VIRTUAL
                unreadable[name] = reason, 0 if is_virtual else math.prod(dataset.shape or ())
            elif _is_measured(name, file[path]):
                datasets[name] = file[path]
        check_parts(len(datasets) + len(unreadable))
    return datasets, unreadable


def _why_unreadable(storage: Any) -> str | None:
    """To be asked first: even the shape of a virtual dataset may be fetched from other files."""
    import h5py

    if storage.get_layout() == h5py.h5d.VIRTUAL or storage.get_external_count():
        return "keeps its numbers in other files, which are never opened"
    if any(storage.get_filter(at)[0] not in BUILT_IN_FILTERS for at in range(storage.get_nfilters())):
        return "is compressed by a plugin, which is never loaded"
    return None


def _is_measured(name: str, dataset: Any) -> bool:
    """Whether it can be a column: not MATLAB's text or objects, nor the labels of a NetCDF axis other than time."""
    if not dataset.size or "MATLAB_empty" in dataset.attrs or "MATLAB_sparse" in dataset.parent.attrs:
        return False
    if "MATLAB_class" in dataset.attrs:
        return _text(dataset, "MATLAB_class") in MATLAB_NUMBERS
    if _text(dataset, "CLASS") == "DIMENSION_SCALE":
        return names_time(name) and not _text(dataset, "NAME").startswith(NETCDF_BARE_DIMENSION)
    if dataset.dtype.names:
        return bool(_plain_fields(dataset))
    return _is_plain(dataset.dtype) and (dataset.dtype.kind in NUMBER_KINDS or dataset.ndim == 1)


def _text(dataset: Any, attribute: str) -> str:
    return _as_text(dataset.attrs.get(attribute, ""))


def _as_text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _is_plain(dtype: np.dtype[Any]) -> bool:
    import h5py

    return dtype.kind in NUMBER_KINDS or h5py.check_string_dtype(dtype) is not None


def _plain_fields(dataset: Any) -> list[str]:
    return [field for field in dataset.dtype.names if _is_plain(dataset.dtype[field])]


def _unpacked_bytes(dataset: Any) -> int:
    """A chunk is unpacked whole, however little of it is in use."""
    if not dataset.chunks:
        return int(dataset.nbytes)
    chunks = math.prod(-(-size // chunk) for size, chunk in zip(dataset.shape, dataset.chunks, strict=True))
    return int(max(dataset.size, math.prod(dataset.chunks)) * dataset.dtype.itemsize + chunks * CHUNK_BYTES)


def _read(dataset: Any) -> NDArray[Any]:
    if dataset.dtype.names:
        return joined_parts(np.asarray(dataset.fields(_plain_fields(dataset))[...]))
    values = np.asarray(dataset[...])
    return _decoded(values, dataset) if values.dtype.kind in "iuf" else values


def _decoded(stored: NDArray[Any], dataset: Any) -> NDArray[Any]:
    """NetCDF marks gaps and scales whole numbers by its attributes. Without them the numbers mean nothing."""
    attributes = dataset.attrs
    markers = [attributes[name] for name in ("_FillValue", "missing_value") if name in attributes]
    gaps = np.zeros(stored.shape, bool)
    if "DIMENSION_LIST" in attributes and dataset.fillvalue:
        gaps |= _never_written(stored, dataset.fillvalue)
    for marker in markers:
        if np.asarray(marker).dtype.kind in NUMBER_KINDS:
            gaps |= np.isin(stored, np.asarray(marker).astype(stored.dtype))
    low, high = attributes.get(
        "valid_range", (attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf))
    )
    if _text(dataset, "_Unsigned").lower() == "true":
        stored, low, high = (_unsigned(np.asarray(each), stored.dtype) for each in (stored, low, high))
    gaps |= (stored < low) | (stored > high)
    if "scale_factor" in attributes or "add_offset" in attributes:
        stored = stored.astype(float) * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0)
    return np.where(gaps, np.nan, stored) if gaps.any() else stored


def _never_written(stored: NDArray[Any], default_fill: Any) -> NDArray[np.bool_]:
    """A byte has no value to spare, so there the default counts only in an unbroken run at either end."""
    is_fill = np.atleast_1d(stored == default_fill)
    if stored.itemsize > 1:
        return np.asarray(is_fill.reshape(stored.shape))
    axis = int(np.argmax(is_fill.shape))
    from_start = np.logical_and.accumulate(is_fill, axis)
    from_end = np.flip(np.logical_and.accumulate(np.flip(is_fill, axis), axis), axis)
    return np.asarray((from_start | from_end).reshape(stored.shape))


def _unsigned(values: NDArray[Any], stored_type: np.dtype[Any]) -> NDArray[Any]:
    """Limits of the variable's own type are stored as it is."""
    is_as_stored = values.dtype.kind == "i" and values.itemsize == stored_type.itemsize
    return values.view(values.dtype.str.replace("i", "u")) if is_as_stored else values
