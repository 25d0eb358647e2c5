import gzip
import io
import pickle
import zipfile

import numpy as np
import pytest
from scipy.io import loadmat

from backhaul.readers.tables.arrays.mat import load_mat
from tests.readers.samples import (
    CSV,
    DB,
    GAIN,
    H,
    assert_reads,
    assert_refused,
    cases,
    mat,
    npy,
    saved,
    zipped,
)

A, B, C = DB.T
TIME = np.arange(len(DB)) / 10


@cases(
    "data",
    columns=npy(DB),
    rows=npy(DB.T.copy()),
    fortran_order=npy(np.asfortranarray(DB)),
    big_endian=npy(DB.astype(">f8")),
    extra_axis=npy(DB[:, None, :]),
    with_time=npy(np.column_stack([TIME, DB])),
    records=npy(np.rec.fromarrays([["north"] * len(DB), A, B, C], names="site,a,b,c")),
    mat_columns=mat(g=DB),
    mat_rows=mat(g=DB.T, compress=True),
    mat_with_settings=mat(g=DB, fc=3.5, d=[100, 900, 900], note="north", setup={"x": 1}, ok=DB > -90),
    struct=mat(run={"g": DB, "fc": 3.5, "note": "north", "none": []}, compress=True),
    nested_struct=mat(run={"links": {"g": DB}}),
    struct_of_settings_beside=mat(g=DB, setup={"taps": np.ones(len(DB))}),
    npz=saved(np.savez_compressed, DB),
    gzip=gzip.compress(CSV.encode()),
    gzip_npy=gzip.compress(npy(DB)),
    zip_from_macos=zipped({"logs/": "", "logs/a.csv": CSV, "__MACOSX/logs/._a.csv": "x"}),
    zip_mat=zipped({"a.mat": mat(g=DB)}),
)
def test_every_form_gives_the_same_trace(data):
    assert_reads(data)


@cases("data", npy=npy(H), single_precision=npy(H.T.astype(np.complex64)), mat=mat(h=H))
def test_complex_arrays(data):
    assert_reads(data, np.abs(H) ** 2, unit="h")


def test_a_marker_is_matched_in_the_precision_of_the_file():
    data = npy(np.vstack([GAIN, [1, -99.9, 1], [np.nan, 1, 1]]).astype(np.float32))
    assert_reads(data, unit="gain", missing=-99.9, dropped=2)


def test_links_are_chosen_along_the_shorter_side():
    assert_reads(npy(np.vstack([C, A, A, B])), columns="1,3,0")
    assert_reads(npy(np.tile(DB.T, (10, 1))), columns="0,1,2", warning="its rows were taken as links")
    assert_reads(npy(DB[:2]), GAIN[:2], warning="2 distinct samples")


@cases("save", mat=mat, npz=lambda **variables: saved(np.savez, **variables))
def test_columns_name_variables(save):
    assert_reads(save(a=A, b=B, c=C, t=TIME), warning="taken to be 'a', 'b', 'c', in that order")
    several = save(g=DB, other=DB.T - 1, a=A, short=B[:50], cube=np.ones((4, 4, 4)))
    assert_reads(several, columns="G")
    assert_reads(several, columns="a,g:1,g:2")
    assert_refused(several, "columns", "0 'g:0', 1 'g:1', 2 'g:2', 3 'other:0'")
    assert_refused(several, "columns", "120, 120, 50 samples", columns="a,g:1,short")


@pytest.mark.parametrize("columns", ["run.a,run.b,run.c", "a,b,c"])
@cases(
    "run",
    of_vectors={"c": C, "a": A, "b": B},
    of_samples=np.rec.fromarrays([C, A, B, ["north"] * len(A)], dtype=[(name, object) for name in "cabs"]),
)
def test_columns_name_the_fields_of_a_struct(run, columns):
    assert assert_reads(mat(t=TIME, other=DB - 1, run=run), columns=columns).columns == ("run.a", "run.b", "run.c")


@pytest.mark.parametrize("dtype", ["i1", "u2", "i4", "i8", "f4", "c8", "c16"])
def test_mat_numbers_are_those_that_scipy_reads(dtype):
    data = mat(h=(H * 1e5 if dtype[0] == "c" else -DB).astype(dtype))
    np.testing.assert_array_equal(load_mat(data, [])["h"], loadmat(io.BytesIO(data))["h"], strict=True)


def test_a_version_3_npy_header_is_utf8():
    records = np.rec.fromarrays([C, B, A], names=["基地局", "Süd", "Север"])
    data = saved(np.lib.format.write_array, records, version=(3, 0))
    assert_reads(data, columns="Север,Süd,基地局")


@cases(
    "data, reason",
    square=(npy(DB[:3]), "3 x 3, so its links could be rows or columns"),
    empty=(npy(np.ones((0, 3))), "empty"),
    strings=(npy(DB.astype(str)), "not numbers"),
    objects=(npy(DB.astype(object)), "never loaded"),
    pickle=(pickle.dumps(DB), "never loaded"),
    cut_npy=(npy(DB)[:-8], "cut short"),
    two_saves=(npy(DB) + npy(DB), "single np.save"),
    huge_shape=(npy(DB).replace(b"(120, 3), }" + b" " * 9, b"(120000000000, 3), }"), "cut short"),
    cut_mat=(mat(g=DB)[:-8], "cut short"),
    unknown_mat_type=(mat(g=DB).replace(b"\x09\0\0\0\x40\x0b", b"\xff\x7f\0\0\x40\x0b"), "damaged"),
    huge_mat_shape=(mat(g=DB).replace(b"\x78\0\0\0\x03\0", b"\x78\0\0\x70\x03\0"), "damaged"),
    cells=(mat(c=np.array([DB, "x"], object)), "cells, tables and sparse matrices are not read"),
    mat_73=(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM", "cut short"),
    xls=(b"\xd0\xcf\x11\xe0" + bytes(600), "save it as .xlsx"),
    classic_netcdf=(b"CDF\x01" + bytes(600), "nccopy"),
    two_members=(zipped({"a.csv": CSV, "b.csv": CSV}), "'a.csv', 'b.csv'"),
    bzip2_member=(zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2), "unpack it first"),
    nested=(gzip.compress(gzip.compress(CSV.encode())), "another archive"),
    cut_gzip=(gzip.compress(CSV.encode())[:-20], "cut short"),
    raw_floats=(DB.tobytes(), "not text"),
)
def test_refusals_say_how_to_save(data, reason):
    assert_refused(data, "file", reason)
