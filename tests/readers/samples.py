"""A synthetic trace, and the ways to save it."""

import io
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np
import pytest
from scipy.io import savemat

from backhaul.errors import InvalidInputError
from backhaul.readers.traces.reader import read_trace

RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"

_rng = np.random.default_rng(0)
H = (_rng.normal(size=(120, 3)) + 1j * _rng.normal(size=(120, 3))) * [1e-4, 1e-5, 2e-5]
DB = np.round(20 * np.log10(np.abs(H)), 2)
GAIN = 10 ** (DB / 10)


def rows(template="{a},{b},{c}", values=DB):
    return "".join(template.format(n=n, a=a, b=b, c=c) + "\n" for n, (a, b, c) in enumerate(values))


CSV = "a,b,c\n" + rows()


def saved(save, *args, **options):
    file = io.BytesIO()
    save(file, *args, **options)
    return file.getvalue()


def npy(array):
    return saved(np.save, array)


def mat(compress=False, **variables):
    return saved(savemat, variables, do_compression=compress)


def zipped(members, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return file.getvalue()


def xlsx(cells="", **sheets):
    """A workbook with these sheets, each a list of rows. `cells` is XML to add to the last."""

    def cell(place, value):
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        return "" if value is None else f'<c r="{place}"><v>{value}</v></c>'

    members, listed, related = {}, "", ""
    for number, (name, table) in enumerate(sheets.items(), 1):
        body = "".join(
            f'<row r="{line}">{"".join(cell(f"{chr(65 + at)}{line}", value) for at, value in enumerate(row))}</row>'
            for line, row in enumerate(table, 1)
        )
        body += cells * (number == len(sheets))
        members[f"xl/worksheets/{number}.xml"] = f"<worksheet><sheetData>{body}</sheetData></worksheet>"
        listed += f'<sheet name="{name}" sheetId="{number}" r:id="r{number}"/>'
        related += f'<Relationship Id="r{number}" Type="{RELATIONS}/worksheet" Target="worksheets/{number}.xml"/>'
    book = f'<Relationship Id="r" Type="{RELATIONS}/officeDocument" Target="xl/workbook.xml"/>'
    members["_rels/.rels"] = f"<Relationships>{book}</Relationships>"
    members["xl/workbook.xml"] = f'<workbook xmlns:r="{RELATIONS}"><sheets>{listed}</sheets></workbook>'
    members["xl/_rels/workbook.xml.rels"] = f"<Relationships>{related}</Relationships>"
    return zipped(members)


def hdf5(build=None, **datasets):
    file = io.BytesIO()
    with pytest.importorskip("h5py").File(file, "w") as root:
        root.update(datasets)
        if build:
            build(root)
    return file.getvalue()


def parquet(**columns):
    pyarrow, writer = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    file = io.BytesIO()
    writer.write_table(pyarrow.table(columns), file)
    return file.getvalue()


def example(name):
    return (Path(__file__).parents[1] / "data" / "traces" / name).read_bytes()


def read(data, unit="gain_db", columns=None, value=None, **options):
    data = data.encode() if isinstance(data, str) else data
    return read_trace(
        data, unit=unit, columns=columns and columns.split(","), value=value and value.split(","), **options
    )


def assert_reads(data, power=GAIN, *, dropped=0, warning=None, **options):
    """The file gives these powers, with the one warning or none."""
    trace = read(data, **options)
    np.testing.assert_allclose(trace.power, power, rtol=1e-6)
    assert trace.rows_dropped == dropped
    assert [warning in text for text in trace.warnings] == ([True] if warning else []), trace.warnings
    return trace


def assert_refused(data, param, reason, **options):
    with pytest.raises(InvalidInputError) as caught:
        read(data, **options)
    ((found_param, found_reason),) = caught.value.faults
    assert found_param == param
    assert reason in found_reason
    assert len(found_reason) < 1000


def cases(names, **named):
    """Parametrises a test with cases that go by their keywords."""
    return pytest.mark.parametrize(names, list(named.values()), ids=list(named))
