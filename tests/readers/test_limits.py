import gzip
import json
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from backhaul.errors import TooLargeError
from backhaul.readers import limits
from tests.readers.samples import CSV, DB, assert_reads, cases, hdf5, mat, npy, parquet, read, saved, xlsx, zipped

pytestmark = pytest.mark.usefixtures("in_process")

LIMIT = 2**20
ZEROS = np.zeros((LIMIT, 3))


@cases(
    "pack",
    gzip=lambda: gzip.compress(ZEROS.tobytes()),
    zip=lambda: zipped({"a.csv": ZEROS.tobytes()}),
    npz=lambda: saved(np.savez_compressed, *np.split(ZEROS, 32)),
    mat=lambda: mat(g=ZEROS, compress=True),
    mat_in_parts=lambda: mat(compress=True, **{f"g{n}": part for n, part in enumerate(np.split(ZEROS, 32))}),
    struct=lambda: mat(s={"g": ZEROS}, compress=True),
    hdf5=lambda: hdf5(lambda file: file.create_dataset("g", data=ZEROS, compression="gzip")),
    hdf5_large_chunk=lambda: hdf5(
        lambda file: file.create_dataset("g", (9, 3), "f8", maxshape=(None, 3), chunks=(LIMIT, 3))
    ),
    hdf5_tiny_chunks=lambda: hdf5(lambda file: file.create_dataset("g", (LIMIT // 8, 3), "i1", chunks=(1, 1))),
    parquet=lambda: parquet(a=ZEROS[:, 0], b=ZEROS[:, 1], c=ZEROS[:, 2]),
    xlsx=lambda: xlsx(" " * ZEROS.nbytes, log=[[1, 2, 3]]),
    plain=lambda: bytes(LIMIT + 1),
)
def test_a_file_past_the_limit_is_refused_before_it_is_unpacked(pack, monkeypatch):
    data = pack()
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", LIMIT)
    tracemalloc.start()
    try:
        with pytest.raises(TooLargeError, match="more than 1 MiB"):
            read(data)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < ZEROS.nbytes / 4


@cases(
    "save",
    text=lambda: CSV,
    npy=lambda: npy(DB),
    mat=lambda: mat(g=DB.T),
    hdf5=lambda: hdf5(g=DB),
    parquet=lambda: parquet(a=DB[:, 0], b=DB[:, 1], c=DB[:, 2]),
    xlsx=lambda: xlsx(log=["abc", *DB]),
    json=lambda: json.dumps([["a", "b", "c"], *DB.tolist()]),
)
def test_the_limit_on_rows_is_exact(save, monkeypatch):
    data = save()
    monkeypatch.setattr(limits, "MAX_ROWS", len(DB))
    assert_reads(data)
    monkeypatch.setattr(limits, "MAX_ROWS", len(DB) - 1)
    with pytest.raises(TooLargeError, match="119 rows"):
        read(data)


@cases(
    "limit, data",
    lines=("MAX_LINES", "\n\n\n" + CSV),
    members=("MAX_PARTS", zipped(dict.fromkeys("abc", ""))),
    variables=("MAX_PARTS", mat(a=1, b=2, c=3)),
)
def test_empty_parts_count_too(limit, data, monkeypatch):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(TooLargeError, match="more than 2 "):
        read(data)


def test_importing_the_reader_leaves_the_large_libraries_out():
    code = (
        "import sys, backhaul.readers.traces.reader, backhaul.readers.traces.preview;"
        "sys.exit(any(map(sys.modules.get, ['scipy', 'h5py', 'pyarrow'])))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
