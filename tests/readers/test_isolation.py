"""A file cannot reach other files, nor take the reader's process down with it."""

import os
import sys
import time

import pytest

from backhaul.errors import InvalidInputError, TooLargeError
from backhaul.readers import limits
from backhaul.readers.isolation import isolated
from tests.readers.samples import DB, assert_reads, assert_refused, cases, hdf5, parquet, read, xlsx

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="memory is capped on Linux only")


def link_to(path, file):
    file["g"] = pytest.importorskip("h5py").ExternalLink(path, "g")


def stored_in(path, file):
    file.create_dataset("g", DB.shape, "f8", external=[(path, 0, DB.nbytes)])


def view_of(path, file):
    h5py = pytest.importorskip("h5py")
    layout = h5py.VirtualLayout(DB.shape, "f8", maxshape=(None, 3))
    layout[: h5py.h5s.UNLIMITED] = h5py.VirtualSource(path, "g", DB.shape, maxshape=(None, 3))[: h5py.h5s.UNLIMITED]
    file.create_virtual_dataset("g", layout)


def filtered(path, file):
    file.create_dataset("g", DB.shape, "f8", compression=32015, allow_unknown_filter=True)


@pytest.mark.slow(but_first=1)
@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@cases(
    "build, reason",
    external_link=(link_to, "'g' is a link to another file"),
    external_storage=(stored_in, "'g' keeps its numbers in other files"),
    virtual_dataset=(view_of, "'g' keeps its numbers in other files"),
    filter_plugin=(filtered, "'g' is compressed by a plugin"),
)
def test_hdf5_opens_no_other_file(build, reason, tmp_path, monkeypatch):
    other = tmp_path / "libother.so"
    data = hdf5(lambda file: build(str(other), file), own=DB)
    os.mkfifo(other)  # whoever opens it waits for ever, and the reader would run out of time
    monkeypatch.setenv("HDF5_PLUGIN_PATH", str(tmp_path))
    assert_refused(data, "file", reason, columns="g")
    assert_reads(data, warning="may be the measurements: 'g'" if build in (link_to, view_of) else None)


def test_an_unreadable_main_array_is_not_passed_over():
    assert_refused(hdf5(lambda file: filtered("", file), own=DB[:40]), "file", "'g' is compressed by a plugin")


def test_parquet_is_read_within_the_cap():
    assert_reads(parquet(a=DB[:, 0], b=DB[:, 1], c=DB[:, 2]))


@linux_only
def test_a_sheet_with_a_cell_in_its_far_corner_is_refused():
    with pytest.raises(TooLargeError, match="needs more than 1,280 MiB of memory"):
        read(xlsx('<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>', log=DB))


def crash(data, names):
    os.abort()


def hang(data, names):
    time.sleep(60)


def test_a_crash_is_a_refusal():
    with pytest.raises(InvalidInputError, match="the test file is damaged"):
        isolated(crash, "test", b"", [])


def test_a_hang_is_a_refusal(monkeypatch):
    monkeypatch.setattr(limits, "MAX_READER_SECONDS", 0.1)
    with pytest.raises(TooLargeError, match=r"not read in 0\.1 s"):
        isolated(hang, "test", b"", [])
