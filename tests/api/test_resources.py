"""Calibrations and traces as stored objects, on both databases."""

import io

import numpy as np
import pytest

from tests.readers.samples import example
from tests.support import oracles

SLOT = {"csi": {"snr_db": [44, 14, 14]}}


def test_calibrations(serve, database_url):
    server = serve(database_url=database_url, max_calibrations=3)
    first = server.post("/calibrate", {})
    spelt_out = {"radio": {"bandwidth_mhz": 20.0}, "channel": {"geometry": {}, "fading": {"model": "rayleigh"}}}
    assert server.post("/calibrate", spelt_out) == first == server.get(f"/calibrations/{first['id']}")
    assert server.post("/calibrate/preview", {"radio": {"slot_ms": 9}})["mu"] == first["mu"]

    ids = [first["id"], *(server.post("/calibrate", {"radio": {"slot_ms": ms}})["id"] for ms in (2, 3))]
    page = server.get("/calibrations?limit=2")
    rest = server.get(f"/calibrations?limit=2&after={page['next']}")
    assert [item["id"] for item in page["items"] + rest["items"]] == ids[::-1]
    assert rest["next"] is None

    full = server.http.post("/calibrate", json={"radio": {"slot_ms": 4}})
    assert (full.status_code, "BACKHAUL_MAX_CALIBRATIONS" in full.text) == (429, True)
    assert server.post("/calibrate", {}) == first
    assert server.http.delete(f"/calibrations/{first['id']}").status_code == 204
    assert server.http.post("/select-mode", json={**SLOT, "calibration_id": first["id"]}).status_code == 404
    assert server.http.get("/calibrations/%00").status_code == 404
    assert server.post("/calibrate", {}) == first


def test_a_preview_of_a_file_stores_nothing(server):
    stored = server.get("/traces")
    preview = server.http.post("/traces/preview", content=example("openpyxl.xlsx")).json()
    assert [column["name"] for column in preview["columns"]] == ["time", "a", "b", "c"]
    assert (preview["rows"][1][0], preview["links"]) == ("2026-05-01 08:00:01", [1, 2, 3])
    assert server.http.post("/traces/preview", content=b"no numbers").status_code == 422
    assert server.get("/traces") == stored


def test_traces(serve, database_url):
    server = serve(database_url=database_url, max_traces=2)
    gain_db = oracles.rayleigh_db(np.random.default_rng(1), [-70, -100, -100], 500).round(3)
    lines = ["time;A;B;C", "12:00;-999;-90;-90", *(f"12:01;{a};{b};{c}".replace(".", ",") for a, b, c in gain_db)]
    query = {"unit": "gain_db", "columns": "a,b,c", "missing": "-999", "offset_db": "-5,-5,-5"}
    reply = server.http.post("/traces", params=query, content="\r\n".join(lines).encode("utf-16"))
    trace = reply.json()
    assert (reply.status_code, trace["rows"], trace["rows_dropped"], trace["warnings"]) == (201, 500, 1, [])
    assert trace["mean_db"] == pytest.approx(10 * np.log10(oracles.linear(gain_db - 5).mean(axis=0)))
    assert server.get(reply.headers["location"]) == trace == server.get("/traces")["items"][0]

    by_id = {"channel": {"trace_id": trace["id"]}}
    calibration = server.post("/calibrate", by_id)
    inline = server.post("/calibrate", {"channel": {"trace": {"gain_db": (gain_db - 5).tolist()}}})
    assert calibration["capacity_mbps"] == pytest.approx(inline["capacity_mbps"])

    array = io.BytesIO()
    np.save(array, gain_db.T)
    assert server.http.post("/traces?unit=gain_db&missing=-", content=array.getvalue()).json()["rows"] == 500
    assert server.http.post("/traces?unit=snr_db", content=array.getvalue()).status_code == 429

    job = server.post("/evaluations", {**by_id, "slots": 500})
    assert server.http.delete(f"/traces/{trace['id']}").status_code == 204
    assert server.post("/select-mode", {**SLOT, "calibration_id": calibration["id"]})["mu"] == calibration["mu"]
    assert server.result(job)[0]["predicted_capacity_mbps"] == calibration["capacity_mbps"]
