"""A scheduled plan's slots from a real service: by POST, on the stream, and through the client."""

import base64
import json
import zlib

import httpx
import numpy as np
import pytest
from websockets.sync.client import connect as open_stream

from backhaul_client import ApiError, Client
from tests.network.towns import town
from tests.support.macro.controller import Controller
from tests.support.macro.networks import hamlet
from tests.support.macro.radio import Radio
from tests.support.server import until

BODY = hamlet(antennas=2, layers=2)
RADIO = Radio(BODY, 1)
H = RADIO.reports[0].astype("<c8")
AS_LISTS = H[..., None].view("<f4").tolist()


def submitted(server, body=BODY):
    with Client(server.url, api_key=server.key, timeout_s=600) as client:
        job = client.submit_plan(**body)
        return job.id, client.wait_for_plan(job)


@pytest.fixture(scope="module")
def job(server):
    return submitted(server)


def test_a_plans_request_can_be_changed_and_sent_again(server, job):
    with Client(server.url, api_key=server.key) as client:
        request = client.get_plan_request(job[0])
    _, plan = submitted(server, request | {"max_group_cells": 1, "title": "No groups", "notes": ["From the last."]})
    assert (plan.title, plan.warnings[0]) == ("No groups", "From the last.")
    assert (plan.cells[0], len(plan.unserved), len(job[1].unserved)) == (job[1].cells[0], 1, 0)  # One needs a relay.


def test_every_form_and_way_gives_the_same_reply(server, job):
    path = f"/plans/{job[0]}/grants"
    first = server.post(path, {"state": ""})
    slot = {"state": first["state"], "feedback": [{"receipt": first["receipt"], "lost": [0]}], "slot": 7}
    reply = server.post(path, slot | {"csi": {"h": AS_LISTS}})
    binary = slot | {"csi": {"h_base64": base64.b64encode(H.tobytes()).decode()}}
    with open_stream(f"ws{server.url[4:]}{path}/stream") as stream:
        stream.send('{"waiting_bits": [1]}')
        stream.send(json.dumps(binary))
        assert json.loads(stream.recv())["invalid_params"][0]["param"] == "/waiting_bits"
        assert json.loads(stream.recv()) == server.post(path, binary) == reply
    assert (reply["slot"], "warnings" in reply) == (7, False)
    assert all(np.shape(grant["phase_rad"]) == (len(grant["senders"]), 17) for grant in reply["grants"])
    assert "There is no state" in server.post(path, {})["warnings"][0]
    assert "scheduler" not in server.get(f"/plans/{job[0]}/result")
    assert 'backhaul_decisions_total{mode="macro",via="stream"}' in server.http.get("/metrics").text


def test_a_cell_that_is_down_gets_no_grant_to_the_macro(server, job):
    reply = server.post(f"/plans/{job[0]}/grants", {"csi": {"h": [None] * 4 + AS_LISTS[4:]}, "waiting_bits": [900] * 5})
    assert [grant["senders"] for grant in reply["grants"] if grant["receivers"] is None] in ([], [[5]])


def forged(state, at, value):
    """With a good checksum. CRC-32 is linear, so that needs no key."""
    data = base64.b64decode(state)
    floats = np.frombuffer(data[:-4]).copy()
    floats[at] = value
    check = int.from_bytes(data[-4:]) ^ zlib.crc32(data[:-4]) ^ zlib.crc32(floats.tobytes())
    return base64.b64encode(floats.tobytes() + check.to_bytes(4)).decode()


def test_wrong_slots_are_refused(server, job):
    path = f"/plans/{job[0]}/grants"
    good = server.post(path, {})
    assert server.post(path, {"state": forged(good["state"], 2, 7.0)})["grants"]
    for body, param in [
        ({"state": good["state"][8:]}, "/state"),
        ({"state": forged(good["state"], 2, np.nan)}, "/state"),
        ({"state": forged(good["state"], 2, 1e9)}, "/state"),
        ({"feedback": [{"receipt": good["state"]}]}, "/feedback/0/receipt"),
        ({"feedback": [{"receipt": good["receipt"], "lost": [40]}]}, "/feedback/0/lost"),
        ({"csi": {"h_base64": "AAAA"}}, "/csi/h_base64"),
        ({"csi": {"h": AS_LISTS[1:]}}, "/csi/h"),
        ({"csi": {"h": []}}, "/csi/h"),
        ({"csi": {}}, "/csi"),
    ]:
        refusal = server.http.post(path, json=body)
        assert (refusal.status_code, refusal.json()["invalid_params"][0]["param"]) == (422, param)
    assert server.http.post(path, json={"state": "A" * 100_000}).status_code == 413


def test_only_a_finished_scheduled_plan_has_grants(server):
    pairs, _ = submitted(server, town(2))
    cancelled = server.post("/plans", town(300))["id"]
    server.post(f"/plans/{cancelled}/cancel", None)
    for id, status, words in ((pairs, 409, "shares by time"), (cancelled, 409, "cancelled"), ("no", 404, "no plan")):
        refusal = server.http.post(f"/plans/{id}/grants", json={})
        assert (refusal.status_code, words in refusal.json()["detail"]) == (status, True)
    with Client(server.url) as client, pytest.raises(ValueError, match="shares by time"):
        client.macro_scheduler(pairs)


@pytest.mark.parametrize("stream", [False, True])
def test_the_client_keeps_the_promise(server, job, connect, stream):
    scheduler = connect(server.url).macro_scheduler(job[0], stream=stream)
    controller = Controller(scheduler, RADIO, jitter_slots=4)
    controller.drive(200)
    assert controller.drive(600).min() > 0.85 * job[1].headroom.cooperative
    assert controller.lost.total() == 0
    with pytest.raises(ApiError, match="needs 5 cells"):
        scheduler.decide(h=H[1:])
    scheduler.close()


def test_the_fallback_is_safe_and_the_service_takes_over_again(server, job):
    is_down = False

    def handle(request):
        if is_down:
            raise httpx.ConnectError("down")
        return server.http.request(
            request.method, request.url.path, content=request.content, headers={"Content-Type": "application/json"}
        )

    with (
        Client(server.url, transport=httpx.MockTransport(handle), retries=0) as client,
        client.macro_scheduler(job[0]) as scheduler,
    ):
        scheduler.decide = lambda **slot: scheduler.decide_within(60, **slot)
        controller = Controller(scheduler, RADIO)
        controller.drive(60)
        is_down, state = True, scheduler.state
        mbps = controller.drive(100, busy_blocks=[(0, 4)])
        assert ((mbps > 0).tolist(), scheduler.state) == ([True, True, True, False, True], state)
        assert (controller.last.is_fallback, "No answer" in controller.last.reason) == (True, True)
        with pytest.raises(ValueError, match="waiting_bits"):
            scheduler.decide_within(60, waiting_bits=[1])
        is_down = False
        assert controller.drive(300).min() > 0
        assert (controller.last.is_fallback, controller.lost.total()) == (False, 0)


@pytest.mark.slow
def test_another_worker_answers_until_the_plan_is_deleted(serve):
    server = serve("--workers", "2", api_keys="a-key-of-ordinary-length-0123456789")
    id, _ = submitted(server)
    url, key = f"{server.url}/plans/{id}/grants", {"Authorization": f"Bearer {server.key}"}
    assert httpx.post(url, json={}).status_code == 401
    assert len({httpx.post(url, json={}, headers=key, timeout=120).text for _ in range(12)}) == 1
    server.http.delete(f"/plans/{id}")
    until(lambda: {httpx.post(url, json={}, headers=key).status_code for _ in range(12)} == {404})
    until(lambda: not list(server.database_file.parent.glob("schedulers-*/*")))
