"""The callers of the fault soak. They remember what the service told them, and hold it to that."""

import http.client
import itertools
import json
import time
from typing import Any

import httpx
import numpy as np

from backhaul.schemas.evaluation import EvaluationRequest
from benchmarks.harness import KEY, rayleigh_db
from tests.support.points import evaluate_point
from tests.support.server import Server

SLOT_S = 0.005
DEADLINE_S = 0.25
JOB = {"slots": 2_000_000, "sweep": {"d0_m": [50, 100, 150, 200, 250, 300]}}
_HEADERS = {"Authorization": f"Bearer {KEY}", "Content-Type": "application/json"}


class Controller:
    """Asks for one slot after another, and connects again after a missed deadline."""

    def __init__(self, server: Server) -> None:
        id = server.post("/calibrate", {})["id"]
        slots = [{"calibration_id": id, "csi": {"snr_db": row}} for row in rayleigh_db(50)]
        self._cases = itertools.cycle([(json.dumps(slot), server.post("/select-mode", slot)) for slot in slots])
        self._connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=DEADLINE_S)
        self._decided_at: list[float] = []
        self._began_at = self._ended_at = 0.0
        self._missed = 0
        self.wrongs: list[str] = []

    def take_turn(self) -> None:
        self._began_at = self._began_at or time.monotonic()
        slot, expected = next(self._cases)
        try:
            self._connection.request("POST", "/select-mode", slot.encode(), _HEADERS)
            reply = self._connection.getresponse().read()
        except (OSError, http.client.HTTPException):
            self._connection.close()
            self._missed += 1
        else:
            if json.loads(reply) == expected:
                self._decided_at.append(time.monotonic())
            else:
                self.wrongs.append(f"{slot} was answered with {reply!r}")
        self._ended_at = time.monotonic()
        time.sleep(SLOT_S)

    def longest_gap(self) -> tuple[float, float]:
        """When it began and ended, by the monotonic clock."""
        return max(itertools.pairwise(self._moments()), key=lambda gap: gap[1] - gap[0])

    def _moments(self) -> list[float]:
        return [self._began_at, *self._decided_at, self._ended_at]

    def summary(self) -> str:
        gaps_s = np.diff(self._moments())
        return (
            f"{len(self._decided_at):,} decisions; {self._missed} slots lost their connection or {DEADLINE_S} s\n"
            f"longest gap in decisions: {gaps_s.max():.2f} s; {np.count_nonzero(gaps_s > 0.1)} gaps over 0.1 s"
        )

    def close(self) -> None:
        self._connection.close()


class Planner:
    """Makes and deletes calibrations, and always has a job running."""

    def __init__(self, server: Server) -> None:
        self._server, self._numbers = server, itertools.count(1)
        request = EvaluationRequest.model_validate(JOB)
        self._points = [evaluate_point(request, None, n).model_dump(mode="json") for n in range(request.sweep.size())]
        self._kept: list[dict[str, Any]] = []
        self._deleted: list[str] = []
        self._jobs: list[dict[str, Any]] = []
        """As last seen."""
        self._wrongs: list[str] = []

    def calibrate(self) -> None:
        number = next(self._numbers)
        if calibration := self._ask("POST", "/calibrate", json={"radio": {"slot_ms": 1 + number / 10_000}}):
            if number % 3:
                self._kept.append(calibration)
            elif self._ask("DELETE", f"/calibrations/{calibration['id']}") is not None:
                self._deleted.append(calibration["id"])
        time.sleep(0.5)

    def evaluate(self) -> None:
        if self._follow_last_job():
            key = {"Idempotency-Key": str(len(self._jobs))}  # A submission may be stored and not acknowledged.
            if job := self._ask("POST", "/evaluations", json=JOB, headers=key):
                self._jobs.append(job)
        time.sleep(0.5)

    def has_settled(self) -> bool:
        return self._follow_last_job() and self._ask("GET", "/calibrations?limit=1") is not None

    def audit(self) -> list[str]:
        """Once the faults are over."""
        wrongs, http = [*self._wrongs], self._server.http
        if not (self._kept and self._deleted and self._jobs):
            wrongs.append("too little was acknowledged to show anything")
        for calibration in self._kept:
            if http.get(f"/calibrations/{calibration['id']}").json() != calibration:
                wrongs.append(f"calibration {calibration['id']} was lost")
        for id in self._deleted:
            slot = {"calibration_id": id, "csi": {"snr_db": [44, 14, 14]}}
            if {http.get(f"/calibrations/{id}").status_code, http.post("/select-mode", json=slot).status_code} != {404}:
                wrongs.append(f"calibration {id} came back")
        for job in self._jobs:
            result = http.get(f"/evaluations/{job['id']}/result")
            if result.json().get("points") != self._points:
                wrongs.append(f"job {job['id']} did not give the points of an undisturbed run: {result.text[:300]}")
        return wrongs

    def summary(self) -> str:
        return f"acknowledged: {len(self._kept)} calibrations, {len(self._deleted)} deletions, {len(self._jobs)} jobs"

    def _follow_last_job(self) -> bool:
        """Whether there is none under way."""
        if not self._jobs:
            return True
        if job := self._ask("GET", f"/evaluations/{self._jobs[-1]['id']}"):
            if job["progress"]["done"] < self._jobs[-1]["progress"]["done"]:
                self._wrongs.append(f"job {job['id']} lost a finished point")
            self._jobs[-1] = job
        return self._jobs[-1]["status"] not in ("queued", "running")

    def _ask(self, method: str, path: str, **options: Any) -> dict[str, Any] | None:
        """None if it was not acknowledged."""
        try:
            reply = self._server.http.request(method, path, timeout=15, **options)
        except httpx.TransportError:
            return None
        if reply.is_success:
            return dict(reply.json()) if reply.content else {}
        if reply.status_code != 503:
            self._wrongs.append(f"{method} {path} was answered with {reply.text}")
        return None
