"""The runner and the store in process, on a kind of job that they know nothing of: sums of whole numbers."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from backhaul.errors import BusyError, ConflictError, InvalidInputError, NotFoundError
from backhaul.jobs.kinds import Kind
from backhaul.jobs.runner import Runner
from backhaul.jobs.task import Finished, Forked, Paused, Task
from backhaul.store.jobs import Jobs, Submission
from backhaul.store.leases import JobUpdate
from tests.support.server import until

WORKERS = 3
SUM = Kind("sum", "term", start=f"{__name__}:start", combine=f"{__name__}:combine")


class Watch:
    """Each task tells it what it is about to do. A test can put a function in `on` to hold a task up or break it."""

    def __init__(self):
        self.events, self.on = [], {}

    def __call__(self, event, subject=None):
        self.events.append((event, subject))
        if event in self.on:
            self.on[event]()

    def of(self, event):
        return [subject for name, subject in self.events if name == event]


WATCH = Watch()


def start(inputs, position):
    """Part n is the sum of the numbers from 6n to 6n + 5, in three branches of two tasks."""
    WATCH("start", position)
    runs = [range(first, first + 2) for first in range(6 * position, 6 * position + 6, 2)]
    return Forked([Task.of(add, run, 0) for run in runs], Task.of(join, position))


def add(inputs, numbers, total):
    WATCH("first add" if len(numbers) == 2 else "second add", numbers[0])
    if len(numbers) == 1:
        return Finished(str(total + numbers[0]))
    return Paused(Task.of(add, numbers[1:], total + numbers[0]), 0.5)


def join(inputs, position, totals):
    WATCH("join", totals)
    return Finished(str(sum(map(int, totals))))


def combine(inputs, parts):
    WATCH("combine", parts)
    return Finished(json.dumps({inputs.request: sum(map(int, parts)), "unit": inputs.attachment.decode()}))


class Threads(ThreadPoolExecutor):
    def capacity(self):
        return WORKERS

    def abort(self, future):
        future.cancel()


@pytest.fixture
def watch():
    WATCH.events.clear()
    WATCH.on.clear()
    return WATCH


@pytest.fixture
def sums(store):
    return Jobs(store.database, "sum", limit=10, queue_limit=10)


@contextmanager
def running(store):
    stop = threading.Event()
    with Threads(WORKERS) as executor, ThreadPoolExecutor(1) as thread:
        runner = thread.submit(Runner(store.leases, executor, [SUM]).run, stop.is_set)
        try:
            yield
        finally:
            stop.set()
            runner.result()


def submit(jobs, parts, key=None):
    return jobs.add(Submission("total", b"apples", "fingerprint", parts, cost_slots=1), key)["id"]


def ended(jobs, id):
    until(lambda: jobs.get(id)["status"] not in ("queued", "running"))
    return jobs.get(id)


def raising(*errors):
    left = list(errors)

    def fail():
        if left:
            raise left.pop()

    return fail


def test_parts_are_stored_and_a_last_task_combines_them(store, sums, watch):
    id = submit(sums, 3)
    assert sums.result(id) is None
    with running(store):
        job = ended(sums, id)
    assert (job["status"], job["progress"]) == ("succeeded", {"done": 3, "total": 3, "fraction": 1})
    assert sorted(watch.of("join")) == [["1", "5", "9"], ["13", "17", "21"], ["25", "29", "33"]]
    assert watch.of("combine") == [sums.parts(id)] == [["15", "51", "87"]]
    assert json.loads(sums.result(id)) == {"total": 17 * 18 // 2, "unit": "apples"}
    sums.delete(id)
    assert sums.result(id) is None


def test_one_part_has_every_worker_at_once_and_its_progress_counts_them_all(store, sums, watch):
    together, release = threading.Barrier(WORKERS, timeout=30), threading.Event()
    watch.on = {"first add": together.wait, "second add": lambda: release.wait(30)}
    id = submit(sums, 1)
    with running(store):
        until(lambda: sums.get(id)["progress"]["fraction"] == 0.5)
        release.set()
        assert ended(sums, id)["status"] == "succeeded"


def test_few_parts_of_many_are_ever_under_way(store, sums, watch):
    id = submit(sums, 500)
    with running(store):
        ended(sums, id)
    assert json.loads(sums.result(id))["total"] == 2999 * 3000 // 2
    under_way = 0
    for event, _ in watch.events:
        under_way += {"start": 1, "join": -1}.get(event, 0)
        assert under_way <= WORKERS


@pytest.mark.parametrize("kept", [{1: "51"}, {0: "15", 1: "51"}], ids=["in the parts", "before the last task"])
def test_a_job_resumes(store, sums, watch, kept):
    id = submit(sums, 2)
    store.leases.claim("earlier", ["sum"], [], None)
    store.leases.report(id, "earlier", JobUpdate("running", 0.0, kept))
    store.leases.release("earlier")
    assert sums.get(id)["status"] == "queued"
    with running(store):
        ended(sums, id)
    assert (set(watch.of("start")), json.loads(sums.result(id))["total"]) == ({0, 1} - kept.keys(), 11 * 12 // 2)


@pytest.mark.parametrize("event", ["start", "second add", "join", "combine"])
def test_any_task_may_fail_twice_and_no_other_is_repeated(store, sums, watch, event):
    watch.on[event] = raising(OSError(), OSError())
    id = submit(sums, 1)
    with running(store):
        assert ended(sums, id)["status"] == "succeeded"
    assert (sums.parts(id), len(watch.events)) == (["15"], 9 + 2)


@pytest.mark.parametrize(
    ("event", "errors", "message", "parts"),
    [
        ("join", [OSError("lost")] * 3, "Term 1 of 1 failed 3 times in a row: lost", []),
        ("combine", [OSError("lost")] * 3, "The last task failed 3 times in a row: lost", ["15"]),
        ("combine", [InvalidInputError(("/unit", "No."))], "The last task: /unit: No.", ["15"]),
    ],
)
def test_a_failure_names_its_place(store, sums, watch, event, errors, message, parts):
    watch.on[event] = raising(*errors)
    id = submit(sums, 1)
    with running(store):
        job = ended(sums, id)
    assert (job["status"], job["error"], sums.parts(id), sums.result(id)) == ("failed", message, parts, None)


def test_a_job_that_is_cancelled_in_its_last_task_stays_so(store, sums, watch):
    id = submit(sums, 1)
    watch.on["combine"] = lambda: sums.cancel(id)
    with running(store):
        ended(sums, id)
    assert (sums.get(id)["status"], sums.parts(id), sums.result(id)) == ("cancelled", ["15"], None)


def test_kinds_do_not_see_one_another(store, sums, watch):
    others = Jobs(store.database, "other", limit=1, queue_limit=1)
    id, other_id = submit(sums, 1, key="once"), submit(others, 1)
    with pytest.raises(BusyError, match="1 unfinished others"):
        submit(others, 1)
    with pytest.raises(ConflictError):
        submit(others, 1, key="once")
    for action in (others.get, others.cancel, others.delete):
        with pytest.raises(NotFoundError, match="no other with"):
            action(id)
    with running(store):
        assert ended(sums, id)["status"] == "succeeded"
    assert (others.parts(id), others.result(id)) == ([], None)
    assert [job["id"] for job in others.page(10, None)[0]] == [other_id]
    assert {status: count for status, count in others.count_by_status().items() if count} == {"queued": 1}
