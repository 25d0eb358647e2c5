"""Files in the shapes of real logs, with the mean powers that were worked out for them apart from this code."""

import pytest

from tests.readers.samples import assert_refused, example, read

BY_LINK = {"link": "link_id", "value": "snr_db", "columns": "1,2,3"}


@pytest.mark.parametrize(
    ("name", "options", "rows", "mean_db"),
    [
        ("ids_as_header.csv", {"columns": "3,2,4"}, 120, (44.30, 13.75, 11.96)),
        ("a_row_for_each_link.csv", BY_LINK, 120, (44.04, 13.70, 13.78)),
        ("zero_as_marker.csv", {"missing": 0}, 79, (44.38, 7.78, 8.05)),
        ("header_one_short.txt", {"columns": "snr_a,snr_b,snr_c"}, 120, (44.22, 13.71, 13.94)),
        ("header_two_short.txt", {"columns": "1,2,3"}, 120, (44.22, 13.71, 13.94)),
        ("stray_blank_cell.tsv", {"columns": "a,b,c"}, 120, (44.22, 13.71, 13.94)),
        ("lines.jsonl", {"columns": "a,b,c"}, 120, (44.22, 13.71, 13.94)),
        ("console_table.txt", {}, 120, (44.38, 14.54, 14.06)),
        ("one_matrix.mat", {"unit": "h", "columns": "G:0,G:1,G:2"}, 120, (-77.73, -105.19, -105.02)),
    ],
)
def test_read(name, options, rows, mean_db):
    trace = read(example(name), **{"unit": "snr_db"} | options)
    assert len(trace.power) == rows
    assert trace.mean_db == pytest.approx(mean_db, abs=0.005)


@pytest.mark.parametrize(
    ("name", "unit", "warning"),
    [
        ("dbm.csv", "gain_db", "named like a power in dBm, but read as a gain with no offset"),
        ("constant_column.csv", "snr_db", "column 'c': the value never changes"),
        ("zero_as_marker.csv", "snr_db", "0 (line 2, column 'b') occurs 41 times"),
        ("one_wild_value.csv", "snr_db", "2047 (line 42, column 'b')"),
    ],
)
def test_doubted(name, unit, warning):
    (found,) = read(example(name), unit).warnings
    assert warning in found


@pytest.mark.parametrize(
    ("name", "columns", "param", "reason"),
    [
        ("position_and_one_link.csv", None, "columns", "1 column that could be a link"),
        ("a_row_for_each_link.csv", None, "columns", "set link to 'link_id', value to"),
        ("header_two_short.txt", "snr_a,snr_b,snr_c", "file", "line 1 has 4 names, but line 2 has 6 cells"),
    ],
)
def test_refused(name, columns, param, reason):
    assert_refused(example(name), param, reason, unit="snr_db", columns=columns)
