"""Opens NumPy's .npy files."""

import io
import math
from typing import Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from backhaul.readers.refusals import fault, parsing
from backhaul.readers.tables.arrays.source import joined_parts

NPY_MAGIC = b"\x93NUMPY"


def load_npy(data: bytes) -> NDArray[Any]:
    """A view of the bytes. np.load would first allocate whatever shape the header claims."""
    with parsing(".npy"):
        stream = io.BytesIO(data)
        major, _ = npy_format.read_magic(stream)
        read_header = npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
        shape, fortran_order, dtype = read_header(stream)
        if major >= 3 and dtype.names:  # NumPy has no public reader for this version, whose header is UTF-8
            dtype.names = tuple(name.encode("latin-1").decode() for name in dtype.names)
        if dtype.hasobject:
            raise fault("file", "the array holds pickled objects, which are never loaded; save it as floats")
        held, claimed = len(data) - stream.tell(), math.prod(shape) * dtype.itemsize
        if held != claimed:
            problem = "is cut short" if held < claimed else "has more after its array"
            raise fault("file", f"the .npy file {problem}; write it again with a single np.save")
        values = joined_parts(np.frombuffer(data, dtype, offset=stream.tell()))
        return values.reshape(shape, order="F" if fortran_order else "C")
