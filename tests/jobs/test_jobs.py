"""Jobs against real processes: on SQLite with local workers, and on PostgreSQL with Dask."""

import contextlib
import os
import time
import timeit

import psutil
import pytest

from backhaul.schemas.evaluation import EvaluationRequest
from tests.support.daemons import DaskScheduler, DaskWorker, frozen
from tests.support.points import evaluate_point
from tests.support.server import children_of, until

pytestmark = pytest.mark.slow

DISTANCES_M = list(range(50, 650, 50))
SWEEP_S = 3.5  # Of one core's time: many times what it takes to notice a finished point and act.
ENDLESS = {"slots": 1e10, "sweep": {"d0_m": [50, 100, 200]}}


class Sweep:
    """A request that is sized to this machine, so that it can be caught half done, and its points."""

    def __init__(self):
        trial = EvaluationRequest(slots=2_000_000)
        trial_s = min(
            timeit.repeat(lambda: evaluate_point(trial, None, 0), timer=time.process_time, number=1, repeat=2)
        )
        slots = round(trial.slots / trial_s * SWEEP_S / len(DISTANCES_M))
        self.body = {"slots": slots, "seed": 3, "sweep": {"d0_m": DISTANCES_M}}
        request = EvaluationRequest.model_validate(self.body)
        self.points = [evaluate_point(request, None, n).model_dump(mode="json") for n in range(len(DISTANCES_M))]


@pytest.fixture(scope="module")
def sweep():
    return Sweep()


@pytest.fixture(params=["local", pytest.param("cluster", marks=pytest.mark.xdist_group("dask"))])
def setup(request):
    if request.param == "local":
        return {"job_workers": 2}  # Fewer than the points, so that a job can be caught half done.
    return {
        "database_url": request.getfixturevalue("postgres_url"),
        "dask_scheduler": request.getfixturevalue("dask_scheduler"),
    }


def workers_of(server, setup):
    if "dask_scheduler" not in setup:
        (runner,) = [process for process in psutil.Process(server.process.pid).children() if children_of(process)]
        return runner.children()
    with pytest.importorskip("distributed").Client(setup["dask_scheduler"], set_as_default=False) as cluster:
        cluster.wait_for_workers(2)
        return [psutil.Process(pid) for pid in cluster.run(os.getpid).values()]


def progress(server, job):
    return server.get(f"/evaluations/{job['id']}")["progress"]


def halfway(server, sweep):
    job = server.post("/evaluations", sweep.body)
    assert until(lambda: progress(server, job)["done"]) < len(sweep.points)
    return job


def starts(server):
    return [entry["points_kept"] for entry in server.logs() if entry["message"] == "Evaluation started"]


def cpu_s(processes):
    total = 0
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:2])
    return total


def test_a_job_from_submission_to_deletion(serve, setup, sweep):
    server = serve(**setup | {"job_workers": 3})
    body = sweep.body | {"sweep": {"d0_m": DISTANCES_M[:4]}}
    reply = server.http.post("/evaluations", json=body, headers={"Idempotency-Key": "once"})
    job, place = reply.json(), reply.headers["location"]
    assert (reply.status_code, job["status"], job["progress"]) == (
        202,
        "queued",
        {"done": 0, "total": 4, "fraction": 0},
    )
    assert server.http.get(f"{place}/result").status_code == 409
    assert server.http.post("/evaluations", json=body, headers={"Idempotency-Key": "once"}).json()["id"] == job["id"]
    assert server.http.post("/evaluations", json={}, headers={"Idempotency-Key": "once"}).status_code == 409

    assert server.result(job) == sweep.points[:4]
    assert [item["progress"] for item in server.get("/evaluations")["items"]] == [
        {"done": 4, "total": 4, "fraction": 1}
    ]
    assert server.post(f"{place}/cancel", None)["status"] == "succeeded"
    assert server.http.delete(place).status_code == 204
    assert server.http.get(f"{place}/result").status_code == 404


def test_a_killed_worker_costs_nothing(serve, setup, sweep):
    server = serve(**setup)
    job = halfway(server, sweep)
    workers_of(server, setup)[0].kill()
    assert server.result(job) == sweep.points


def test_a_killed_service_resumes_and_keeps_its_finished_points(serve, setup, sweep):
    server = serve(**setup | {"job_workers": 1})
    job = halfway(server, sweep)
    server.kill()
    assert server.start().result(job) == sweep.points
    assert len(starts(server)) == 2
    assert starts(server)[1] > 0


def test_a_killed_runner_is_replaced(serve, sweep):
    server = serve(job_workers=2)
    job = halfway(server, sweep)
    workers_of(server, {})[0].parent().kill()
    assert server.result(job) == sweep.points


def test_replicas_share_work_and_take_over_from_a_dead_one(serve, setup, tmp_path, sweep):
    replicas = [serve(name=name, **setup, data_dir=tmp_path / "both") for name in "ab"]
    asked = {"csi": {"snr_db": [44, 14, 2]}, "calibration_id": replicas[0].post("/calibrate", {})["id"]}
    assert replicas[1].post("/select-mode", asked) == replicas[0].post("/select-mode", asked)
    job = halfway(replicas[0], sweep)
    survivor, owner = sorted(replicas, key=starts)
    assert (starts(survivor), starts(owner)) == ([], [0])
    owner.kill()
    assert survivor.result(job) == sweep.points
    assert starts(survivor)[0] > 0


@pytest.mark.parametrize("ending", ["cancel", "delete"])
def test_a_long_job_shows_progress_lets_a_small_one_by_and_stops_when_told(serve, setup, ending):
    server = serve(**setup)
    job = server.post("/evaluations", ENDLESS)
    first = until(lambda: progress(server, job)["fraction"])
    until(lambda: progress(server, job)["fraction"] > first)
    assert len(server.result(server.post("/evaluations", {"slots": 1000}))) == 1
    assert progress(server, job)["done"] == 0

    workers = workers_of(server, setup)
    assert "dask_scheduler" in setup or all(worker.nice() == 19 for worker in workers)
    if ending == "cancel":
        assert server.post(f"/evaluations/{job['id']}/cancel", None)["status"] == "cancelled"
    else:
        server.http.delete(f"/evaluations/{job['id']}")
    time.sleep(2)  # The stated time.
    everyone = {*workers, *server.background(least_niceness=19)}  # A helper may be starting.
    before_s = cpu_s(everyone)
    time.sleep(1)
    assert cpu_s(everyone) - before_s < 0.3


def test_a_point_that_keeps_dying_fails_the_job(serve):
    server = serve(job_workers=1)
    helpers = until(server.background)
    job = server.post("/evaluations", ENDLESS)

    def kill_and_look():
        for worker in set(server.background()) - set(helpers):
            with contextlib.suppress(psutil.NoSuchProcess):
                worker.kill()
        return server.get(f"/evaluations/{job['id']}").get("error")

    assert "Point 1 of 3 failed 3 times in a row" in until(kill_and_look)
    assert len(server.result(server.post("/evaluations", {"slots": 1000}))) == 1


def test_an_impossible_point_fails_the_job_with_its_reason_and_the_rest_is_kept(serve, setup):
    server = serve(**setup | {"job_workers": 1})
    job = server.post("/evaluations", {"slots": 1000, "sweep": {"buffer_mean_delay_slots": [1e6, 1e6, 1e6, 0.5]}})
    place = f"/evaluations/{job['id']}"
    assert "Point 4 of 4: /buffer/mean_delay_slots" in until(lambda: server.get(place).get("error"))
    assert [span.get("param") for span in server.get(place)["error_spans"]] == [
        None,
        "/buffer/mean_delay_slots",
        None,
        None,
    ]
    assert "The least that can be met" in server.http.get(f"{place}/result").json()["detail"]
    assert len(server.get(f"{place}/result?partial=true")["points"]) == server.get(place)["progress"]["done"] >= 2


@pytest.fixture
def own_scheduler():
    """Not started yet."""
    pytest.importorskip("distributed")
    with contextlib.closing(DaskScheduler()) as scheduler:
        yield scheduler


def test_jobs_wait_for_a_dask_scheduler_and_outlive_it(serve, own_scheduler, sweep):
    server = serve(dask_scheduler=own_scheduler.address)
    job = server.post("/evaluations", sweep.body)
    until(lambda: "out of reach" in server.log_file.read_text())
    assert server.get(f"/evaluations/{job['id']}")["status"] == "queued"
    with DaskWorker(own_scheduler.start()):
        assert until(lambda: progress(server, job)["done"]) < len(sweep.points)
        own_scheduler.kill()
    with DaskWorker(own_scheduler.start()):
        until(lambda: progress(server, job)["done"] == len(sweep.points), 120)
    assert server.result(job) == sweep.points


def test_a_frozen_dask_worker_stalls_no_job(serve, own_scheduler, sweep):
    server = serve(dask_scheduler=own_scheduler.start().address)
    with DaskWorker(own_scheduler) as worker, DaskWorker(own_scheduler):
        job = halfway(server, sweep)
        with worker.frozen():
            until(lambda: progress(server, job)["done"] == len(sweep.points))
    assert server.result(job) == sweep.points


def test_a_dask_worker_that_has_paused_for_memory_stalls_no_job(serve, own_scheduler, sweep):
    server = serve(dask_scheduler=own_scheduler.start().address)
    with DaskWorker(own_scheduler), DaskWorker(own_scheduler):
        job = halfway(server, sweep)
        with pytest.importorskip("distributed").Client(own_scheduler.address, set_as_default=False) as client:
            first = [min(client.nthreads())]
            client.run(lambda dask_worker: setattr(dask_worker.memory_manager, "memory_limit", 1), workers=first)
        until(lambda: progress(server, job)["done"] == len(sweep.points))
    assert server.result(job) == sweep.points
    assert "A Dask worker is paused" in server.log_file.read_text()


@pytest.mark.parametrize("victim", ["worker", "runner"])
def test_a_frozen_local_process_stalls_no_job(serve, sweep, victim):
    server = serve(job_workers=2)
    job = halfway(server, sweep)
    worker = workers_of(server, {})[0]
    with frozen(worker if victim == "worker" else worker.parent()):
        until(lambda: progress(server, job)["done"] == len(sweep.points), 90)
    assert server.result(job) == sweep.points
