"""Metrics, logs and request ids, with several workers."""

import time

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from backhaul import __version__
from tests.support.forked import ForkedServer
from tests.support.server import until

SLOT = {"csi": {"snr_db": [44, 14, 2]}}


@pytest.fixture(scope="module")
def workers(tmp_path_factory):
    with ForkedServer(tmp_path_factory.mktemp("workers"), ["--workers", "2"]) as server:
        yield server


def connection_to_each_worker(server):
    """A worker's request ids share a prefix."""
    found = {}

    def look():
        client = httpx.Client(base_url=server.url, limits=httpx.Limits(keepalive_expiry=100))
        if found.setdefault(client.get("/health/live").headers["x-request-id"].split("-")[0], client) is not client:
            client.close()
        return len(found) == 2

    until(look, every_s=0)
    return list(found.values())


@pytest.fixture
def each(workers):
    first, second = connection_to_each_worker(workers)
    yield first, second
    first.close()
    second.close()


def scrape(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {(s.name, *(s.labels[name] for name in sorted(s.labels))): s.value for f in families for s in f.samples}


@pytest.mark.slow
def test_metrics_add_up_over_workers_and_no_label_follows_the_input(workers, each):
    before = scrape(each[0])
    for number in range(30):
        client = each[number % 2]
        client.post("/select-mode", json={**SLOT, "mu": 0.9})
        client.post("/select-mode", json={**SLOT, "mu": 2})
        client.get(f"/nothing-{number}")
        client.get(f"/calibrations/unknown-{number}")
    each[0].post("/select-mode/batch", json={"csi": {"snr_db": [[44, 2, 14]] * 5}, "mu": 0.9})
    each[1].post("/calibrate", json={"radio": {"slot_ms": 0.25}})
    workers.result(workers.post("/evaluations", {"slots": 1000}))

    for after in map(scrape, each):
        rise = {key: value - before.get(key, 0) for key, value in after.items()}
        assert rise["backhaul_decisions_total", "1", "http"] == 30
        assert rise["backhaul_decisions_total", "2", "batch"] == 5
        assert (rise["backhaul_errors_total", "422"], rise["backhaul_errors_total", "404"]) == (30, 60)
        assert rise["backhaul_request_duration_seconds_count", "/select-mode"] == 60
        assert rise["backhaul_calibration_duration_seconds_count", "false"] == 1
        assert rise["backhaul_evaluations", "succeeded"] == 1
        assert after["backhaul_build_info", __version__] == after["backhaul_store_up",] == 1
        assert not [key for key in after if "nothing" in str(key) or "unknown" in str(key)]
        bounds = {float(key[1]) for key in after if key[0] == "backhaul_request_duration_seconds_bucket"}
        assert sum(bound < 1e-3 for bound in bounds) >= 6
    assert [entry["message"] for entry in workers.logs()].count("Evaluation started") == 1


@pytest.mark.slow
def test_a_deleted_calibration_stops_answering_on_every_worker(workers, each):
    asked = {**SLOT, "calibration_id": each[0].post("/calibrate", json={}).json()["id"]}
    assert [client.post("/select-mode", json=asked).status_code for client in each] == [200, 200]
    each[0].delete(f"/calibrations/{asked['calibration_id']}")
    assert each[0].post("/select-mode", json=asked).status_code == 404
    time.sleep(2)  # The stated time.
    assert each[1].post("/select-mode", json=asked).status_code == 404


def test_request_ids_reach_replies_problems_and_logs_and_slots_leave_no_line(workers):
    time.sleep(1)  # Refusals are logged at a limited rate.
    refused = workers.http.post("/select-mode", json={}, headers={"X-Request-ID": "trace:42"})
    assert refused.headers["x-request-id"] == refused.json()["request_id"] == "trace:42"
    until(
        lambda: [
            entry for entry in workers.logs() if (entry.get("request_id"), entry.get("status")) == ("trace:42", 422)
        ]
    )

    lines = len(workers.logs())
    replies = [workers.http.post("/select-mode", json={**SLOT, "mu": 0.9}) for _ in range(50)]
    assert len({reply.headers["x-request-id"] for reply in replies}) == 50
    assert len(workers.logs()) == lines

    hostile = workers.http.get("/a%0A%22b", headers={"X-Request-ID": 'x", "level": "error'})
    assert "error" not in hostile.headers["x-request-id"]
    until(lambda: [entry for entry in workers.logs() if entry.get("path") == '/a\n"b'])


def test_the_version(workers):
    assert workers.get("/version") == {"version": __version__}
