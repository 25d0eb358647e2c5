"""A calibration that takes longer than its callers will wait."""

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from unittest import mock

import httpx
import pytest

import backhaul
from backhaul.api.offload import shared_work
from backhaul.api.offload.quotas import Quota
from backhaul.api.offload.shared_work import SharedWork
from backhaul_client import Client
from tests.api.test_exhaustion import fresh, metric
from tests.support.daemons import frozen
from tests.support.server import both_workers, is_alive, until

BRIEF = {"modem": {}, "buffer": {"limit_bits": 400_000}}
HEAVY = BRIEF | {"reports": {"error_db": 1}}
HEAVIER = HEAVY | {"band": {"subbands": 32}, "channel": {"delay_spread_ns": 300, "doppler_hz": 10}}
COMPUTED = 'backhaul_calibration_duration_seconds_count{buffered="true"}'
LINES = {"Accept": "application/x-ndjson"}


@pytest.mark.slow
def test_the_same_request_made_at_once_is_computed_once_among_all_workers(serve):
    server = serve("--workers", "2")
    both_workers(server)
    with ThreadPoolExecutor(10) as threads:
        replies = list(threads.map(lambda _: fresh(server, "POST", "/calibrate", json=HEAVY).json(), range(10)))
    assert replies == [server.get(f"/calibrations/{replies[0]['id']}")] * 10
    assert metric(server, COMPUTED) == 1


@pytest.mark.slow
def test_a_retry_finds_its_work_further_on(serve):
    server = serve()
    with Client(server.url, timeout_s=0.3, retries=100) as impatient:
        assert impatient.calibrate(**HEAVY).capacity_mbps == pytest.approx(backhaul.calibrate(**HEAVY).capacity_mbps)
    assert metric(server, COMPUTED) == 1


def test_by_default_the_client_waits_minutes_for_a_calibration_and_not_for_a_slot():
    def refuse(request):
        waits_s[request.url.path] = request.extensions["timeout"]["read"]
        return httpx.Response(422)

    for options, expected_s in (({}, (900, 30)), ({"timeout_s": 5}, (5, 5))):
        waits_s = {}
        with Client(transport=httpx.MockTransport(refuse), **options) as client:
            for call in (client.calibrate, lambda: client.select_mode(mu=0.9, snr_db=[1, 2, 3])):
                with pytest.raises(Exception, match="422"):
                    call()
        assert (waits_s["/calibrate"], waits_s["/select-mode"]) == expected_s


@pytest.mark.slow
def test_a_long_preview_tells_its_progress_to_those_who_ask(server):
    reply = server.http.post("/calibrate/preview", json=HEAVY | {"shares": [2, 1]}, headers=LINES)
    *progress, last = map(json.loads, reply.text.splitlines())
    fractions = [line["progress"] for line in progress]
    assert fractions == sorted(fractions)
    assert fractions[0] < fractions[-1] < 1
    assert last["cell_throughput_mbps"][0] == pytest.approx(2 * last["cell_throughput_mbps"][1])


@pytest.mark.slow
def test_a_refusal_that_comes_late_is_the_last_line(serve):
    server, body = serve(), {"buffer": {"mean_delay_slots": 0.5}}
    server.http.post("/calibrate/preview", json=body)  # A helper is now ready.
    with ExitStack() as thaw:
        thaw.enter_context(frozen(*server.background()))
        with server.http.stream("POST", "/calibrate/preview", json=body, headers=LINES) as reply:
            thaw.close()
            *_, last = reply.iter_lines()
    assert json.loads(last)["invalid_params"][0]["param"] == "/buffer/mean_delay_slots"


@pytest.mark.slow
def test_work_stops_when_its_caller_leaves(serve):
    server = serve()
    stored = server.post("/calibrate", BRIEF)  # A helper is now ready.
    helpers = server.background()
    with pytest.raises(httpx.ReadTimeout):
        server.http.post("/calibrate", json=HEAVIER | {"shares": [1, 1]}, timeout=0.3)
    until(lambda: metric(server, COMPUTED) == 2)
    assert [each["id"] for each in server.get("/calibrations")["items"]] == [stored["id"]]
    assert all(map(is_alive, helpers))
    assert not [entry for entry in server.logs() if entry["level"] == "error"]


@pytest.mark.slow
def test_abandoned_previews_give_way_and_cost_no_helper(serve):
    server = serve()
    with ThreadPoolExecutor(2) as threads:  # Both helpers are then ready.
        list(threads.map(lambda share: server.post("/calibrate/preview", BRIEF | {"shares": [share, 1]}), (1, 2)))
    helpers, ended_before = server.background(), metric(server, COMPUTED)
    for share in range(1, 7):
        with pytest.raises(httpx.ReadTimeout):
            server.http.post("/calibrate/preview", json=HEAVIER | {"shares": [share, 1]}, timeout=0.3)
    assert server.post("/calibrate/preview", {"shares": [3, 1]})["capacity_mbps"] > 0
    until(lambda: metric(server, COMPUTED) == ended_before + 6)
    assert all(map(is_alive, helpers))


def test_abandoned_work_lingers_only_while_nothing_waits_for_a_helper():
    class Queue:
        is_awaited = False

        def are_awaited(self, _):
            return self.is_awaited

    async def abandon():
        queue, quota = Queue(), Quota("computations", 4, 0)
        with SharedWork(quota, queue).joining("key", lambda _: asyncio.sleep(600)) as work:
            pass
        await asyncio.sleep(0.1)
        assert (work.goes_on_from(0.5), quota.taken_places) == (True, 1)
        queue.is_awaited = True
        await asyncio.wait([work.task], timeout=60)
        assert (work.goes_on_from(0.6), work.task.cancelled(), quota.taken_places) == (False, True, 0)

    with mock.patch.object(shared_work, "GRACE_S", 600):
        asyncio.run(abandon())


def test_work_ends_with_a_caller_who_will_not_return():
    async def abandon():
        quota = Quota("computations", 4, 0)
        with SharedWork(quota, mock.Mock(are_awaited=lambda _: False)).joining(
            "key", lambda _: asyncio.sleep(600), may_return=False
        ) as work:
            pass
        await asyncio.wait([work.task], timeout=60)
        assert (work.task.cancelled(), quota.taken_places) == (True, 0)

    with mock.patch.object(shared_work, "GRACE_S", 600):
        asyncio.run(abandon())
