"""Opens MATLAB's .mat files of versions 5 to 7: their numeric arrays, and the numeric fields of their structs.

SciPy's reader trusts a file: it unpacks without limit, allocates the sizes that it is told, and can crash on an
unknown type code. Once the framing has been checked, the numbers are only a view of the bytes, so it is not used.
"""

import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backhaul.readers.limits import ByteBudget, check_parts, check_rows
from backhaul.readers.refusals import fault, parsing
from backhaul.readers.tables.arrays.source import Variables, variables_named
from backhaul.readers.tables.table import LINKS

HEADER_BYTES = 128
BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}  # the header ends in the version and this mark
MATRIX, COMPRESSED = 14, 15
NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
STRUCT_CLASS, NUMBER_CLASSES = 2, range(6, 16)
LOGICAL_FLAG, COMPLEX_FLAG = 0x200, 0x800


@dataclass(frozen=True)
class _Matrix:
    name: str
    flags: int
    shape: tuple[int, ...]
    parts: Iterator[tuple[int, memoryview]]  # the elements that follow its name
    order: str

    @property
    def is_numeric(self) -> bool:
        return self.flags & 0xFF in NUMBER_CLASSES


def is_mat(data: bytes) -> bool:
    return data[HEADER_BYTES - 4 : HEADER_BYTES] in BYTE_ORDERS


def load_mat(data: bytes, wanted: Sequence[str]) -> Variables:
    """The numeric variables by name, and the fields of structs as name.field, unless those are only settings."""
    order = BYTE_ORDERS[data[HEADER_BYTES - 4 : HEADER_BYTES]]
    budget = ByteBudget()
    variables: Variables = {}
    structs = []
    with parsing(".mat"):
        for count, (kind, body) in enumerate(_elements(memoryview(data)[HEADER_BYTES:], order), 1):
            check_parts(count)
            if kind == COMPRESSED:
                kind, body = next(_elements(_inflate(body, budget), order))
            # What has no name is MATLAB's own store of objects.
            if kind == MATRIX and (matrix := _open_matrix(body, order)) and matrix.name:
                if matrix.is_numeric:
                    variables[matrix.name] = _numbers(matrix, budget)
                else:
                    structs.append(matrix)
        names = [word for word in wanted if not word.isdigit()]
        if not (names and all(variables_named(variables, word) for word in names)):
            fields: Variables = {}
            for matrix in structs:
                for name, values in _fields(matrix, matrix.name, budget):
                    fields[name] = values
                    check_parts(len(variables) + len(fields))
            if names or not _are_settings(fields, variables):
                variables |= fields
    if not variables:
        raise fault(
            "file",
            "the .mat file has no numeric array; cells, tables and sparse matrices are not read, so save the "
            "links as a plain matrix or as three vectors",
        )
    return variables


def _are_settings(fields: Variables, variables: Variables) -> bool:
    """Those of a struct are, if they lie beside three links and are smaller."""
    links: int = sum(array.size // max(array.shape) for array in variables.values() if array.size > LINKS)
    size: int = sum(array.size for array in variables.values())
    return links >= LINKS and all(array.size < size for array in fields.values())


def _inflate(packed: memoryview, budget: ByteBudget) -> memoryview:
    unpacked = zlib.decompressobj().decompress(packed, budget.left + 1)
    budget.spend(len(unpacked))
    return memoryview(unpacked)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the body of each element in a run of them."""
    while data:
        kind, size = struct.unpack_from(f"{order}II", data)
        if kind >> 16:  # a body of up to four bytes sits inside its tag
            kind, size, start, end = kind & 0xFFFF, kind >> 16, 4, 8
        else:
            start, end = 8, 8 + size + (0 if kind == COMPRESSED else -size % 8)
        if start + size > min(end, len(data)):
            raise ValueError("an element runs past its end")
        yield kind, data[start : start + size]
        data = data[end:]


def _open_matrix(body: memoryview, order: str) -> _Matrix | None:
    """None for anything but numbers and structs. An empty field has no body at all."""
    if not body:
        return None
    parts = _elements(body, order)
    flags, _ = struct.unpack(f"{order}II", next(parts)[1])
    if flags & 0xFF not in (STRUCT_CLASS, *NUMBER_CLASSES) or flags & LOGICAL_FLAG:
        return None
    (_, shape), (_, name) = islice(parts, 2)
    return _Matrix(str(name, "latin-1"), flags, struct.unpack(f"{order}{len(shape) // 4}I", shape), parts, order)


def _numbers(matrix: _Matrix, budget: ByteBudget) -> NDArray[Any]:
    parts = [np.frombuffer(body, matrix.order + NUMBER_TYPES[kind]) for kind, body in islice(matrix.parts, 2)]
    if matrix.flags & COMPLEX_FLAG:
        real, imaginary = parts
        is_single = real.dtype.kind == "f" and real.itemsize == 4
        if real.itemsize < 4:  # small integers grow into pairs of doubles
            budget.spend(16 * real.size)
        values = real.astype(np.complex64 if is_single else np.complex128)
        values.imag = imaginary
    else:
        (values,) = parts
    return values.reshape(matrix.shape, order="F")


def _fields(parent: _Matrix, path: str, budget: ByteBudget) -> Iterator[tuple[str, NDArray[Any]]]:
    """A struct's numeric fields, however deep. In an array of structs, each is a sample."""
    (_, width), (_, packed) = islice(parent.parts, 2)
    (step,) = struct.unpack(f"{parent.order}I", width)
    check_parts(len(packed) // max(step, 1))
    names = [str(packed[at : at + step], "latin-1").partition("\0")[0] for at in range(0, len(packed), max(step, 1))]
    fields = (_open_matrix(body, parent.order) for _, body in parent.parts)
    samples = math.prod(parent.shape)
    if samples == 1:
        for name, field in zip(names, fields, strict=True):
            if field and field.is_numeric:
                yield f"{path}.{name}", _numbers(field, budget)
            elif field:
                yield from _fields(field, f"{path}.{name}", budget)
        return
    check_rows(samples)
    budget.spend(16 * samples * len(names))
    table = np.full(samples * len(names), np.nan, complex)
    for at, field in enumerate(fields):
        if field and field.is_numeric and math.prod(field.shape) == 1:
            table[at] = _numbers(field, budget).item()
    for at, name in enumerate(names):
        values = table[at :: len(names)]
        if not np.isnan(values).all():
            yield f"{path}.{name}", values if values.imag.any() else values.real
