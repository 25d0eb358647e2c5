"""Logs with a row for each link and time."""

import json
import random
from datetime import datetime, timedelta

import numpy as np
import pytest

from backhaul.readers.tables.text import layout
from tests.readers.samples import (
    DB,
    GAIN,
    H,
    assert_reads,
    assert_refused,
    cases,
    hdf5,
    mat,
    parquet,
    read,
    xlsx,
)

pytestmark = pytest.mark.usefixtures("in_process")

IDS = (7003, 7001, 12)
OPTIONS = {"link": "link", "value": "gain", "columns": "7003,7001,12"}
RECORDS = [(n, link, value) for n, row in enumerate(DB.tolist()) for link, value in zip(IDS, row, strict=True)]
SHUFFLED = random.Random(0).sample(RECORDS, len(RECORDS))
START = datetime(2026, 1, 31, 23, 59)


def log(records=RECORDS, header="time,link,gain", time=str):
    return header + "\n" + "".join(f"{time(n)},{link},{value}\n" for n, link, value in records)


def clock(pattern):
    return lambda n: (START + timedelta(seconds=n)).strftime(pattern)


@cases(
    "header, time",
    numbers=("time", str),
    nanoseconds=("unix_time_ns", lambda n: 1_780_000_000_000_000_000 + n),
    iso=("Zeit", clock("%Y-%m-%dT%H:%M:%SZ")),
    dotted=("Timestamp", clock("%Y.%m.%d_%H.%M.%S")),
    unpadded=("time", lambda n: f"{9 + n // 60}:{n % 60 // 4}:{n % 4 / 4}"),
    date_and_time=("time,date", clock("%H:%M:%S,%Y-%m-%d")),
    frame_and_slot=("slot,frame", lambda n: f"{n % 10},{n // 10}"),
)
def test_rows_are_joined_on_their_time_in_any_order(header, time):
    assert assert_reads(log(SHUFFLED, f"{header},link,gain", time), **OPTIONS).columns == ("7003", "7001", "12")


def test_a_row_number_is_no_time():
    rows = "".join(f"{at},{n},{link},{value}\n" for at, (n, link, value) in enumerate(SHUFFLED))
    assert_reads("index,time,link,gain\n" + rows, **OPTIONS)


TIMES, LINKS, VALUES = map(np.array, zip(*SHUFFLED, strict=True))


@cases(
    "save",
    json_lines=lambda: "".join(json.dumps({"t": n, "link": k, "gain": v}) + "\n" for n, k, v in SHUFFLED),
    xlsx=lambda: xlsx(log=[("time", "link", "gain"), *SHUFFLED]),
    mat=lambda: mat(log={"time": TIMES / 10, "link": LINKS * 1.0, "gain": VALUES}),
    hdf5=lambda: hdf5(time=TIMES, link=LINKS.astype("S"), gain=VALUES),
    parquet=lambda: parquet(when=TIMES.astype("datetime64[s]"), link=LINKS.astype(str), gain=VALUES),
)
def test_every_format_may_have_this_form(save):
    assert_reads(save(), **OPTIONS)


def test_links_may_be_words_with_spaces_and_numbers():
    rows = "".join(f"{clock('%Y-%m-%d %X')(n)}\tMast {link}\t{value}\n" for n, link, value in RECORDS)
    assert_reads("time\tlink\tgain\n" + rows, **OPTIONS | {"columns": "mast 7003,Mast 7001,MAST 12"})


def test_times_at_which_a_link_is_absent_are_dropped_and_counted():
    records = [each for each in SHUFFLED if each[:2] not in ((5, 12), (9, 7001), (9, 12))]
    others = [(n, 99, -50) for n in range(100)]
    assert_reads(log(records + others), np.delete(GAIN, [5, 9], axis=0), dropped=2, **OPTIONS)


def test_h_may_have_two_parts():
    records = [(n, link, f"{h.real},{h.imag}") for n, row in enumerate(H) for link, h in zip(IDS, row, strict=True)]
    assert_reads(log(records, "time,link,re,im"), np.abs(H) ** 2, unit="h", **OPTIONS | {"value": "re,im"})


def test_what_is_assumed_is_pointed_out():
    assert_reads(log(), GAIN[:, ::-1], link="link", value="gain", warning="taken to be '12', '7001', '7003'")
    assert_reads(log(time=lambda n: n // 2), warning="line 5 repeats link '7003' at '0'", **OPTIONS)
    assert_reads(log(time=clock("%d/%m/%Y %X")), warning="kept in the file's order", **OPTIONS)
    assert_reads(log(header="time,link,RSRP"), warning="column 'RSRP': named like", **OPTIONS | {"value": "rsrp"})


def test_a_time_is_found_without_its_name():
    assert_reads(log(SHUFFLED, ""), link="1", value="2", columns="7003,7001,12", warning="'0' was taken to be the time")


def test_the_first_rows_may_all_be_of_one_link(monkeypatch):
    monkeypatch.setattr(layout, "PREVIEW_ROWS", 50)
    by_link = sorted(SHUFFLED, key=lambda record: record[1])
    assert_reads(log(by_link, "date,time,link,gain", clock("%Y-%m-%d,%X")), **OPTIONS)


def test_without_a_time_rows_are_joined_in_their_order():
    by_link = sorted(RECORDS, key=lambda record: record[1])
    assert_reads(log(by_link, "site,link,gain", lambda n: "north"), **OPTIONS)
    short = log(RECORDS[:-1], "site,link,gain", lambda n: "north")
    assert_reads(short, GAIN[:-1], dropped=1, warning="119 of '12'", **OPTIONS)


def test_a_value_is_named_by_its_own_line():
    warnings = read(log([*SHUFFLED, (500, 7003, -80), (500, 7001, 99), (500, 12, -90)]), **OPTIONS).warnings
    assert any(warning.startswith("99 (line 363, column '7001')") for warning in warnings)


@cases(
    "data, options, param, reason",
    no_value=(log(), {"value": None}, "value", "give the column of measurements"),
    no_link=(log(), {"link": None}, "link", "which link each row is of"),
    unknown_column=(log(), {"link": "cell"}, "link", "'cell' is not a column"),
    same_column=(log(), {"value": "link"}, "value", "names the links"),
    unknown_id=(log(), {"columns": "7003,7001,13"}, "columns", "'13' is not a link. Column 'link' holds '12', '7001'"),
    four_links=(log([*RECORDS, (0, 5, -90)]), {"columns": None}, "columns", "has 4 links"),
    no_time=(log([*RECORDS, ("", 12, -90)]), {}, "file", "line 362 has no time"),
    times_differ=(log([(n + link / 1e4, link, v) for n, link, v in RECORDS]), {}, "file", "never share a time"),
)
def test_refusals(data, options, param, reason):
    assert_refused(data, param, reason, **OPTIONS | options)
