"""The command line speaks of flags, lets them win over a file, and says when one does nothing."""

import json
import re
from functools import reduce
from pathlib import Path

import pytest

from backhaul.cli.arguments import parse_arguments
from backhaul.cli.flags import FLAG_AT
from backhaul.cli.inputs import read_inputs
from backhaul.schemas.calibration import CalibrateRequest
from backhaul.schemas.evaluation import EvaluationRequest
from tests.readers.samples import example

GEOMETRY = {"channel": {"geometry": {"distance_m": [80, 900, 950]}, "fading": {"model": "rician", "k_db": 3}}}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("geometry.json").write_text(json.dumps(GEOMETRY))
    Path("snr.json").write_text('{"channel": {"mean_snr_db": [9, 9, 9]}, "radio": {"noise_figure_db": 7}}')
    Path("steps.json").write_text('{"modem": {"steps": [{"bits_per_symbol": 1, "snr_db": 3}]}}')
    Path("table.json").write_text('{"modem": {"table": "nr-64qam", "gap_db": 2, "evm_db": -35}}')
    Path("wrong.json").write_text('{"radio": {"slot_ms": -1}}')
    Path("plan.json").write_text('{"groups": [], "headroom": {}}')
    Path("log.csv").write_bytes(example("a_row_for_each_link.csv"))
    Path("odd.csv").write_text("/slots,set unit to,c,d\n1,2,3,4\n5,3,1,2\n")


def inputs(line):
    model = EvaluationRequest if line.startswith("evaluate") else CalibrateRequest
    return read_inputs(model, parse_arguments(line.split()))


LOG = "--trace log.csv --unit snr_db --link link_id --value snr_db --columns 1,2,3"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("calibrate --distance-m 80,900", "--distance-m: give three numbers .* '80,900' has 2"),
        ("calibrate --distance-m 80,-9,900", "value 2 of --distance-m: Must be at least 0.01"),
        ("calibrate --distance-m 0.08,0.9,0.95", "value 1 of --distance-m: .* metres, not kilometres"),
        ("calibrate --distance-km 1,2,3", "did you mean --distance-m"),
        ("calibrate --carrier-ghz 3.5GHz", "--carrier-ghz: '3.5GHz' is not a number"),
        ("calibrate --carrier-ghz", "--carrier-ghz: give it a value"),
        ("calibrate --tx-power-dbm 200", "backhaul: --tx-power-dbm: Must be at most 100.$"),
        ("calibrate --doppler-hz 0", "--doppler-hz: For a static channel, .* set --fading to none"),
        ("calibrate --distance-m 1,2,3 --mean-snr-db 1,2,3", "--distance-m: This and --mean-snr-db each"),
        ("calibrate --age-slots 2", "--age-slots: .* Add --modem nr-256qam"),
        ("calibrate --age-slots 2 --modem nr-64qam", "--age-slots: .* --doppler-hz"),
        ("calibrate --modem-steps 2:5,1:8", "value 2 of --modem-steps: 1 is out of order"),
        ("calibrate --modem qam", "--modem: Must be nr-256qam, nr-64qam or nr-64qam-low"),
        ("calibrate --trace log.csv --unit snr_db", "set --link to 'link_id', --value to .* --columns to three"),
        ("evaluate --packet-bits 100", "--traffic-mbps: This is required"),
        ("evaluate --sweep-age-slots 1,2", "--sweep-age-slots: .* Add --modem"),
        ("calibrate plan.json", "plan.json is a whole plan"),
        ("plan log.csv --macro Water tower", "'tower' belongs to no flag; .* in quotes"),
        ("plan --example --antenna-gain-dbi 5,5,999", "value 3 of --antenna-gain-dbi: Must be at most 100"),
        ("serve --port x", "--port: must be a whole number"),
    ],
)
def test_a_refusal_names_flags(backhaul, capsys, line, words):
    with pytest.raises(SystemExit) as stop:
        backhaul(line)
    message = capsys.readouterr().err or stop.value.code
    assert re.search(words, message)
    assert not re.search(r" /\w|Input should|argument", message)


@pytest.mark.parametrize(
    ("line", "words"),
    [("calibrate wrong.json", "/radio/slot_ms: Must be"), ("calibrate --trace odd.csv --unit gain", "'set unit to'")],
)
def test_what_a_file_holds_keeps_its_own_name(backhaul, line, words):
    with pytest.raises(SystemExit, match=words):
        backhaul(line)


@pytest.mark.parametrize("typed", ["80 900 950", "80, 900, 950", "80 , 900,950"])
def test_a_list_may_have_spaces(typed):
    assert inputs(f"calibrate --distance-m {typed} snr.json").request.channel.geometry.distance_m == (80, 900, 950)


@pytest.mark.parametrize(
    ("line", "section", "kept"),
    [
        ("geometry.json --mean-snr-db 9,9,9", "channel", {"mean_snr_db", "fading"}),
        (f"geometry.json {LOG}", "channel", {"trace_id"}),
        ("snr.json --distance-m 50,900,900", "channel", {"geometry"}),
        ("steps.json --modem nr-64qam", "modem", {"table"}),
        ("table.json --modem-steps 1:3", "modem", {"steps", "evm_db"}),
    ],
)
def test_flags_win_over_what_they_replace_in_a_file(line, section, kept):
    assert inputs(f"calibrate {line}").request.essentials()[section].keys() == kept


@pytest.mark.parametrize(
    ("line", "idle"),
    [
        ("calibrate --mean-snr-db 9,9,9 --tx-power-dbm 23 --carrier-ghz 28", ["--carrier-ghz", "--tx-power-dbm"]),
        (f"calibrate {LOG} --noise-figure-db 9", ["--noise-figure-db"]),
        ("calibrate snr.json", ["/radio/noise_figure_db"]),
        ("calibrate --slot-ms 2 --modem nr-64qam --feedback-slots 9", ["--feedback-slots", "--slot-ms"]),
        ("evaluate --limit-bits 9 --sweep-limit-bits 1,2 --fading none --seed 1", ["--limit-bits", "--seed"]),
        ("calibrate --mean-gain-db -70,-99,-99 --tx-power-dbm 30 --slot-ms 2 --limit-bits 9", []),
        ("evaluate --modem nr-64qam --feedback-slots 9 --sweep-phase-error-deg 9 --fading none --seed 1", []),
    ],
)
def test_a_flag_that_has_no_effect_gets_a_warning(line, idle):
    asked = inputs(line)
    warnings = map(asked.flag_names.text, asked.warnings)
    assert [warning.split()[0] for warning in warnings if "has no effect" in warning] == idle


def test_warnings_name_flags_and_reach_the_csv(backhaul):
    printed = backhaul("evaluate --doppler-hz 972 --slots 1e3 -o a.csv").err
    assert "set --modem and --age-slots" in printed
    assert "set --modem and --age-slots" in Path("a.csv").read_text()


def test_the_table_shows_the_defaults_that_were_used(backhaul):
    assert (
        "28 GHz, exponent 3.5 from 5 m, antennas 5, 5, 10 dBi"
        in backhaul("calibrate --carrier-ghz 28 --reference-distance-m 5").out
    )


@pytest.mark.parametrize("flag", [flag for flag in FLAG_AT.values() if flag.default], ids=lambda flag: flag.name)
def test_the_defaults_in_help_and_in_the_manual_are_the_real_ones(flag):
    body = '{"channel": {"geometry": {}}, "modem": {}, "band": {}, "carrier": {}, "traffic": {"mean_mbps": [1, 1]}}'
    defaults = EvaluationRequest.model_validate_json(body).model_dump(mode="json")
    assert flag.type(flag.default) == reduce(dict.get, flag.pointer.split("/")[1:], defaults)
    assert f"| `{flag.name}` | {flag.default} |" in (Path(__file__).parents[2] / "docs" / "cli.md").read_text("utf-8")
