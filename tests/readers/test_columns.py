import numpy as np

from tests.readers.samples import CSV, DB, GAIN, H, assert_reads, assert_refused, cases, read, rows

WIDE = "time,site,a,b,c,speed\n" + rows("{n},north,{a},{b},{c},3")


def test_names_and_numbers_give_the_links_in_the_order_asked():
    assert assert_reads(WIDE, GAIN[:, ::-1], columns="C, 3,a").columns == ("c", "b", "a")


@cases(
    "data, columns, reason",
    too_many=(WIDE, None, "found: 0 'time' (index), 1 'site' (text), 2 'a', 3 'b', 4 'c', 5 'speed'"),
    index_and_two_links=(rows("{n},{a},{b}"), None, "2 columns that could be a link"),
    position=("lat,lng,x\n" + rows(), None, "1 column that could be a link"),
    unnamed_position=(rows("45.{n:05},-73.{n:05},{c}").replace("45.00001", "45.00009"), None, "1 column that"),
    id_and_two_links=("CellID,a,b\n" + rows("7,{a},{b}"), None, "0 'CellID' (an id)"),
    one_link_three_ways=("RSRP,RSRQ,SINR\n" + rows(), None, "different measurements of one link"),
    links_take_turns=("".join(f"7 {n % 3 + 5} {a}\n" for n, a in enumerate(DB.flat)), None, "set link to '1'"),
    named_links=(
        "t,site,x,y,z\n" + "".join(rows(f"{{n}},{site},{{a}},{{b}},{{c}}") for site in "NSE"),
        None,
        "set link to 'site', value to the column of measurements, and columns to three of 'N', 'S', 'E'",
    ),
    unknown_name=(CSV, "a,b,d", "'d' is not a column. Columns found: 0 'a', 1 'b', 2 'c'"),
    counted_from_one=(CSV, "1,2,3", "'3' is not a column"),
    repeated_name=("a,a,c\n" + rows(), "a,1,c", "'a' names several columns"),
    two=(CSV, "a,b", "give three"),
    one=(CSV, "a", "give three"),
    six_for_a_gain=(WIDE, "0,1,2,3,4,5", "give three"),
    very_wide=("-90 " * 5000, None, "more"),
    very_long_names=(",".join(["x" * 500] * 50) + "\n" + "-90," * 50, "y" * 5000 + ",1,2", "...' is not"),
)
def test_a_choice_that_cannot_be_made_is_refused(data, columns, reason):
    assert_refused(data, "columns", reason, columns=columns)


@cases("header", ids="pci_1,pci_2,pci_3", cells="cell_cell,cell1_macro,cell2_macro", levels="snr_lat,snr_b,sinr_c")
def test_links_may_have_names_like_other_columns(header):
    assert_reads(f"{header}\n{rows()}")


def test_made_up_links_that_repeat_are_not_taken_for_ids():
    values = np.array([[40 + n % 5, 10 + n % 7, 12 + n % 3] for n in range(210)])
    assert_reads(rows(values=values), 10 ** (values / 10), unit="snr_db")


def test_doubtful_choices_are_pointed_out():
    assert "'time' looks like an index" in read(WIDE, columns="0,2,3").warnings[0]
    assert_reads("a,Latitude,c\n" + rows(), columns="0,1,2", warning="named like a position")
    assert_reads(CSV, GAIN[:, [0, 1, 1]], columns="a,b,b", warning="more than once")
    assert_reads("a,b,c,d\n" + rows("{a},{b},{c},"), warning="passed over as empty at the top of the file: 'd'")


def test_a_header_of_numbers_is_never_half_names_and_half_positions():
    data = ",0,1,2\n" + rows("{n},{a},{b},{c}")
    assert_reads(data, columns="1,2,3")
    assert_reads(data, columns="0,1,2", warning="not as positions")


def test_h_in_six_columns_needs_their_order():
    data = "ar,br,cr,ai,bi,ci\n" + rows("{a.real},{b.real},{c.real},{a.imag},{b.imag},{c.imag}", H)
    trace = assert_reads(data, np.abs(H) ** 2, unit="h", columns="ar,ai,br,bi,cr,ci")
    assert trace.columns == ("ar+ai", "br+bi", "cr+ci")
    assert_refused(data, "columns", "each real part before", unit="h")
    assert_refused(rows(values=H), "columns", "these are complex", unit="h", columns="0,1,2,0,1,2")
