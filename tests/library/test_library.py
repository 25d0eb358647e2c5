"""`import backhaul` gives the routes' numbers, under the client's names."""

import csv
import dataclasses
import io
import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

import backhaul
import backhaul_client
from tests.support import oracles

BUFFERED = {"buffer": {"limit_bits": 400_000}, "adaptive": True}


@pytest.fixture
def client(server):
    with backhaul_client.Client(server.url) as connected:
        yield connected


def test_a_calibration_is_the_routes(server):
    body = {"radio": {"tx_power_dbm": [26, 20]}, "channel": {"mean_snr_db": [40, 15, 12]}, **BUFFERED}
    found = backhaul.calibrate(**body | {"channel": {"mean_snr_db": np.array([40, 15, 12])}})
    assert found.model_dump(mode="json") == server.post("/calibrate", body)
    assert all(hasattr(found, field.name) for field in dataclasses.fields(backhaul_client.Calibration))


@pytest.mark.parametrize("form", ["snr_db", "gain_db", "gain", "h"])
def test_the_scheduler_decides_as_the_clients_does(client, form):
    h = np.random.default_rng(1).normal(size=(60, 6)).view(complex) * [1e-4, 3e-6, 3e-6]
    h[7, 2] = 0
    with np.errstate(divide="ignore"):
        gain_db = 20 * np.log10(abs(h))
    rows = {"h": h, "gain": abs(h) ** 2, "gain_db": gain_db, "snr_db": gain_db + 119}[form]
    start = {"state": {"backlog_bits": [9e4, 1e4]}, "slot": 5}
    here = backhaul.calibrate(**BUFFERED).scheduler(**start)
    with client.scheduler(client.calibrate(**BUFFERED), **start) as there:
        for number, row in enumerate(rows):
            links = row.tolist() if number % 2 else row
            ours, theirs = here.decide(**{form: links}), there.decide(**{form: links})
            assert dataclasses.asdict(ours) == dataclasses.asdict(theirs)
            assert ours.delivered_mbps == theirs.delivered_mbps
        assert (here.slot, here.state) == (there.slot, there.state)


@pytest.mark.parametrize(
    ("csi", "words"),
    [
        ({"snr_db": [44, 14]}, "/csi/snr_db"),
        ({"snr_db": [44, float("nan"), 2]}, "/csi/snr_db/1: .* finite"),
        ({"snr_db": [44, "14", 2]}, "/csi/snr_db/1"),
        ({"snr_db": [44, 14, 200]}, "/csi/snr_db/2: .* 150 dB"),
        ({"gain": [0, -1, 0]}, "/csi/gain/1"),
        ({"snr": [44, 14, 2]}, "Did you mean snr_db"),
        ({"snr_db": [1, 1, 1], "gain": [0, 0, 0]}, "exactly one"),
        ({}, "exactly one"),
    ],
)
def test_a_bad_report_is_named_and_moves_nothing(csi, words):
    scheduler = backhaul.calibrate().scheduler()
    state = scheduler.decide(snr_db=[44, 14, 2]).state
    with pytest.raises(backhaul.InvalidInputError, match=words):
        scheduler.decide(**csi)
    assert (scheduler.slot, scheduler.state) == (1, state)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: backhaul.calibrate(bufer={}), "/bufer: .* Did you mean buffer"),
        (lambda: backhaul.calibrate(channel={"trace_id": "abc"}), "read_trace"),
        (lambda: backhaul.calibrate().scheduler(state={"backlog_bits": [-1, 0]}), "/state/backlog_bits/0"),
        (lambda: backhaul.evaluate(sweep={"buffer_mean_delay_slots": [0.5]}, progress=False), "least that can be met"),
        (lambda: backhaul.read_trace(b"1,2,3\n", unit="dbm"), "unit: "),
    ],
)
def test_a_bad_request_is_named(call, words):
    with pytest.raises(backhaul.InvalidInputError, match=words):
        call()


def test_an_evaluation_is_the_jobs_with_its_rows_figure_and_bar(server, capsys):
    found = backhaul.evaluate(slots=2e4, seed=5, sweep={"d0_m": np.array([50, 500])})
    assert "40.0k" in capsys.readouterr().err
    job = server.post("/evaluations", {"slots": 20_000, "seed": 5, "sweep": {"d0_m": [50, 500]}})
    assert [json.loads(point.model_dump_json()) for point in found] == server.result(job)
    table = csv.DictReader(io.StringIO(server.http.get(f"/evaluations/{job['id']}/result.csv").text))
    assert [{name: str(value) for name, value in row.items()} for row in found.rows()] == list(table)
    assert list(found.figure().axes[0].lines[0].get_ydata()) == [point.capacity_mbps for point in found]


def test_a_trace_from_a_file_or_an_array(client, tmp_path):
    snr_db = oracles.rayleigh_db(np.random.default_rng(1), [44, 14, 14], 300)
    np.savetxt(tmp_path / "log.txt", snr_db[:, ::-1])
    options = {"unit": "snr_db", "columns": [2, 1, 0], "offset_db": np.zeros(3)}
    trace, uploaded = (read(tmp_path / "log.txt", **options) for read in (backhaul.read_trace, client.upload_trace))
    assert (trace.id, trace.rows, trace.mean_db) == (uploaded.id, 300, uploaded.mean_db)
    np.testing.assert_allclose(trace.power, oracles.linear(snr_db))
    found, stored = backhaul.calibrate(channel={"trace": trace}), client.calibrate(channel={"trace_id": uploaded.id})
    assert (found.id, found.mu) == (stored.id, stored.mu)
    assert backhaul.calibrate(channel={"trace": {"snr_db": snr_db}}).mu == pytest.approx(found.mu)


def test_a_calibration_that_has_decided_can_be_sent_to_another_process():
    calibration = backhaul.calibrate(**BUFFERED)
    expected = calibration.scheduler().decide(snr_db=[44, 14, 2])
    assert pickle.loads(pickle.dumps(calibration)).scheduler().decide(snr_db=[44, 14, 2]) == expected


@pytest.mark.parametrize("name", ["CellSplit", "PowerSplit", "Rates", "Mcs", "Subbands"])
def test_a_decisions_parts_are_where_older_pickles_look_and_only_the_clients_are_frozen(name):
    ours, theirs = (
        pickle.loads(f"c{module}\n{name}\n.".encode())
        for module in ("backhaul.library.scheduler", "backhaul_client._results")
    )
    fields = ours.__match_args__
    assert fields == theirs.__match_args__
    setattr(ours(*fields), fields[0], None)
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(theirs(*fields), fields[0], None)


def test_the_import_is_light_and_shows_only_the_library():
    program = "import sys, backhaul; print(*sys.modules)"
    assert "numpy" not in subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert set(dir(backhaul)) == {*backhaul.__all__, "__version__"}
    assert all(getattr(backhaul, name).__doc__ for name in backhaul.__all__)


def test_a_trace_with_a_row_for_each_link():
    log = b"t,link,snr\n0,8,14\n0,7,44\n0,9,2\n"
    trace = backhaul.read_trace(log, unit="snr_db", link="link", value="snr", columns=[7, 8, 9])
    assert trace.mean_db == pytest.approx([44, 14, 2])
