import gzip
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from backhaul.errors import TooLargeError
from backhaul.tracefile import limits
from tests.tracefile.samples import CSV, DB, assert_reads, cases, mat, npy, read, saved, zipped

LIMIT = 2**20
ZEROS = np.zeros((LIMIT, 3))


@cases(
    "pack",
    gzip=lambda: gzip.compress(ZEROS.tobytes()),
    zip=lambda: zipped({"a.csv": ZEROS.tobytes()}),
    npz=lambda: saved(np.savez_compressed, *np.split(ZEROS, 32)),
    mat=lambda: mat(g=ZEROS, compress=True),
    mat_in_parts=lambda: mat(compress=True, **{f"g{n}": part for n, part in enumerate(np.split(ZEROS, 32))}),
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


@cases("data", text=CSV, npy=npy(DB), mat=mat(g=DB.T))
def test_the_limit_on_rows_is_exact(data, monkeypatch):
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


def test_importing_the_reader_leaves_scipy_out():
    code = "import sys, backhaul.tracefile; sys.exit('scipy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
