import gzip
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from backhaul.errors import InvalidInputError, TooLargeError
from tests.readers.samples import DB, H, mat, npy, read, rows, saved, zipped

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_process")]

repeatable = settings(max_examples=200, derandomize=True, database=None, deadline=None)

TEXT = ("t,a,b,c\n" + rows("{n},{a},{b},{c}", DB[:12])).encode()
FILES = [
    TEXT,
    TEXT.decode().encode("utf-16"),
    gzip.compress(TEXT, mtime=0),
    zipped({"a.csv": TEXT}),
    saved(np.savetxt, H[:4]),
    npy(DB[:4]),
    npy(np.rec.fromarrays(DB[:4].T, names="a,b,c")),
    mat(a=DB[:4, 0], b=H[:4, 1], c=np.int8([1, 2, 3, 5]), note="x"),
    mat(g=H[:4], compress=True),
    mat(s={"g": DB[:4], "inner": {"x": 1}}),
    b"t,b,g\n" + b"".join(b"%d,%d,-9%d\n" % (n // 3, n % 3, n) for n in range(12)),
    json.dumps([{"a": a, "b": b, "c": c} for a, b, c in DB[:4]]).encode(),
    json.dumps({"g": DB[:4].tolist(), "t": [1, 2, 3, 4]}).encode(),
    rows("[{a},{b},{c}]", DB[:4]).encode(),
]
PIECES = [
    *',,,;\t |"#%\n\n\n\r\0.-+()ij0123abc',
    "-90.5",
    "1e999",
    "nan",
    "-inf",
    "n/a",
    "0,1,2\n",
    "1,2,3\n",
]

options = st.fixed_dictionaries(
    {
        "unit": st.sampled_from(["gain", "gain_db", "h", "snr_db"]),
        "columns": st.sampled_from([None, None, "0,1,2", "a,b,c", "g", "0,1,2,2,1,0"]),
        "missing": st.none() | st.floats(),
    }
) | st.fixed_dictionaries({"link": st.sampled_from(["b", "1"]), "value": st.sampled_from(["g", "2"])})


@st.composite
def damaged_files(draw):
    data = bytearray(draw(st.sampled_from(FILES)))
    for _ in range(draw(st.integers(1, 4))):
        at, patch = draw(st.integers(0, len(data))), draw(st.binary(max_size=4))
        data[at : at + draw(st.sampled_from([len(patch), len(patch), 0, len(data)]))] = patch
    return bytes(data)


@repeatable
@given(damaged_files() | st.lists(st.sampled_from(PIECES), max_size=60).map("".join), options)
def test_any_bytes_give_a_sound_trace_or_a_short_refusal(data, options):
    try:
        trace = read(data, **options)
    except (InvalidInputError, TooLargeError) as error:
        messages = [str(error)]
    else:
        messages = trace.warnings
        assert trace.power.shape[1:] == (3,)
        assert trace.power.min() >= 0
        assert np.isfinite([*trace.power.flat, *trace.mean_db]).all()
    assert all(message.isprintable() and len(message) < 1000 for message in messages)


@repeatable
@given(
    values=st.lists(st.tuples(*[st.integers(-150, -1) | st.floats(-150, -1)] * 3), min_size=1, max_size=8),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    label=st.sampled_from(["", "north", "2024-01-31T10:00", '"a, b; 7"']),
    title=st.sampled_from(["", "Drive test\n\n", "# 1 2 3\n"]),
    has_header=st.booleans(),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_what_is_written_is_read_back(values, marks, label, title, has_header, line_end, encoding):
    separator, point = marks
    table = [["Süd", "a", "b", "c"]] * has_header
    table += [[label, *(str(value).replace(".", point) for value in row)] for row in values]
    text = title + "".join(separator.join(row if label else row[1:]) + "\n" for row in table)
    trace = read(text.replace("\n", line_end).encode(encoding))
    np.testing.assert_allclose(10 * np.log10(trace.power), values)
    assert trace.rows_dropped == 0
