"""Logs with subcarriers and antennas: each way to save one, and what real captures have wrong with them."""

import io
import re
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

import backhaul
from backhaul import InvalidInputError
from backhaul.readers.traces.recordings import condensing
from backhaul.schemas.csi import Trace
from backhaul.schemas.trace import TracePreview
from tests.readers.samples import mat, npy, saved
from tests.support.captures import capture

AXES = ("time", "subcarrier", "link", "antenna")
H = capture(120, 12, 4)
TO_MACRO = H[:, :, 1:]


def read(data, **options):
    return backhaul.read_trace(data, **{"unit": "h"} | options)


def assert_holds(trace, h=H):
    assert (trace.rows, trace.subcarriers, trace.antennas) == (*h.shape[:2], h.shape[3])
    assert_stores(trace._measured, h)


def assert_stores(trace, h):
    power, recording = abs(h[:, :, -2:].astype(complex)) ** 2, trace.recording
    cross = np.sum(h[:, :, -2].conj() * h[:, :, -1], axis=2) / np.sqrt(power.sum(axis=3).prod(axis=2))
    np.testing.assert_allclose(
        trace.power[:, 1:, None] * recording.ripple[:, 1:], power.mean(axis=3).swapaxes(1, 2), 1e-4
    )
    np.testing.assert_allclose(recording.cross, cross, atol=1e-4)


def hdf5(fill):
    import h5py

    file = io.BytesIO()
    with h5py.File(file, "w") as opened:
        fill(opened)
    return file.getvalue()


def compound(h, real="re", imaginary="im"):
    return np.rec.fromarrays([h.real, h.imag], names=[real, imaginary])


def table(heading, order=(0, 1, 2, 3)):
    places = sorted(np.ndindex(TO_MACRO.shape), key=lambda place: [place[axis] for axis in order])
    rows = [
        f"{500 * t},{4 * k + 8},{4601 + ue},{a},{TO_MACRO[t, k, ue, a].real},{TO_MACRO[t, k, ue, a].imag}"
        for t, k, ue, a in places
    ]
    return "\n".join([heading, *rows]).encode()


@pytest.mark.parametrize("order", list(permutations(range(4))))
def test_axes_in_any_order(order):
    trace = read(npy(H.transpose(order)), axes=[AXES[axis] for axis in order])
    assert_holds(trace)
    assert trace.power[:, 0] == pytest.approx(np.mean(abs(H[:, :, 0, 0]) ** 2, axis=1), rel=1e-5)
    assert trace.warnings == []


def labelled(file):
    for axis, label in zip(
        file.create_dataset("csi", data=H.T).dims, ("rx_port", "UE", "tones", "packet"), strict=True
    ):
        axis.label = label


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (lambda: npy(H), {}),
        (lambda: npy(compound(H, "I", "Q")), {}),
        (lambda: npy(np.stack([H.real, H.imag], axis=4)), {"axes": (*AXES, "part")}),
        (lambda: mat(H_imag=H.imag, H_real=H.real, rssi=np.ones((500, 3))), {}),
        (lambda: mat(run={"H": H}, position=np.ones((5, 3))), {}),
        (lambda: saved(np.savez, ue2=H[:, :, 2], ue1=H[:, :, 1]), {"columns": "ue1,ue2", "axes": "time,tone,port"}),
        (lambda: npy(H[:, :, ::-1]), {"columns": "1,0", "axes": AXES, "between_db": -84}),
        (lambda: hdf5(lambda file: file.create_dataset("h", data=compound(H))), {}),
        (lambda: hdf5(labelled), {}),
        (lambda: table("timestamp_us,subcarrier,rnti,rx_port,real,imag"), {"between_db": -84}),
        (lambda: table("time,sc,UE,ant,I,Q", order=(3, 1, 2, 0)), {"between_db": -84}),
        (lambda: table("time,a,b,c,d,e"), {"subcarrier": "a", "link": "b", "antenna": "c", "value": "d,e"}),
    ],
)
def test_each_way_to_save_one(make, options):
    assert_holds(read(make(), **options))


def test_a_stored_recording_opens():
    trace = Trace.from_bytes((Path(__file__).parents[1] / "data" / "recording-0.8.0.bin").read_bytes())
    place = np.arange(36).reshape(2, 3, 3, 2)
    assert_stores(trace, (place + 1) * 1e-6 * np.exp(1j * place**2))
    assert (trace.is_snr, trace.antennas, trace.recording.source, trace.recording.interval_ms) == (
        False,
        2,
        (4, 1, 3),
        0.5,
    )


def test_the_link_between_the_cells_may_be_given_or_lacking():
    given, lacking = read(npy(TO_MACRO), between_db=-84, offset_db=(4, 0, 0)), read(npy(TO_MACRO), axes=AXES)
    assert (given.mean_db[0], given.columns[0], lacking.mean_db[0]) == (pytest.approx(-80), "", -300)
    assert "between_db" in lacking.warnings[0]
    flat = read(b"a,b\n-100,-110\n-90,-110\n", unit="gain_db", between_db=-84)
    assert 10 * np.log10(flat.power) == pytest.approx(np.array([[-84, -100, -110], [-84, -90, -110]]))


def test_numbers_of_tones_may_have_a_point_but_a_part_may_not_be_lacking():
    data = table("time,tone,rnti,port,real,imag")
    assert_holds(read(re.sub(rb"(?m)^(\d+,\d+)(,\d+,\d+)", rb"\1.0\2.0", data)))
    with pytest.raises(InvalidInputError, match="Columns found"):
        read(re.sub(rb"(?m),[^,\n]*$", b"", data))


def test_a_row_for_each_subband():
    snr_db = np.random.default_rng(0).normal([30, 5, 0], 4, (60, 8, 3)).round(1)
    rows = [f"{slot},{at},{a},{b},{c}" for slot, subbands in enumerate(snr_db) for at, (a, b, c) in enumerate(subbands)]
    trace = read("\n".join(["slot,subband,x,y,z", *rows]).encode(), unit="snr_db", columns="x,y,z")
    assert (trace.rows, trace.subcarriers) == (60, 8)
    assert trace.power == pytest.approx(np.mean(10 ** (snr_db / 10), axis=1))


@pytest.mark.parametrize("blocks", [lambda slot: 24, lambda slot: 4 + slot % 5, lambda slot: 4 + slot**2 % 11])
def test_a_count_of_blocks_is_no_axis(blocks):
    rows = [f"{slot},{blocks(slot)},{30 + slot % 7},{slot % 13},{slot % 17}" for slot in range(200)]
    data = "\n".join(["slot,prb,x,y,z", *rows]).encode()
    trace = read(data, unit="snr_db", columns="x,y,z")
    assert (trace.rows, trace.subcarriers, TracePreview.read(data).subcarrier) == (200, 1, None)


@pytest.mark.parametrize(
    "shape", [(9, 3, 2), (120, 12, 3, 2), (120, 4, 3, 12), (4, 52, 2, 8), (120, 12, 3), (120, 12, 5, 4)]
)
def test_axes_in_doubt_are_refused_with_the_shape(shape):
    with pytest.raises(InvalidInputError, match=" x ".join(map(str, shape)) + ", and its axes are in doubt"):
        read(data := npy(np.ones(shape, np.complex64)))
    assert TracePreview.read(data).array.model_dump() == {"names": [], "shape": [*shape], "axes": [None] * len(shape)}


@pytest.mark.parametrize(
    ("axes", "cause"),
    [("time,tone,link", "give 4 names"), ("time,time,link,antenna", "twice"), ("time,x,link,antenna", "no axis"),
     ("time,link,subcarrier,antenna", "12 links"), ("time,subcarrier,part,antenna", "must be the link")],
)  # fmt: skip
def test_wrong_axes(axes, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read(npy(H), axes=axes)


@pytest.mark.parametrize("null", [0, np.nan, 1e-10])
def test_null_subcarriers_are_no_fades(null):
    padded = np.pad(H, ((0, 0), (3, 2), (0, 0), (0, 0)), constant_values=null)
    trace = read(npy(padded), axes=AXES)
    assert_holds(trace)
    assert "5 of 17 subcarriers are null" in trace.warnings[0]
    combed = H.copy()
    combed[:, 1::2, 1], combed[:, ::2, 2] = null, null
    assert read(npy(combed), axes=AXES).mean_db == pytest.approx(trace.mean_db, abs=0.1)


@pytest.mark.parametrize("dead", [0, np.nan, 1e-10])
def test_a_dead_antenna_is_named_and_adds_nothing(dead):
    h = H.copy()
    h[..., 2] = dead
    trace = read(npy(h), axes=AXES)
    assert_holds(trace, np.nan_to_num(h))
    assert "1 antenna of 4 seems dead (2," in trace.warnings[0]


def test_gaps_in_time_are_named_and_a_lost_packet_is_dropped():
    h, clock = H.copy(), 500 * np.r_[:70, 100:150]
    h[5, :, 1] = np.nan
    trace = read(saved(np.savez, h=h, timestamp_us=clock), axes=AXES)
    assert_holds(trace, np.delete(H, 5, axis=0))
    assert (trace.rows_dropped, trace.interval_ms) == (1, 0.5)
    assert "1 gap in time, the longest of 31" in trace.warnings[0]


def test_a_phase_that_jumps_matters_only_between_the_cells():
    h, jumps = capture(400, 12, 2, cycles=0.01), np.exp(2j * np.pi * np.random.default_rng(0).random((400, 1, 3, 1)))
    timing = np.exp(1j * np.arange(12)[:, None, None] * np.angle(jumps[:, :, :1]))
    together = read(npy(h * jumps[:, :, :1] * timing), axes=AXES)
    assert_holds(together, h)
    assert together.warnings == []
    assert "phase between the two cells jumps" in read(npy(h * jumps), axes=AXES).warnings[0]


def test_a_long_log_is_thinned_in_stretches(monkeypatch):
    monkeypatch.setattr(condensing, "MAX_TIMES", 40)
    monkeypatch.setattr(condensing, "_STRETCH_TIMES", 20)
    trace = read(npy(H), axes=AXES)
    assert_holds(trace, H[np.r_[:20, 100:120]])
    assert "thinned to 2" in trace.warnings[0]


@pytest.mark.parametrize(("k_db", "spread_ns", "doppler_hz"), [(None, 100, 20), (6, 300, 10), (13, 30, 40)])
def test_the_summary_finds_what_was_drawn(k_db, spread_ns, doppler_hz):
    h = capture(6000, 48, 2, k_db=k_db, spread_ns=spread_ns, cycles=doppler_hz / 2000)
    trace = read(npy(h), axes=AXES, interval_ms=0.5)
    assert max(trace.k_db) < -3 if k_db is None else trace.k_db == pytest.approx([k_db] * 3, abs=1)
    assert trace.delay_spread_ns == pytest.approx([spread_ns] * 3, rel=0.2)
    assert trace.doppler_hz == pytest.approx([doppler_hz] * 3, rel=0.15)
    correlation = abs(np.sum(h[:, :, 1].conj() * h[:, :, 2], axis=2)) / np.linalg.norm(h[:, :, 1:], axis=3).prod(axis=2)
    assert trace.correlation == pytest.approx(correlation.mean(), abs=0.005)
