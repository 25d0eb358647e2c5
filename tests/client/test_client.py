"""Both clients against a real service."""

import inspect
import json
import pickle
from dataclasses import asdict

import httpx
import numpy as np
import pytest

import backhaul
from backhaul_client import (
    ApiError,
    AsyncClient,
    Client,
    Decision,
    EvaluationError,
    LostShare,
    Preview,
    Scheduler,
    TransportError,
)
from backhaul_client._results import load, load_decision
from tests.client.test_every_scheduler import TWO_ANTENNAS
from tests.support import oracles


def test_the_papers_scenario(server, connect):
    client = connect(server.url)
    found = client.calibrate()
    assert found.mu == pytest.approx(0.92829, abs=5e-6)
    assert (found.capacity_mbps, found.benchmarks_mbps.non_orthogonal) == pytest.approx((119.119, 107.614), abs=5e-4)
    assert client.get_calibration(found.id) == found
    decision = client.select_mode(found, snr_db=[44, 14, 14], slot=17)
    assert (decision.slot, decision.mode, decision.region, decision.decode_order) == (17, 3, "K1", (1, 2))
    assert decision.power_split.cell2.v == pytest.approx(1 - 0.8736, abs=1e-4)
    assert client.version() == backhaul.__version__


def test_a_preview_has_a_calibrations_figures_and_stores_nothing(server, connect):
    client = connect(server.url)
    scenario = {"channel": {"mean_snr_db": [41.5, 12, 17]}, "radio": {"slot_ms": 2}}
    stored = client.list_calibrations(limit=1000).items
    preview = client.preview(**scenario)
    assert client.list_calibrations(limit=1000).items == stored
    calibration = client.calibrate(**scenario)
    assert type(preview) is Preview
    assert {**vars(preview), "id": calibration.id, "request": calibration.request} == vars(calibration)
    client.delete_calibration(calibration)


def test_a_decision_is_read_as_any_other_result_is(server):
    slot = {"mu": 0.9, "slot": 3, "state": {"backlog_bits": [1e5, 2e4]}}
    for csi in ({"h": [[1e-4, 0], [3e-6, -1e-6], [0, 4e-6]]}, {"snr_db": [44, 14, 2]}):
        reply = {**server.post("/select-mode", {**slot, "csi": csi}), "warnings": ["one"], "from_a_later_service": 1}
        assert load_decision(reply) == load(Decision, reply)
        reply["mcs"] = {"exchange": None, "beam": 17, "v1": 5, "v2": 0}
        assert load_decision(reply) == load(Decision, reply)


def as_json(result):
    """Without the fields that are None, which the service leaves out."""
    document = json.loads(json.dumps(asdict(result)))
    for step in (document.get("modem") or {}).get("steps", ()):
        assert step.pop("block_bits") is None
    if band := document.get("band"):
        assert band.pop("subcarriers") is band.pop("subcarrier_runs") is None
    return {name: value for name, value in document.items() if value is not None}


@pytest.mark.slow(but_first=1)
def test_modems_shares_and_traffic_go_out_and_every_field_comes_back(server, connect):
    client = connect(server.url)
    scenario = {"modem": {}, "band": {"subbands": 3}, "reports": {"feedback_slots": 2}, "shares": (2, 1)}
    calibration = client.calibrate(**scenario)
    assert as_json(calibration) == server.post("/calibrate", scenario)
    assert client.preview(**scenario).modem == calibration.modem
    assert (calibration.modem.steps[3].mcs, type(calibration.lost_share)) == (3, LostShare)

    job = client.submit_evaluation(**scenario, traffic={"mean_mbps": [20, 10]}, slots=2000)
    (point,) = client.wait(job)
    assert [as_json(point)] == server.result({"id": job.id})
    assert point.traffic.cooperation.carried_mbps == pytest.approx([20, 10], rel=0.1)

    first = client.select_mode(calibration, snr_db=[44, 14, 2], state={"backlog_bits": [0, 0]})
    assert (
        client.select_mode_batch(calibration, snr_db=[[44, 14, 2]], state={"backlog_bits": [0, 0]})[0].mcs == first.mcs
    )
    assert sum(first.state["backlog_bits"]) > 0
    feedback = [{"rates_mbps": first.rates_mbps, "lost": ["exchange"]}]
    idle = client.select_mode(
        calibration, snr_db=[44, 9, 9], state=first.state, waiting_bits=np.zeros(2), feedback=feedback
    )
    assert (idle.delivered_mbps, idle.state["backlog_bits"]) == (0, [0, 0])


def test_a_calibration_from_before_modems_loads(server, connect):
    old = server.post("/calibrate", {})
    del old["cell_throughput_mbps"], old["cooperates"], old["benchmarks_mbps"]["relay"]
    found = connect(transport=httpx.MockTransport(lambda _: httpx.Response(200, json=old))).calibrate()
    assert (found.cell_throughput_mbps, found.cooperates, found.benchmarks_mbps.relay, found.modem) == (None,) * 4


def test_lists_arrays_and_complex_numbers_are_all_the_same(server, connect):
    client, h = connect(server.url), [2**-13, 2**-19 - 2**-18 * 1j, 0]
    forms = [
        h,
        np.array(h),
        np.array(h, np.complex64),
        list(np.array(h, np.complex64)),
        (2**-13, [2**-19, -(2**-18)], None),
    ]
    expected = client.select_mode(mu=0.875, h=[[2**-13, 0], [2**-19, -(2**-18)], [0, 0]])
    assert all(client.select_mode(mu=np.float32(0.875), h=form) == expected for form in forms)
    assert list(client.select_mode_batch(mu=0.875, h=forms)) == [expected] * len(forms)
    assert client.select_mode_batch(mu=0.875, h=np.array([h, h]))[-1] == expected
    dead = client.select_mode(mu=0.9, snr_db=[44, 14, None])
    assert client.select_mode(mu=0.9, snr_db=np.array([44, 14, -np.inf])) == dead


@pytest.mark.parametrize(
    ("given", "on_the_wire", "meant"),
    [
        ([0.25j, np.nan], [0.25, None], [0.25, 1]),
        ([[0.25j, np.nan, 0], [np.nan] * 3], [[0.25, None, 0], [None] * 3], [[0.25, 1, 0], [1] * 3]),
    ],
)
def test_a_batch_takes_complex_and_unknown_correlations(server, given, on_the_wire, meant):
    with Client(server.url) as client:
        calibration = client.calibrate(**TWO_ANTENNAS)
        decided, with_nulls, expected = (
            client.select_mode_batch(calibration, snr_db=[[[0, 15, 15]] * 3] * 2, correlation=correlation)
            for correlation in (np.array(given), on_the_wire, meant)
        )
    assert decided == with_nulls == expected
    assert sum(decided[0].rates_mbps.direct) > sum(decided[1].rates_mbps.direct)


def test_a_trace_with_a_row_for_each_link(server, connect):
    client, log = connect(server.url), b"t,link,snr\n0,8,14\n0,7,44\n0,9,2\n"
    trace = client.upload_trace(log, unit="snr_db", link="link", value=2, columns=[7, 8, 9])
    assert trace.mean_db == pytest.approx([44, 14, 2])
    client.delete_trace(trace)


def test_traces_inline_and_as_files(server, connect, tmp_path):
    client, snr_db = connect(server.url), oracles.rayleigh_db(np.random.default_rng(1), [44, 14, 14], 300)
    np.savetxt(tmp_path / "log.txt", snr_db[:, ::-1])
    trace = client.upload_trace(tmp_path / "log.txt", unit="snr_db", columns=[2, 1, 0], offset_db=np.zeros(3))
    assert client.get_trace(trace.id) == trace == client.list_traces(limit=1).items[0]
    from_file = client.calibrate(channel={"trace_id": trace.id})
    assert client.calibrate(channel={"trace": {"snr_db": snr_db}}).mu == pytest.approx(from_file.mu)
    assert from_file in client.list_calibrations().items
    client.delete_trace(trace)
    client.delete_calibration(from_file)
    for lookup, id in (
        (client.get_trace, trace.id),
        (client.get_calibration, from_file.id),
        (client.get_trace, "../version"),
    ):
        with pytest.raises(ApiError, match="404"):
            lookup(id)


@pytest.mark.slow(but_first=1)
def test_evaluations(server, connect):
    client, seen = connect(server.url), []
    job = client.submit_evaluation(slots=1e4, sweep={"d0_m": np.array([50, 500])})
    points = client.wait(job, on_progress=seen.append)
    assert [point.parameters for point in points] == [{"d0_m": 50}, {"d0_m": 500}]
    assert (seen[0].total, seen[-1].fraction) == (2, 1)
    assert client.download(job, "csv").startswith(b"d0_m,")
    assert client.download(job.id, "png").startswith(b"\x89PNG")

    endless = client.submit_evaluation(slots=1e10)
    with pytest.raises(TimeoutError):
        client.wait(endless, timeout_s=0.01)
    client.cancel_evaluation(endless)
    with pytest.raises(EvaluationError, match="cancelled"):
        client.wait(endless)
    client.delete_evaluation(endless)
    assert client.list_evaluations(limit=1).items[0].id == job.id


def test_a_refusal_carries_the_problem_and_is_not_retried(relay, connect):
    with pytest.raises(ApiError, match="422: /csi/gain/1: Must be a finite number") as refusal:
        connect(relay.url).select_mode(mu=0.9, gain=[0, float("nan"), 0])
    assert refusal.value.invalid_params[0]["param"] == "/csi/gain/1"
    assert pickle.loads(pickle.dumps(refusal.value)).request_id == refusal.value.request_id is not None


def test_one_connection_is_kept_and_retries_are_bounded(relay, connect):
    client = connect(relay.url, retries=2)
    assert [client.select_mode(mu=0.9, snr_db=[44, 14, 2]).mode for _ in range(5)] == [1] * 5
    assert relay.connections == 1
    relay.replies_to_lose = 10
    with pytest.raises(TransportError):
        client.version()
    assert relay.replies_to_lose == 7


def test_a_silent_service_times_out(relay, connect):
    relay.flowing.clear()
    with pytest.raises(TransportError, match="No answer"):
        connect(relay.url, timeout_s=0.1, retries=0).version()


def test_a_retried_submission_makes_one_job(server, relay, connect):
    before = len(server.get("/evaluations?limit=1000")["items"])
    relay.replies_to_lose = 2
    connect(relay.url).submit_evaluation(slots=1000)
    assert len(server.get("/evaluations?limit=1000")["items"]) == before + 1


def test_a_retried_delete_succeeds(server, relay, connect):
    client = connect(relay.url)
    calibration = client.calibrate(radio={"slot_ms": 3})
    relay.replies_to_lose = 1
    client.delete_calibration(calibration)
    assert (relay.replies_to_lose, server.http.get(f"/calibrations/{calibration.id}").status_code) == (0, 404)


def test_the_clients_have_the_same_documented_methods():
    def methods(kind):
        return {
            name: (inspect.signature(getattr(kind, name)).parameters, getattr(kind, name).__doc__)
            for name in dir(kind)
            if name[0] != "_" and "close" not in name
        }

    assert methods(Client) == methods(AsyncClient)
    assert all(text for _, text in methods(Client).values())


def test_mistakes_are_named_before_anything_is_sent(server):
    with pytest.raises(ValueError, match="API key") as refusal:
        Client(server.url, api_key="top\nsecret")
    assert "secret" not in str(refusal.value)
    with Client(server.url, api_key="from-a-file\n") as client, client.scheduler("any", stream=True) as scheduler:
        with pytest.raises(TypeError, match="Give an id"):
            client.scheduler(0.92)
        with pytest.raises(ValueError, match="select_mode_batch"):
            scheduler.decide_within(5, snr_db=[[44, 14, 14]] * 200_000)
        with pytest.raises(TypeError, match="slice"):
            client.select_mode_batch(mu=0.9, snr_db=[[44, 14, 14]] * 3)[:2]


def test_a_scheduler_can_be_made_from_two_functions(server):
    with Client(server.url) as client:
        id, closed = client.calibrate().id, []

        def exchange(body):
            slot = json.loads(body)
            return client.select_mode(id, state=slot["state"], slot=slot["slot"], **slot["csi"])

        with Scheduler(exchange, lambda: closed.append(True), id, None, 7) as scheduler:
            slots = [scheduler.decide(snr_db=[44, 14, 14]).slot, scheduler.decide_within(60, snr_db=[44, 14, 14]).slot]
    assert (slots, closed) == ([7, 8], [True])
