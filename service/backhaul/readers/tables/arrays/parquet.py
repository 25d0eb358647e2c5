"""Opens Parquet files."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backhaul.readers.limits import check_parts, check_rows
from backhaul.readers.refusals import fault, needing_extra
from backhaul.readers.tables.arrays.source import Series, worth_loading

PARQUET_MAGIC = b"PAR1\x15"  # with the first byte of a page, so that text may begin with PAR1
VALUE_BYTES = 8
PANDAS_INDEX = "__index_level_0__"


def load_parquet(data: bytes, wanted: Sequence[str]) -> Series:
    """The columns that may be wanted. A struct gives name.field, and lists of one length name:0, name:1 and so on."""
    with needing_extra("Parquet files"):
        import pyarrow as pa
        import pyarrow.parquet as pq

    metadata = pq.read_metadata(pa.BufferReader(data))
    check_rows(metadata.num_rows)
    check_parts(metadata.num_columns)
    if not metadata.num_rows:
        raise fault("file", "the Parquet file has no rows")
    leaves = [metadata.schema.column(at) for at in range(metadata.num_columns)]
    paths = worth_loading({leaf.path: _unpacked_bytes(metadata, at) for at, leaf in enumerate(leaves)}, wanted)
    # As a dictionary, a long text that is repeated in every row is held once.
    texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
    file = pq.ParquetFile(pa.BufferReader(data), metadata=metadata, read_dictionary=texts, pre_buffer=False)
    table = file.read(paths, use_threads=False)
    named = zip(table.column_names, table.columns, strict=True)
    return [each for name, column in named for each in _series("index" if name == PANDAS_INDEX else name, column)]


def _unpacked_bytes(metadata: Any, column: int) -> int:
    chunks = (metadata.row_group(group).column(column) for group in range(metadata.num_row_groups))
    return int(sum(max(chunk.total_uncompressed_size, VALUE_BYTES * chunk.num_values) for chunk in chunks))


def _series(name: str, column: Any) -> Series:
    import pyarrow as pa
    import pyarrow.compute as pc

    kind = column.type
    if pa.types.is_struct(kind):
        fields = zip(kind, column.flatten(), strict=True)
        return [each for field, values in fields for each in _series(f"{name}.{field.name}", values)]
    if pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind):
        lengths = pc.unique(pc.list_value_length(column)).drop_null().to_pylist()
        if len(lengths) == 1:
            check_parts(lengths[0])
            return [each for at in range(lengths[0]) for each in _series(f"{name}:{at}", pc.list_element(column, at))]
    if pa.types.is_decimal(kind):
        column = column.cast(pa.string()).cast(pa.float64())  # the direct cast is off in the last digit
    elif not (pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_timestamp(kind)):
        return [(name, _texts(column.combine_chunks()))]
    return [(name, column.to_numpy())]


def _texts(array: Any) -> NDArray[np.object_]:
    import pyarrow as pa

    if not pa.types.is_dictionary(array.type):
        try:
            array = array.cast(pa.string()).dictionary_encode()
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):  # such as a map, which keeps its place as a column
            return np.full(len(array), "", object)
    words = np.array([*array.dictionary.to_pylist(), ""], object)
    return np.asarray(words[array.indices.cast(pa.int64()).fill_null(-1).to_numpy()])
