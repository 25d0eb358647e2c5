"""Evaluation jobs: a queue in which each unfinished job is leased to one runner at a time."""

import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from backhaul.errors import BusyError, ConflictError
from backhaul.store import tables
from backhaul.store.collection import Collection, Document
from backhaul.store.database import Database

STATUSES = ("queued", "running", "succeeded", "failed", "cancelled")
LEASE_S = 5.0

_jobs, _inputs, _points = tables.evaluations, tables.evaluation_inputs, tables.evaluation_points
_UNFINISHED = _jobs.c.status.in_(STATUSES[:2])


@dataclass(frozen=True)
class Submission:
    request: str
    trace: bytes | None
    """The job's own copy, so that deleting a trace does not break it."""
    fingerprint: str
    points: int
    cost_slots: int


@dataclass(frozen=True)
class Claim:
    id: str
    request: str
    trace: bytes | None
    total: int
    cost_slots: int
    finished: frozenset[int]


class Evaluations(Collection):
    def __init__(self, database: Database, limit: int, queue_limit: int) -> None:
        super().__init__(database, _jobs, limit)
        self._queue_limit = queue_limit

    def add(self, job: Submission, idempotency_key: str | None) -> Document:
        with self._database.write() as connection:
            if earlier := self._earlier(connection, idempotency_key, job.fingerprint):
                return earlier
            if connection.execute(sa.select(sa.func.count()).where(_UNFINISHED)).scalar_one() >= self._queue_limit:
                raise BusyError(f"The queue holds its limit of {self._queue_limit:,} unfinished evaluations.")
            id = uuid.uuid4().hex[:24]
            row = {
                "id": id,
                "idempotency_key": idempotency_key,
                "fingerprint": job.fingerprint,
                "created_at_s": connection.scalar(sa.select(self._database.now_s())),
                "status": "queued",
                "total": job.points,
                "done": 0,
                "fraction": 0.0,
                "cost_slots": job.cost_slots,
                "lease_ends_s": 0.0,
            }
            self._insert(connection, row)
            connection.execute(_inputs.insert(), {"evaluation_id": id, "request": job.request, "trace": job.trace})
            return self._describe(connection.execute(sa.select(_jobs).where(self._is(id))).one())

    def earlier(self, idempotency_key: str | None, fingerprint: str) -> Document | None:
        """The job that this request has already made, if it is a retry."""
        with self._database.read() as connection:
            return self._earlier(connection, idempotency_key, fingerprint)

    def cancel(self, id: str) -> Document:
        """A job that has ended stays as it is."""
        with self._database.write() as connection:
            self._end(connection, self._is(id) & _UNFINISHED, "cancelled", None)
        return self.get(id)

    def points(self, id: str) -> list[str]:
        """The JSON of each finished point, in the order of the sweep."""
        query = sa.select(_points.c.result).where(_points.c.evaluation_id == id).order_by(_points.c.position)
        with self._database.read() as connection:
            return list(connection.scalars(query))

    def count_by_status(self) -> dict[str, int]:
        with self._database.read() as connection:
            counts = connection.execute(sa.select(_jobs.c.status, sa.func.count()).group_by(_jobs.c.status))
            return dict.fromkeys(STATUSES, 0) | {row.status: row[1] for row in counts}

    def claim(self, owner: str, held: Sequence[str], max_cost_slots: int | None) -> Claim | None:
        """Lease the oldest job that is new, or whose runner has gone silent."""
        free = _UNFINISHED & (_jobs.c.lease_ends_s < self._database.now_s()) & _jobs.c.id.not_in(held)
        if max_cost_slots is not None:
            free &= _jobs.c.cost_slots <= max_cost_slots
        query = sa.select(_jobs).where(free).order_by(_jobs.c.serial).limit(1)
        with self._database.read() as connection:  # Mostly there is none, and a look needs no lock.
            if connection.execute(query).first() is None:
                return None
        with self._database.write() as connection:
            if (job := connection.execute(query).first()) is None:
                return None
            connection.execute(_jobs.update().where(self._is(job.id)).values(status="running", **self._lease(owner)))
            given = connection.execute(sa.select(_inputs).where(_inputs.c.evaluation_id == job.id)).one()
            finished = frozenset(self._finished(connection, job.id))
        return Claim(job.id, given.request, given.trace, job.total, job.cost_slots, finished)

    def report(self, id: str, owner: str, fraction: float, points: Mapping[int, str], error: str | None) -> bool:
        """Renew a lease and store new points. False once the job has ended, or is no longer this owner's."""
        mine = self._is(id) & (_jobs.c.owner == owner) & _UNFINISHED
        with self._database.write() as connection:
            if (job := connection.execute(sa.select(_jobs).where(mine)).first()) is None:
                return False
            # A report whose commit was not acknowledged is sent again.
            new = points.keys() - self._finished(connection, id) if points else set()
            for position in new:
                connection.execute(
                    _points.insert(), {"evaluation_id": id, "position": position, "result": points[position]}
                )
            done = job.done + len(new)
            progress = {"done": done, "fraction": max(fraction, job.fraction, done / job.total)}
            connection.execute(_jobs.update().where(mine).values(**progress, **self._lease(owner)))
            if error is None and done < job.total:
                return True
            self._end(connection, mine, "succeeded" if error is None else "failed", error)
            return False

    def release(self, owner: str) -> None:
        """Put an owner's jobs back in the queue, so that no one waits for their leases to end."""
        with self._database.write() as connection:
            mine = (_jobs.c.owner == owner) & _UNFINISHED
            connection.execute(_jobs.update().where(mine).values(status="queued", owner=None, lease_ends_s=0.0))

    def _lease(self, owner: str) -> dict[str, Any]:
        return {"owner": owner, "lease_ends_s": self._database.now_s() + LEASE_S}

    def _finished(self, connection: sa.Connection, id: str) -> set[int]:
        return set(connection.scalars(sa.select(_points.c.position).where(_points.c.evaluation_id == id)))

    def _end(self, connection: sa.Connection, which: sa.ColumnElement[bool], status: str, error: str | None) -> None:
        ending = _inputs.c.evaluation_id.in_(sa.select(_jobs.c.id).where(which))
        connection.execute(_inputs.update().where(ending).values(trace=None))
        connection.execute(_jobs.update().where(which).values(status=status, error=error))

    def _earlier(self, connection: sa.Connection, idempotency_key: str | None, fingerprint: str) -> Document | None:
        if idempotency_key is None:
            return None
        job = connection.execute(sa.select(_jobs).where(_jobs.c.idempotency_key == idempotency_key)).first()
        if job is not None and job.fingerprint != fingerprint:
            raise ConflictError("This Idempotency-Key was used for a different request.")
        return None if job is None else self._describe(job)

    def _shown(self) -> Sequence[sa.Column[Any]]:
        return [column for column in _jobs.columns if column.name != "serial"]

    def _describe(self, row: Any) -> Document:
        return {
            "id": row.id,
            "status": row.status,
            "progress": {"done": row.done, "total": row.total, "fraction": row.fraction},
            "created_at": datetime.fromtimestamp(row.created_at_s, UTC),
            "error": row.error,
        }
