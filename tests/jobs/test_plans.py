"""Plans as jobs: against real processes, and a task at a time."""

import json
from pathlib import Path

import pytest

from backhaul.jobs import plan_tasks
from backhaul.jobs.in_process import make_plan
from backhaul.jobs.inputs import plan_inputs
from backhaul.jobs.kinds import PLAN
from backhaul.jobs.part import Part
from backhaul.jobs.task import Finished, Forked, Inputs, Task, run_task
from backhaul.network.outline import Fanout, Outline, Stage
from tests.jobs.test_jobs import setup  # noqa: F401
from tests.network.towns import request_of, town
from tests.support.server import until

FILES = {
    "result.csv": "text/csv",
    "result.geojson": "application/geo+json",
    "result.kml": "application/vnd.google-earth.kml+xml",
    "plot.png": "image/png",
    "plot.svg": "image/svg+xml",
}
UNFINISHED = json.loads((Path(__file__).parents[1] / "data" / "unfinished-plans.json").read_text("utf-8"))


def result_of(server, job):
    until(lambda: server.get(f"/plans/{job['id']}")["status"] not in ("queued", "running"), 300)
    return server.get(f"/plans/{job['id']}/result")


def test_a_plan_from_submission_to_deletion(server):
    body, key = town(3, modem={}, fading={}), {"Idempotency-Key": "a plan"}
    reply = server.http.post("/plans", json=body, headers=key)
    job, path = reply.json(), reply.headers["Location"]
    assert reply.status_code == 202
    assert server.http.post("/plans", json=body, headers=key).json()["id"] == job["id"]
    assert server.http.post("/plans", json=town(2), headers=key).status_code == 409

    pair = next(group for group in result_of(server, job)["groups"] if len(group["cells"]) == 2)
    delivered = server.post("/calibrate", pair["calibrate"])
    assert "modem" in delivered
    assert delivered["capacity_mbps"] == pytest.approx(pair["capacity_mbps"], rel=1e-12)
    for name, media_type in FILES.items():
        assert server.http.get(f"{path}/{name}").headers["Content-Type"].startswith(media_type)
    assert server.get("/plans")["items"][0]["progress"] == {"done": 3, "total": 3, "fraction": 1}
    assert server.http.get(f"/evaluations/{job['id']}").status_code == 404
    assert server.http.delete(path).status_code == 204
    assert server.http.get(f"{path}/result").status_code == 404


def test_the_largest_plan_is_taken_and_can_be_cancelled(server):
    path = f"/plans/{server.post('/plans', town(1000))['id']}"
    until(lambda: server.get(path)["progress"]["fraction"])
    assert server.post(f"{path}/cancel", None)["status"] == "cancelled"
    assert [server.http.get(f"{path}/{name}").status_code for name in ("result", "plot.png")] == [409, 409]
    assert server.http.post("/plans", json=town(1001)).status_code == 422
    assert server.http.post("/plans", json={"cells": "x" * 2**24}).status_code == 413


@pytest.mark.slow
def test_a_killed_service_resumes_with_the_same_plan(serve, setup):  # noqa: F811
    body = town(60)  # With few cells, all the searches may end between two stores of the progress.
    server = serve(**setup | {"job_workers": 1})
    job = server.post("/plans", body)
    assert until(lambda: server.get(f"/plans/{job['id']}")["progress"]["done"], 300, every_s=0.02) < 3
    server.kill()
    server.start()
    assert result_of(server, job) == make_plan(request_of(body)).model_dump(mode="json")
    assert [entry["pairings_kept"] for entry in server.logs() if entry["message"] == "Plan started"][-1] >= 1


def test_progress_rises_through_one_fork_after_another():
    task, seen = Task(b""), []
    part = Part("A part", task)
    for span in ((0.0, 0.2), (0.2, 1.0)):
        part.record(part.ready.popleft(), Forked([task, task], task, span))
        for _ in range(2):
            part.record(part.ready.popleft(), Finished(b""))
            seen.append(part.trunk.progress())
    assert seen == pytest.approx([0.1, 0.2, 0.6, 1.0])


def run_here(task, inputs):
    """The text to store, and the progress after each task. The last branch runs first."""
    part, fractions = Part("A part", task), []
    while part.ready:
        branch = part.ready.pop()
        part.record(branch, run_task(branch.task, inputs))
        fractions.append(part.trunk.progress())
    return part.trunk.finished.value, fractions


@pytest.mark.parametrize("sharing", UNFINISHED)
def test_a_plan_that_an_earlier_release_left_unfinished_is_finished(sharing):
    stored = UNFINISHED[sharing]
    inputs = Inputs(stored["request"], None)
    last_part, _ = run_here(PLAN.first_task(2), inputs)
    assert json.loads(last_part).keys() == json.loads(stored["parts"][2]).keys()
    plan = json.loads(run_here(PLAN.last_task([*stored["parts"][:2], last_part]), inputs)[0])
    assert [group["cells"] for group in plan["groups"]] == stored["groups"]
    assert plan["headroom"] == pytest.approx(stored["headroom"], rel=2e-3)


def times_cells(network, number):
    return number * len(network.cells)


def double_three(network, record):
    return Fanout(times_cells, {name: (number,) for number, name in enumerate("abc", 1)}, 2, record)


def double_until_twenty(network, record):
    return Fanout(times_cells, {"c": (record["c"],)}, 1, record) if record["c"] < 20 else None


def as_json(network, record):
    return json.dumps(record)


def test_an_outline_runs_its_stages_in_order_and_repeats_one_until_it_asks_for_nothing():
    stages = [Stage(double_three, 1), Stage(double_until_twenty, 3, repeats=True), Stage(double_until_twenty, 0)]
    task = Task.of(plan_tasks.follow, Outline({}, stages, as_json))
    text, fractions = run_here(task, plan_inputs(request_of(town(2))))
    assert text == '{"a": 2, "b": 4, "c": 24}'
    assert list(dict.fromkeys(fractions)) == [0, 0.125, 0.25, 0.625, 0.8125, 1]
