import time

from backhaul.store import leases
from backhaul.store.jobs import Jobs, Submission
from backhaul.store.leases import JobUpdate


def test_a_runner_that_lost_its_lease_can_write_nothing(store, monkeypatch):
    jobs, claim, report = Jobs(store.database, "any", limit=1, queue_limit=1), store.leases.claim, store.leases.report
    id = jobs.add(Submission("{}", b"trace", "fingerprint", parts=2, cost_slots=10), None)["id"]
    assert claim("first", ["any"], [], max_cost_slots=9) is None
    assert claim("first", ["any"], [], None).attachment == b"trace"
    assert claim("second", ["any"], [], None) is None

    monkeypatch.setattr(leases, "LEASE_S", 0.01)
    assert all(report(id, "first", JobUpdate("running", 0.5, {1: "b"})) for _ in range(2))
    time.sleep(0.05)
    assert claim("second", ["any"], [], None).finished == {1}
    assert not report(id, "first", JobUpdate("succeeded", 1, {0: "stale"}, result="stale"))
    assert jobs.get(id)["progress"] == {"done": 1, "total": 2, "fraction": 0.5}
    assert not report(id, "second", JobUpdate("succeeded", 1, {0: "a"}, result="ab"))
    assert (jobs.get(id)["status"], jobs.parts(id), jobs.result(id)) == ("succeeded", ["a", "b"], "ab")
    jobs.delete(id)
    assert store.leases.parts(id) == []
