"""Bad input gets a problem document that names the field."""

import json

import pytest

JSON = {"Content-Type": "application/json"}
SLOT = '"csi": {"snr_db": [44, 14, 14]}'


def problem(reply, status):
    assert (reply.status_code, reply.headers["content-type"]) == (status, "application/problem+json"), reply.text
    document = reply.json()
    assert (document["status"], document["request_id"]) == (status, reply.headers["x-request-id"])
    assert document["detail"]
    return document


def csi(text):
    return "/select-mode", f'{{"mu": 0.9, "csi": {text}}}'


def slot(text):
    return "/select-mode", f"{{{SLOT}, {text}}}"


def channel(text):
    return "/calibrate", f'{{"channel": {text}}}'


INVALID = [
    (*csi('{"gain": [1e-9, NaN, 1e-9]}'), "/csi/gain/1", "finite"),
    (*csi('{"snr_db": [1e999, 1, 1]}'), "/csi/snr_db/0", "finite"),
    (*csi('{"snr_db": [1, 1, -Infinity]}'), "/csi/snr_db/2", "finite"),
    (*csi(f'{{"snr_db": [1, 1, {"9" * 400}]}}'), "/csi/snr_db/2", "number"),
    (*csi('{"gain": [true, 0, 0]}'), "/csi/gain/0", "number"),
    (*csi('{"gain": ["1e-9", 0, 0]}'), "/csi/gain/0", "number"),
    (*csi('{"gain": [0, -1e-9, 0]}'), "/csi/gain/1", "at least 0"),
    (*csi('{"gain": [0, 0]}'), "/csi/gain/2", "too short"),
    (*csi('{"gain": [0, 0, 0, 0]}'), "/csi/gain", "at most 3"),
    (*csi('{"h": [[0, 0], [0, null], [0, 0]]}'), "/csi/h/1/1", "number"),
    (*csi('{"gain": [0, 0, 0], "snr_db": [0, 0, 0]}'), "/csi", "gain and snr_db"),
    (*csi("{}"), "/csi", "exactly one"),
    (*csi('{"snr_dB": [0, 0, 0]}'), "/csi/snr_dB", "Did you mean snr_db?"),
    (*csi('{"snr_db": [0, 150.1, 0]}'), "/csi/snr_db/1", "150 dB"),
    (*csi('{"gain": [1e308, 0, 0]}'), "/csi/gain/0", "150 dB"),
    (*csi('{"h": [[0, 0], [0, 0], [1e200, 1e200]]}'), "/csi/h/2", "150 dB"),
    (*csi('{"snr_db": [145, 0, 0]}, "radio": {"tx_power_dbm": [10, 20]}'), "/csi/snr_db/0", "155.0 dB"),
    (*slot('"mu": 0.49'), "/mu", "0.5"),
    (*slot('"mu": 0.9, "calibration_id": "a"'), "/mu", "exactly one"),
    (*slot('"slot": 1'), "/mu", "exactly one"),
    (*slot('"calibration_id": "a", "radio": {}'), "/radio", "its own"),
    (*slot('"mu": 0.9, "slot": 1.5'), "/slot", "integer"),
    (*slot('"mu": 0.9, "state": {"backlog_bits": [-1, 0]}'), "/state/backlog_bits/0", "0"),
    (*slot('"mu": 0.9, "radio": {"tx_power_dbm": ["23", 23]}'), "/radio/tx_power_dbm/0", "number"),
    (*slot('"mu": 0.9, "a/b~": 1'), "/a~1b~0", "Unknown"),
    (*slot('"mu": 0.9, "bandwidth_mhz": 1'), "/bandwidth_mhz", "Use calibration_id, mu, radio, state, slot, busy"),
    ("/calibrate", '{"buffer": {"limit": 1}}', "/buffer/limit", "Did you mean limit_bits?"),
    (*channel('{"fading": {"model": "nakagami", "m": 2, "sigma": 1}}'), "/channel/fading/sigma", "sigma_db"),
    ("/traces?unit=gain&missing=1&missing=2", "1,2,3", "missing", "once"),
    ("/traces?unit=snr_db&columns=0,1,2", "44,14,241,9,1545,1,3", "file", "--data-binary"),
    ("/select-mode", "[]", "", "object"),
    ("/select-mode/batch", '{"mu": 0.9, "csi": {"gain": []}}', "/csi/gain", "at least 1"),
    ("/select-mode/batch", '{"mu": 0.9, "csi": {"snr_db": [[1, 1, 1], [1, 1, 200]]}}', "/csi/snr_db/1/2", "150 dB"),
    (*channel('{"geometry": {}, "mean_snr_db": [1, 1, 1]}'), "/channel", "geometry and mean_snr_db"),
    (*channel('{"geometry": {"distance_m": [0, 1, 1]}}'), "/channel/geometry/distance_m/0", "0.01"),
    (*channel('{"geometry": {"distance_m": [0.01, 9, 9]}}'), "/channel/geometry/distance_m/0", "150 dB"),
    (*channel('{"mean_gain_db": [44, 14, 14]}'), "/channel/mean_gain_db/0", "150 dB"),
    (*channel('{"fading": {"model": "rice"}}'), "/channel/fading", "rician"),
    (*channel('{"fading": {"model": "rayleigh", "k_db": 3}}'), "/channel/fading/k_db", "Unknown"),
    (*channel('{"fading": [{"model": "none"}, {"model": "nakagami"}, 3]}'), "/channel/fading/1/m", "required"),
    (*channel('{"fading": {"model": "nakagami", "m": 2}, "doppler_hz": 5}'), "/channel/doppler_hz", "Nakagami"),
    (*channel('{"fading": {"model": "none"}, "doppler_hz": 5}'), "/channel/doppler_hz", "needs a Rayleigh"),
    (*channel('{"doppler_hz": 1e9}'), "/channel/doppler_hz", "50000 Hz"),
    (*channel('{"trace": {"snr_db": [[1, 1, 1]]}, "doppler_hz": 5}'), "/channel/doppler_hz", "trace"),
    (*channel('{"trace_id": "a", "fading": {"model": "none"}}'), "/channel/fading", "trace"),
    (*channel('{"trace": {"gain": [[1e300, 1, 1]]}}'), "/channel/trace", "150 dB"),
    ("/calibrate", '{"adaptive": true}', "/adaptive", "needs one"),
    ("/calibrate", '{"buffer": {}}', "/buffer", "limit_bits"),
    ("/evaluations", '{"slots": 1.1e10}', "/slots", "10,000,000,000"),
    ("/evaluations", '{"sweep": {"d0_m": [100, 0.01]}}', "/sweep/d0_m", "150 dB"),
    ("/evaluations", '{"channel": {"mean_snr_db": [1, 1, 1]}, "sweep": {"d0_m": [1]}}', "/sweep/d0_m", "no effect"),
    (
        "/evaluations",
        '{"channel": {"trace": {"snr_db": [[1, 1, 1]]}}, "sweep": {"tx_power_dbm": [1]}}',
        "/sweep/tx_power_dbm",
        "no effect",
    ),
    ("/evaluations", json.dumps({"sweep": {"d0_m": [9] * 51, "tx_power_dbm": [9] * 50}}), "/sweep", "2,550 points"),
    ("/traces?unit=watts", "1,2,3", "unit", "gain_db"),
    ("/traces?unit=gain&colums=a,b,c", "1,2,3", "colums", "Unknown"),
    ("/traces?unit=gain&offset_db=1,2", "1,2,3", "offset_db", "three"),
    ("/traces?unit=gain&offset_db=1,2,nan", "1,2,3", "offset_db", "three"),
    ("/traces?unit=gain&missing=gone", "1,2,3", "missing", "number"),
]


@pytest.mark.parametrize(("path", "body", "param", "cause"), INVALID, ids=lambda text: text[:40])
def test_invalid_input(server, path, body, param, cause):
    first = problem(server.http.post(path, content=body, headers=JSON), 422)["invalid_params"][0]
    assert first["param"] == param
    assert cause in first["reason"]


@pytest.mark.parametrize("path", ["/select-mode", "/select-mode/batch", "/calibrate", "/evaluations"])
@pytest.mark.parametrize(
    "body", [b"", b'{"mu": ', b"\xff\xfe", b'{"mu": "\\ud800"}', b"[" * 30_000 + b"]" * 30_000], ids=len
)
def test_broken_or_deeply_nested_json(server, path, body):
    assert "JSON" in problem(server.http.post(path, content=body, headers=JSON), 400)["detail"]


@pytest.mark.parametrize("headers", [{}, {"Content-Type": "application/x-www-form-urlencoded"}])
@pytest.mark.parametrize("path", ["/select-mode", "/calibrate"])
def test_no_json_type(server, path, headers):
    assert "application/json" in problem(server.http.post(path, content="{}", headers=headers), 415)["detail"]


def test_a_charset_and_a_byte_order_mark_are_no_fault(server):
    headers = {"Content-Type": "Application/JSON; charset=utf-8"}
    assert server.http.post("/select-mode", content=f'\ufeff{{{SLOT}, "mu": 0.9}}', headers=headers).is_success


@pytest.mark.parametrize("id", ["unknown", "%00", "%F0%9F%93%A1", "x" * 500], ids=len)
@pytest.mark.parametrize("collection", ["calibrations", "traces", "evaluations"])
def test_unknown_ids(server, collection, id):
    assert collection[:-1] in problem(server.http.get(f"/{collection}/{id}"), 404)["detail"]
    problem(server.http.delete(f"/{collection}/{id}"), 404)


def test_unknown_references_routes_and_methods(server):
    problem(server.http.post("/select-mode", json={"csi": {"gain": [0, 0, 0]}, "calibration_id": "\0"}), 404)
    problem(server.http.post("/calibrate", json={"channel": {"trace_id": "unknown"}}), 404)
    problem(server.http.get("/nothing"), 404)
    problem(server.http.get("/static/nothing"), 404)
    problem(server.http.get("/select-mode"), 405)


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/select-mode", {"mu": 0.9, "csi": {"gain": [0.9, 1.1, 0.3]}}),
        ("/select-mode/batch", {"mu": 0.9, "csi": {"snr_db": [[1, 1, 1], [1, 90.5, 1]]}}),
        ("/calibrate", {"channel": {"mean_snr_db": [150, 14, 14]}}),
    ],
)
def test_a_warning_above_90_db(server, path, body):
    assert "normalised gain" in server.post(path, body)["warnings"][0]


def test_a_warning_for_gains_given_as_snrs(server):
    assert "below -30 dB" in server.post("/calibrate", {"channel": {"mean_snr_db": [-75, -105, -105]}})["warnings"][0]
