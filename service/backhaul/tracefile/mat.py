"""Opens MATLAB's .mat files of versions 5 to 7.

SciPy trusts a file: it unpacks without limit, allocates the sizes that it is told, and can crash on an
unknown type code. So it is handed only numeric variables whose framing has been checked here.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backhaul.tracefile.limits import ByteBudget, check_parts
from backhaul.tracefile.messages import fault, parsing

HEADER_BYTES = 128
BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}  # the header ends in the version and this mark
MATRIX, COMPRESSED = 14, 15
NUMBER_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8}  # by type code
NUMBER_CLASSES = range(6, 16)
LOGICAL_FLAG, COMPLEX_FLAG = 0x200, 0x800


def is_mat(data: bytes) -> bool:
    return data[HEADER_BYTES - 4 : HEADER_BYTES] in BYTE_ORDERS


def load_mat(data: bytes) -> dict[str, NDArray[Any]]:
    """The numeric variables, by name."""
    from scipy.io import loadmat  # slow to import

    header = data[:HEADER_BYTES]
    order = BYTE_ORDERS[header[-4:]]
    budget = ByteBudget()
    variables: dict[str, NDArray[Any]] = {}
    with parsing(".mat"):
        for count, (kind, body) in enumerate(_elements(memoryview(data)[HEADER_BYTES:], order), 1):
            check_parts(count)
            if kind == COMPRESSED:
                kind, body = next(_elements(_inflate(body, budget), order))
            if kind == MATRIX and _is_numeric(body, order, budget):
                alone = b"".join([header, struct.pack(f"{order}II", kind, len(body)), body])
                loaded = loadmat(io.BytesIO(alone))  # type: ignore[arg-type]  # the stubs know only paths
                variables |= {name: np.asarray(loaded[name]) for name in loaded if not name.startswith("__")}
    if not variables:
        raise fault(
            "file",
            "the .mat file has no numeric array; structs, cells, tables and sparse matrices are not read, so "
            "save the links as a plain matrix or as three vectors",
        )
    return variables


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


def _is_numeric(matrix: memoryview, order: str, budget: ByteBudget) -> bool:
    parts = _elements(matrix, order)
    flags, _ = struct.unpack(f"{order}II", next(parts)[1])
    if flags & 0xFF not in NUMBER_CLASSES or flags & LOGICAL_FLAG:
        return False
    _shape, _name, *numbers = islice(parts, 4)
    is_complex = bool(flags & COMPLEX_FLAG)
    if len(numbers) != 1 + is_complex or any(kind not in NUMBER_BYTES for kind, _ in numbers):
        raise ValueError("a variable lacks its numbers")
    kind, real = numbers[0]
    if is_complex and NUMBER_BYTES[kind] < 4:  # SciPy widens small integers to pairs of doubles
        budget.spend(16 * len(real) // NUMBER_BYTES[kind])
    return True
