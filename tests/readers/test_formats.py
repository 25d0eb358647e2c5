"""Spreadsheets, JSON, HDF5 and Parquet."""

import gzip
import json
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import backhaul
from backhaul.readers.tables.columns import look_up
from backhaul.readers.tables.formats import open_table
from tests.readers.samples import (
    CSV,
    DB,
    GAIN,
    H,
    assert_reads,
    assert_refused,
    cases,
    example,
    hdf5,
    parquet,
    rows,
    xlsx,
    zipped,
)

pytestmark = pytest.mark.usefixtures("in_process")

A, B, C = DB.T.tolist()
RECORDS = [{"time": f"08:00:{n:03}", "a": a, "b": b, "c": c} for n, (a, b, c) in enumerate(DB.tolist())]
LINES = "".join(json.dumps(record) + "\n" for record in RECORDS)


@cases(
    "data",
    records=json.dumps(RECORDS),
    indented=json.dumps(RECORDS, indent=2),
    wrapped=json.dumps({"site": {"name": "north", "at": [1, 2]}, "log": {"samples": RECORDS}}),
    rows=json.dumps(DB.tolist()),
    rows_under_a_name=json.dumps({"gain_db": DB.tolist()}, indent=1),
    columns=json.dumps({"a": A, "b": B, "c": C, "fc": 3.5}),
    pandas_columns=json.dumps({name: dict(enumerate(values)) for name, values in zip("abc", (A, B, C), strict=True)}),
    pandas_split=json.dumps({"columns": ["a", "b", "c"], "index": list(range(120)), "data": DB.tolist()}),
    lines=LINES,
    lines_from_windows=LINES.replace("\n", "\r\n\r\n").encode("utf-16"),
    lines_of_lists=rows("[{a}, {b}, {c}]"),
    lines_with_ids=rows('{{"7001": {a}, "7002": "{b}", "7003": {c}}}'),
    nested=rows('{{"t": {n}, "gain": {{"side": {a}, "macro": [{b}, {c}]}}}}'),
    lines_with_remarks="# north\n" + LINES + "// end\n",
    list_under_a_remark="// north\n\n" + json.dumps(RECORDS, indent=1),
    packed=gzip.compress(LINES.encode()),
    csv_under_a_line_of_json='{"site": "north"}\n' + CSV,
    csv_with_times_in_brackets=rows("[{n}.5] {a} {b} {c}"),
)
def test_json(data):
    assert_reads(data)


def test_json_columns_may_go_by_ids():
    data = json.dumps({"gain": {"7001": B, "7002": A, "7003": C, "7004": A}})
    assert_reads(data, columns="gain.7002,gain.7001,gain.7003")


def test_json_fields_go_by_name_and_may_be_absent():
    shuffled = [dict(reversed(record.items())) for record in RECORDS[60:]]
    records = [{"a": -90}, *RECORDS[:60], {"a": -90, "b": None, "c": -90}, {}, *shuffled]
    assert_reads(json.dumps(records), columns="a,b,c", dropped=3)
    assert_reads(LINES + '{"a": -9', dropped=1, warning="line 121 is cut short")


@cases(
    "data, reason",
    cut=(json.dumps(RECORDS)[:-30], "cut short or mistyped at line 1"),
    broken_line=(LINES + "\n{oops}\n" + LINES, "mistyped at line 122"),
    word=(LINES + '\n{"a": -90, "b": true, "c": -90}', "'True' (line 122, column 'b') is not a number"),
    word_in_a_list=(json.dumps([*RECORDS, {"a": "low"}]), "'low' (record 121, column 'a')"),
    empty=("[]", "no rows"),
    links_as_rows=(json.dumps(DB.T.tolist()), "links seem to be rows"),
    too_deep=("[" * 100_000, "damaged"),
)
def test_json_refusals(data, reason):
    assert_refused(data, "file", reason, columns="0,1,2" if "rows" in reason else "a,b,c")


@cases(
    "data",
    openpyxl=example("openpyxl.xlsx"),
    odfpy=example("odfpy.ods"),
    packed=zipped({"log.ods": example("odfpy.ods")}),
    no_header=xlsx(log=DB),
    numbers_as_text=xlsx(log=["abc", *([str(value).replace(".", ",") for value in row] for row in DB)]),
    never_split=xlsx(log=[[line] for line in CSV.splitlines()]),
    remarks=xlsx(log=[["note", *"abc"], *(['mast 5 # 2, "north"\n', *row] for row in DB)]),
    empty_sheet_first=xlsx(empty=[], log=["abc", *DB]),
)
def test_spreadsheets(data):
    assert_reads(data)


def test_the_sheet_is_chosen_by_its_names_or_else_by_its_length():
    data = xlsx(summary=["xyz", [1, 2, 3]], log=["abc", *DB], longer=["def", *DB - 1, *DB - 1])
    assert_reads(data, columns="a,b,c")
    assert_reads(data, np.tile(GAIN, (2, 1)) / 10**0.1, warning="sheet 'longer' was read, and not 'summary', 'log'")


def test_a_cell_is_named_by_its_row_in_the_sheet():
    data = xlsx(log=[[], [], [None, *"abc"], *([None, *row] for row in DB), [None, -90, "low", -90]])
    assert_refused(data, "file", "'low' (row 124, column 'b')")


@cases(
    "save, columns",
    matrix=(lambda: hdf5(**{"run/gain": DB.T, "run/fc": 3.5}), None),
    vectors=(lambda: hdf5(**{"run/c": C, "run/b": B, "other/a": A, "run/a": B}), "other/a,b,c"),
    records=(lambda: hdf5(log=np.rec.fromarrays([[b"north"] * 120, A, B, C], names="site,a,b,c")), None),
    compressed=(lambda: hdf5(lambda file: file.create_dataset("g", data=DB, compression="gzip", shuffle=True)), "g"),
    beside_a_huge_one=(lambda: hdf5(lambda file: file.create_dataset("iq", (10**10,), "f4"), g=DB), "g"),
    parquet=(lambda: parquet(site=["north"] * 120, a=A, b=B, c=C, ok=[True] * 120), None),
    parquet_decimals=(lambda: parquet(c=C, b=B, a=[Decimal(str(a)) for a in A]), "a,b,c"),
    parquet_struct=(lambda: parquet(log=RECORDS), "log.a,b,c"),
    parquet_lists=(lambda: parquet(g=DB.tolist()), "g:0,g:1,g:2"),
    parquet_positions=(lambda: parquet(tags=[[{"x": 1}], []] * 60, c=C, b=B, a=A), "3,2,1"),
)
def test_hdf5_and_parquet(save, columns):
    assert_reads(save(), columns=columns)


def test_parquet_nulls_are_missing():
    assert_reads(parquet(a=[*A, None], b=[*B, -90], c=[*C, -90]), dropped=1)


def test_netcdf_is_scaled_and_its_gaps_are_missing():
    pytest.importorskip("h5py")
    assert_reads(example("netcdf4.nc"), columns="gain", dropped=2)


def test_matlab_73():
    pytest.importorskip("h5py")
    assert_reads(example("v73.mat"), columns="G")
    assert_reads(example("v73.mat"), np.abs(H) ** 2, unit="h", columns="run.h")
    assert_refused(example("v73.mat"), "columns", "has 6 columns")  # not its text, logicals or cells


@pytest.mark.parametrize(("library", "data"), [("h5py", example("v73.mat")), ("pyarrow", b"PAR1\x15")], ids=[0, 1])
def test_a_missing_library_is_explained(library, data, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    assert_refused(data, "file", f"need {library}; run pip install '.[formats]'")


PLACES = [["name", "x", "y"], ["007", 40.5, -73.5], ["Mast 1 2", 40.25, None], ['5 # "b"', 41, -74]]


@cases(
    "data",
    text=b'Places\nname\tx\ty\n007\t40.5\t-73.5\nMast 1 2\t40.25\t\n"5 # ""b"""\t41\t-74\n',
    sheet=xlsx(places=PLACES),
    json=json.dumps([dict(zip(PLACES[0], row, strict=True)) for row in PLACES[1:]]).encode(),
)
def test_any_table_can_be_read_as_text_and_numbers(data):
    warnings = []
    source = open_table(data, ["name", "x", "y", "absent"], warnings)
    name, x, y = look_up(source.columns, ["Name", "X", "Y"], "file", warnings)
    table = source.read([x, y], [name])
    assert table.texts == [["007", "Mast 1 2", '5 # "b"']]
    np.testing.assert_array_equal(table.values, [[40.5, 40.25, 41], [-73.5, np.nan, -74]])
    assert not warnings


TRACES = Path(__file__).parents[1] / "data" / "traces"


@pytest.mark.parametrize(
    ("name", "options", "rows"),
    [
        ("merged_link_column.xlsx", {"link": "link", "value": "snr"}, 200),
        ("unsigned_with_range.nc", {}, 200),
        ("unwritten_bytes.nc", {}, 150),
    ],
)
def test_merged_cells_and_bytes_are_read_as_they_were_meant(name, options, rows):
    trace = backhaul.read_trace(TRACES / name, unit="snr_db", columns="a,b,c", **options)
    assert trace.rows == rows
    assert trace.mean_db == pytest.approx([44.87, 15.14, 10.79], abs=0.01 if rows == 200 else 0.5)


@pytest.mark.parametrize("options", [{}, {"columns": "rsl"}, {"columns": "0,1,2"}])
def test_what_lies_beside_a_cube_does_not_pass_for_the_links(options):
    with pytest.raises(backhaul.InvalidInputError, match="120 x 2 x 4"):
        backhaul.read_trace(TRACES / "three_dims.nc", unit="snr_db", **options)
