"""The commands that need no server."""

import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from backhaul.schemas.evaluation import EvaluationRequest
from tests.readers.samples import example
from tests.support import oracles
from tests.support.forked import run_backhaul
from tests.support.points import evaluate_point


def test_the_table_ends_in_the_gain(backhaul):
    assert backhaul("calibrate").out.splitlines()[-1].split(None, 4)[-1] == "+11.505 Mbit/s (+10.7%)"


@pytest.mark.slow
@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_shows_a_calibrations_progress(backhaul, monkeypatch, is_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setattr("backhaul.library.progress_bar._QUIET_S", 0)
    shown = backhaul("calibrate --modem nr-256qam --error-db 1 --limit-bits 400000 --json")
    percentages = [int(each) for each in re.findall(r"calibrating: +(\d+)%", shown.err)]
    assert percentages == sorted(percentages)
    assert len(set(percentages)) > 2 if is_terminal else not percentages
    assert json.loads(shown.out)["capacity_mbps"] > 0


def test_flags_override_a_file_and_give_what_the_route_gives(backhaul, server, tmp_path):
    (tmp_path / "in.json").write_text('{"radio": {"slot_ms": 2, "tx_power_dbm": [1, 1]}, "buffer": null}', "utf-16")
    flags = "--tx-power-dbm 20 --mean-gain-db -75,-105,-100 --fading rician:10,none,nakagami:2 --limit-bits 9e5"
    body = {
        "radio": {"slot_ms": 2, "tx_power_dbm": [20, 20]},
        "channel": {
            "mean_gain_db": [-75, -105, -100],
            "fading": [{"model": "rician", "k_db": 10}, {"model": "none"}, {"model": "nakagami", "m": 2}],
        },
        "buffer": {"limit_bits": 9e5},
    }
    assert json.loads(backhaul(f"calibrate in.json {flags} --json").out) == server.post("/calibrate/preview", body)


def test_a_band_gives_what_the_route_gives_and_a_gain_over_an_ordinary_macro(backhaul, server):
    flags = "--mean-snr-db 35,-6,-6 --fading none --modem nr-256qam --subbands 7 --antennas 4 --separation-deg 3"
    channel = {"mean_snr_db": [35, -6, -6], "fading": {"model": "none"}, "antennas": 4, "separation_deg": 3}
    body = {"modem": {}, "band": {"subbands": 7}, "channel": channel}
    assert json.loads(backhaul(f"calibrate {flags} --json").out) == server.post("/calibrate/preview", body)
    table = backhaul(f"calibrate {flags}").out
    assert "4, cells 3 deg apart" in table
    assert table.splitlines()[-1].startswith("Gain over an ordinary macro +")
    assert "use --subbands" in backhaul("calibrate --modem nr-256qam").err


def test_a_modem_shares_and_traffic_give_what_the_routes_give(backhaul, server):
    flags = "--mean-snr-db 35 15 -3 --modem-steps 0.5:-1,3:12 --evm-db -35 --shares 2:1"
    body = {
        "channel": {"mean_snr_db": [35, 15, -3]},
        "modem": {
            "steps": [{"bits_per_symbol": 0.5, "snr_db": -1}, {"bits_per_symbol": 3, "snr_db": 12}],
            "evm_db": -35,
        },
        "shares": [2, 1],
    }
    preview = server.post("/calibrate/preview", body)
    rows = {line[:27].strip(): line[27:] for line in backhaul(f"calibrate {flags}").out.splitlines()}
    over_relay_mbps = preview["capacity_mbps"] - preview["benchmarks_mbps"]["relay"]
    assert rows["Gain over relaying"] == f"{over_relay_mbps:+.3f} Mbit/s ({preview['gain_percent']:+.1f}%)"
    assert rows["cell 2"] == f"{preview['cell_throughput_mbps'][1]:.3f} Mbit/s"
    assert rows["Modem"] == "2 steps of its own, EVM -35 dB"

    traffic = {"slots": 20000, "traffic": {"mean_mbps": [5, 12], "packet_bits": 4000}}
    point = evaluate_point(EvaluationRequest.model_validate_json(json.dumps(body | traffic)), None, 0).model_dump()
    table = backhaul(f"evaluate {flags} --slots 2e4 --traffic-mbps 5,12 --packet-bits 4000").out
    *_, together, apart, relaying, splitting = table.split("\n\n")[1].splitlines()
    assert together.split()[-1] == f"{point['traffic']['cooperation']['p99_delay_slots'][1]:,}"
    assert apart.split()[-1] == "overloaded"
    assert relaying.split()[1:4] == ["Relaying", "12.000", f"{point['traffic']['relay']['carried_mbps'][1]:.3f}"]
    assert "Splitting the band" in splitting
    assert table.endswith(f"{point['gain_percent']:+.1f}%\n")


@pytest.mark.slow
def test_feedback_shows_what_probing_loses_and_a_gain_over_nothing_is_put_in_words(backhaul):
    flags = "evaluate --mean-snr-db 30,-6,-6 --fading none --modem-steps 0.5:-1,0.7:0.5,6:24"
    flags += " --limit-bits 4e5 --slots 2e4"
    without, with_it = (backhaul(line).out for line in (flags, f"{flags} --feedback"))
    assert without.endswith("0.0%/0.0%/0.0%/0.0%  from nothing\n")
    assert "0.0%/0.0%/0.0%/0.0%" not in with_it


@pytest.mark.slow
def test_poor_reports_show_what_is_lost(backhaul):
    flags = "--modem nr-64qam --gap-db 2 --doppler-hz 5 --error-db 1 --phase-error-deg 10 --feedback-slots 2"
    table = backhaul(f"evaluate {flags} --sweep-age-slots 2 --slots 2e4 -o a.csv").out
    assert "(swept) slots old, error 1 dB, phase error 10 deg, feedback after 2 slots" in table
    (row,) = csv.DictReader(Path("a.csv").read_text().splitlines())
    lost = [float(row[f"{codeword}_lost_share"]) for codeword in ("exchange", "beam", "v1", "v2")]
    assert any(lost)
    assert "/".join(f"{share:.1%}" for share in lost) in table


def test_a_trace_file_with_its_warnings(backhaul, server, tmp_path):
    snr_db = oracles.rayleigh_db(np.random.default_rng(1), [44, 14, 14], 50).round(1)
    np.savetxt(tmp_path / "log.csv", [[-999, 1, 1], *snr_db], "%g", ",", header="a,b,c", comments="")
    line = "calibrate --trace log.csv --unit snr_db --missing -999"
    table = backhaul(line)
    assert "50 rows (1 dropped) from 'a', 'b', 'c'" in table.out
    assert "distinct" in table.err
    inline = server.post("/calibrate/preview", {"channel": {"trace": {"snr_db": snr_db.tolist()}}})
    assert json.loads(backhaul(f"{line} --json").out)["capacity_mbps"] == pytest.approx(inline["capacity_mbps"])


@pytest.mark.parametrize(
    ("name", "flags", "capacity_mbps"),
    [
        ("ids_as_header.csv", "--columns 3,2,4", 110.293),
        ("a_row_for_each_link.csv", "--link link_id --value snr_db --columns 1,2,3", 118.688),
    ],
)
def test_logs_as_equipment_exports_them(backhaul, tmp_path, name, flags, capacity_mbps):
    (tmp_path / name).write_bytes(example(name))
    answer = json.loads(backhaul(f"calibrate --trace {name} --unit snr_db {flags} --json").out)
    assert answer["capacity_mbps"] == pytest.approx(capacity_mbps, abs=0.001)


def test_a_wild_value_is_named_by_its_line_and_column(tmp_path):
    (tmp_path / "log.csv").write_bytes(example("one_wild_value.csv"))
    run = run_backhaul(["calibrate", "--trace", "log.csv", "--unit", "snr_db"], tmp_path)
    assert run.returncode != 0
    assert "2047 (line 42, column 'b')" in run.stderr.splitlines()[-1]
    assert "set --missing to it" in run.stderr
    assert "units" not in run.stderr


def test_evaluate_writes_what_a_job_gives(backhaul, server, tmp_path):
    table = backhaul("evaluate --slots 2e4 --seed 5 --sweep-d0-m 50,500 -o a.csv -o a.json -o a.png -o a.SVG").out
    points = server.result(server.post("/evaluations", {"slots": 20000, "seed": 5, "sweep": {"d0_m": [50, 500]}}))
    assert json.loads((tmp_path / "a.json").read_text())["points"] == points
    assert table.splitlines()[-1].endswith(f"{points[-1]['gain_percent']:+.1f}%")
    assert [row["d0_m"] for row in csv.DictReader((tmp_path / "a.csv").read_text().splitlines())] == ["50.0", "500.0"]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "d0 (m)" in (tmp_path / "a.SVG").read_text("utf-8")


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize(
    ("sweep", "label"),
    [
        ("", "Cooperation"),
        ("--sweep-limit-bits 4e5,8e5 --adaptive", "Buffer limit (bits)"),
        (
            f"--sweep-d0-m {','.join(map(str, range(50, 61)))} --sweep-tx-power-dbm {','.join(map(str, range(12)))}",
            "10 of 11",
        ),
    ],
)
def test_every_shape_of_sweep_has_a_plot(backhaul, tmp_path, sweep, label):
    backhaul(f"evaluate --slots 2000 {sweep} -o plot.svg")
    assert label in (tmp_path / "plot.svg").read_text("utf-8")


@pytest.mark.slow(but_first=3)
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "COMMAND"),
        ("calibrate --distance-m 1,x,3", "--distance-m: 'x' is not a number"),
        ("calibrate --distance-m 100,1000", "--distance-m: give three numbers"),
        ("calibrate --limit-bits nan", "--limit-bits: Must be a finite number"),
        ("calibrate --fading rician", "rician:K_DB"),
        ("calibrate --adaptive", "--adaptive: An adaptive policy"),
        ("calibrate --unit gain", "--unit: This describes a trace file"),
        ("calibrate --trace log.csv", "--unit: Say what"),
        ("calibrate --trace log.csv --unit gain --columns a,b,z", "--columns: "),
        ("calibrate --trace absent.csv --unit gain", "absent.csv: No such file"),
        ("calibrate log.csv", "use --trace"),
        ("evaluate -o plot.pdf", "--output"),
        ("evaluate -o absent/plot.png", "folder that exists"),
    ],
)
def test_a_mistake_is_one_line_and_a_failure(tmp_path, line, words):
    (tmp_path / "log.csv").write_text("a,b,c\n1,2,3\n")
    run = run_backhaul(line.split(), tmp_path)
    assert (run.returncode != 0, run.stdout, run.stderr.count("\n")) == (True, "", 1)
    assert words in run.stderr


@pytest.mark.parametrize("command", ["", "serve", "calibrate", "evaluate", "figures"])
def test_help_has_examples_and_loads_nothing_heavy(command):
    line = [sys.executable, "-X", "importtime", "-m", "backhaul", *command.split(), "--help"]
    run = subprocess.run(line, capture_output=True, text=True, check=True)
    assert f"backhaul {command}" in run.stdout.partition("examples:")[2]
    assert not [name for name in ("numpy", "pydantic", "sqlalchemy") if name in run.stderr]


def test_hardware_prints_what_each_piece_buys(backhaul, tmp_path):
    (tmp_path / "request.json").write_text('{"modem": {}, "band": {"subbands": 4}, "carrier": "nr-40mhz"}')
    line = "hardware request.json --mean-snr-db 35,12,-12 --fading none --shares 1,1 --spacing-khz 15 --tdd U"
    table, rows = backhaul(line).out, json.loads(backhaul(line + " --json").out)["rows"]
    assert "216 blocks at 15 kHz, U, 3 pilot symbols" in table
    for row, printed in zip(rows, table.splitlines()[-4:], strict=True):
        assert printed.split()[-4:-1] == [
            f"{row['capacity_mbps']:.3f}",
            f"{row['ordinary_macro_mbps']:.3f}",
            f"{row['added_percent']:+z.1f}%",
        ]
    assert rows[1]["gain_percent"] > 100
