import numpy as np
import pytest

from backhaul.readers.tables.text import source
from tests.readers.samples import CSV, DB, GAIN, H, assert_reads, assert_refused, cases, read, rows, saved

SEMICOLONS = "a;b;c\n" + rows("{a};{b};{c}")


@cases(
    "data",
    clean=CSV,
    no_header=rows(),
    tabs=CSV.replace(",", "\t"),
    bars=CSV.replace(",", "|"),
    aligned=rows("  {a:9} \t{b:9} {c:9} "),
    spaces_around_commas=CSV.replace(",", " , "),
    quoted='"a","b","c"\n' + rows('"{a}","{b}","{c}"'),
    decimal_commas=SEMICOLONS.replace(".", ","),
    decimal_commas_between_spaces=rows("{a} {b} {c}").replace(".", ","),
    decimal_commas_in_quotes=rows('"{a}","{b}","{c}"').replace(".", ","),
    three_decimals=rows("{a:.3f};{b:.3f};{c:.3f}").replace(".", ","),
    typographic_minus=CSV.replace("-", "−"),
    crlf=CSV.replace("\n", "\r\n"),
    cr=CSV.replace("\n", "\r"),
    no_last_line_end=CSV.rstrip(),
    padded_end=CSV + "\x1a\0\0\0",
    empty_rows=CSV.replace("\n", "\n\n , ,\n"),
    comments="# by hand\n% and MATLAB\n" + CSV.replace("\n", "\n# 1,2,3\n") + "#eof",
    comments_after_rows=rows("{a},{b},{c}  # fine, so far"),
    title="Drive test, north, 2024, run 2\n\n" + CSV,
    title_without_header="Drive test number 2\n" + rows("{a} {b} {c}"),
    padded_details="Drive test,,\nSamples,120,\n,,\n" + CSV,
    separator_line="sep=;\n" + SEMICOLONS,
    trailing_separator=CSV.replace("\n", ",\n"),
    trailing_separator_in_rows="a,b,c\n" + rows("{a},{b},{c},"),
    repeated_header="a,b,c\n" + rows(values=DB[:50]) + "\ufeffa,b,c\n" + rows(values=DB[50:]),
    index=rows("{n},{a},{b},{c}"),
    seconds=rows("17000{n:03}.5 {a} {b} {c}"),
    pandas=",0,1,2\n" + rows("{n},{a},{b},{c}"),
    pandas_without_index="0,1,2\n" + rows(),
    text_columns="site,a,b,state,c\n" + rows('"mast 1, 2\n3",{a},{b},I,{c}'),
    numbers_within_text=rows("31 Jan 2024 7\t{a}\t{b}\t{c}"),
)
def test_an_ordinary_file_reads_like_a_clean_one(data):
    assert_reads(data)


@cases(
    "data",
    other_case_and_order=" C ,B,A\n" + rows("{c},{b},{a}"),
    units_row="a,b,c\ndB,dB,dB\n" + rows(),
    group_row="cells,macro,\n" + CSV,
    savetxt=saved(np.savetxt, DB, header="a b c"),
    hash_as_a_name="#,a,b,c\n" + rows("{n},{a},{b},{c}"),
)
def test_the_header_names_the_right_columns(data):
    assert_reads(data, columns="a,b,c")
    assert sorted(map(str.lower, read(data).columns)) == ["a", "b", "c"]


@cases(
    "data",
    r_row_names='"a" "b" "c"\n' + rows('"{n}" {a} {b} {c}'),
    r_row_names_before_a_time='"time" "a" "b" "c"\n' + rows('"{n}" {n}.5 {a} {b} {c}'),
    last_unnamed="time a b c\n" + rows("2024-01-31T10:00 {a} {b} {c} {a}"),
    date_and_time="time a b c\n" + rows("2024-01-31 10:00 {a} {b} {c}"),
)
def test_a_header_may_leave_out_a_column(data):
    assert_reads(data, columns="a,b,c", warning="a name too few")


def test_a_long_run_of_text_above_the_samples_is_pointed_out():
    assert_reads("a,b,c\n" + "-90,off,off\n" * 30 + rows(), warning="above line 32")


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((encoding, "Süd") for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("cp1252", "Süd"),
        ("cp1251", "Север"),
        ("cp932", "基地局"),
    ],
)
def test_encodings(encoding, name):
    trace = assert_reads(CSV.replace("a", name).encode(encoding), columns=f"{name.upper()},b,c")
    assert trace.columns == (name, "b", "c")


@cases(
    "data",
    matlab=rows("{a:.9g},{b:.9g},{c:.9g}", H).replace("j", "i"),
    spaced=rows("{a.real} + {a.imag}i,{b},{c}", H),
    numpy=saved(np.savetxt, H),
    old_numpy=rows("({a.real}+{a.imag}j) {b} {c}", H),
)
def test_complex_numbers(data):
    assert_reads(data, np.abs(H) ** 2, unit="h")


@pytest.mark.parametrize("gap", ["", " ", "-", "n/a", "N/A", "NaN", "NA", "null", "#N/A", "#DIV/0!", "-999.0"])
@pytest.mark.parametrize("header", ["a,b,c\n", ""])
def test_rows_with_a_missing_value_are_dropped_and_counted(header, gap):
    assert_reads(f"{header}{gap},-90,-90\n{rows()}-90,-90,{gap}\n", dropped=2, missing=-999)


def test_a_link_may_start_late():
    data = "t,a,b,c\n" + "0,-90,-,-90\n" * 1100 + rows("0,{a},{b},{c}")
    assert_reads(data, dropped=1100, warning="most rows (1,100) lack a value")


@pytest.mark.parametrize("last", ["-90.1,-9", "End of report\n", "Total,-1,-1\n"])
def test_a_last_line_that_is_no_sample_is_dropped(last):
    assert_reads(CSV + last, dropped=1, warning="line 122")


def test_a_number_cut_short_is_pointed_out():
    assert "-9 (line 122, column 'c') lies" in read(CSV + "-90,-90,-9").warnings[0]


def test_a_first_row_that_may_be_a_header_is_pointed_out():
    assert_reads("1,2,3\n" + rows(), warning="was read as the header")
    trace = read("0,1,2\n14,9,12\n", unit="snr_db")
    assert len(trace.power) == 2
    assert "was read as a sample" in trace.warnings[0]
    assert_reads("101,102,103\n" + rows(), warning="was read as the header")


@cases(
    "data, columns",
    under_a_word=("Zeit;7003;7001;7002\n" + rows("08:{n:03};{c};{a};{b}"), "7001,7002,7003"),
    under_a_title=("Drive test\nt_ms,9,8,7\n" + rows("{n},{a},{b},{c}"), None),
    frequencies=("time,3.5,28,60\n" + rows("{n},{a},{b},{c}"), "3.5,28,60"),
    asked_for=("7003,7001,7002\n" + rows("{c},{a},{b}"), "7001,7002,7003"),
)
def test_a_header_may_be_cell_ids(data, columns):
    assert_reads(data, columns=columns)


def test_a_first_sample_of_whole_numbers_is_no_header():
    values = np.vstack([[44, 23, 29], DB + 120])
    assert_reads("44,23,29\n" + rows(values=values[1:]), 10 ** (values / 10), unit="snr_db")


def test_a_stray_empty_cell_that_moves_a_link_is_pointed_out():
    data = "a\tb\tc\n" + rows("{a}\t{b}\t{c}", DB[:9]) + rows("{a}\t\t{b}\t{c}", DB[9:])
    assert_reads(data, warning="line 11 has more cells than the header")


@pytest.mark.parametrize(("mark", "name"), [(",", "comma"), (".", "point")])
def test_a_mark_that_may_group_thousands_is_pointed_out(mark, name):
    trace = read(f"987;1{mark}234;12\n", unit="gain")
    assert trace.power.tolist() == [[987, 1.234, 12]]
    assert f"'1{mark}234' (line 1, column '1') was read with a decimal {name}" in trace.warnings[0]


@cases(
    "data, reason",
    empty=(" \n", "empty"),
    header_only=("a,b,c\n", "follow 'a,b,c'"),
    word=(CSV + "-90,low,-90\n", "'low' (line 122, column 'b') is not a number"),
    word_in_first_row=("a,b,c\nca. -90,-90,-90\n" + rows(), "'ca. -90' (line 2,"),
    brackets=(CSV + "(90),-90,-90\n", "'(90)'"),
    underscore=(CSV + "1_0,-90,-90\n", "'1_0'"),
    short_row=(CSV + "\n-90,-90\n" + rows(), "line 123 has 2 cells where the others have 3"),
    short_first_row=("-90 -90\n" + rows("{a} {b} {c}"), "line 1 has 2 cells"),
    column_added_later=(rows("x {a} {b} {c}", DB[:9]) + rows("x {a} {b} {c} y"), "line 1 has 4 cells"),
    unnamed_last_column=("site,a,b\n" + rows("x,{a},{b},{c}"), "line 1 has 3 names"),
    thousands=(rows("{a};{b};1.234,5"), "'1.234,5' (line 1, column '2') is not a number"),
    thousands_in_first_row=("1.234,5;2.345,6;7\n" + rows("{a};{b};{c}"), "'1.234,5' (line 1,"),
    long_row=(CSV + "-90,5,-90,-90\n" + rows(), "line 122 has 4 cells"),
    commas_in_two_roles=(CSV.replace(".", ","), "line 1 has 3 names, but line 2 has 6 cells"),
    two_decimal_marks=(SEMICOLONS + "1,234;1;1\n", "'1,234' (line 122, column 'a') has a comma"),
    stray_quote=(CSV + '"-90,-90,-90\n' + rows(), "line 122 has a stray quotation mark"),
    nothing_complete=("a,b,c\n-90,,-90\n", "missing: 0 in 'a', 1 in 'b', 0 in 'c'"),
    endless_line=("1," * 2**19, "line 1 is too long"),
    octave=("# Created by Octave\n# name: x\n1 2 3\n# name: y\n4 5 6\n", "-v7"),
)
def test_refusals_name_the_cause(data, reason):
    assert_refused(data, "file", reason)


def test_blocks_join_up_and_keep_their_line_numbers(monkeypatch):
    monkeypatch.setattr(source, "BLOCK_ROWS", 8)
    assert_reads(CSV, GAIN)
    assert_refused(CSV + "\n-90,-90,x\n" + rows(), "file", "'x' (line 123, column 'c')")


def test_links_as_rows_are_not_read_as_three_samples():
    sideways = "\n".join(",".join(f"{-70 - link - sample / 8}" for sample in range(40)) for link in range(3))
    assert_refused(sideways, "file", "links seem to be rows", columns="0,1,2")
