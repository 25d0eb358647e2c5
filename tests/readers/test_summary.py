"""What the routes answer about a file."""

import json

from backhaul.schemas.trace import TraceOptions, TracePreview, TraceSummary
from tests.readers.samples import CSV, DB, example, npy, rows


def test_a_file_keeps_the_id_that_it_has_always_had():
    summary, _ = TraceSummary.read(b"t,a,b,c\n0,40,10,0\n1,30,20,10\n", TraceOptions(unit="snr_db"))
    assert summary.id == "dc912b22e9700f659b791dde"


def test_json_may_be_one_line():
    summary, _ = TraceSummary.read(json.dumps(DB.tolist()).encode(), TraceOptions(unit="gain_db"))
    assert summary.rows == len(DB)


def test_a_preview_has_the_first_rows_and_the_guess():
    preview = TracePreview.read(('site,a,"b,1",c\n' + rows("<b>,{a},{b},{c}")).encode())
    assert [(each.option, each.numeric) for each in preview.columns] == [
        ("site", False),
        ("a", True),
        ("2", True),
        ("c", True),
    ]
    assert preview.rows == [["<b>", *line.split(",")] for line in CSV.splitlines()[1:11]]
    assert (preview.links, preview.link) == ((1, 2, 3), None)
    assert TracePreview.read(npy(DB.T)).rows[0] == list(map(str, DB[0]))


def test_a_preview_makes_no_unsafe_guess():
    assert TracePreview.read(example("position_and_one_link.csv")).links is None
    preview = TracePreview.read(example("a_row_for_each_link.csv"))
    assert (preview.links, preview.link, preview.link_values) == (None, 2, ["1", "2", "3"])
