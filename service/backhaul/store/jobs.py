"""The jobs of one kind, as their users see them. Runners see all kinds together, through `leases.py`."""

import json
import uuid
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from backhaul.errors import BusyError, ConflictError
from backhaul.store.collection import Collection, Document
from backhaul.store.database import Database
from backhaul.store.tables import job_inputs, job_parts, job_results, jobs

STATUSES = ("queued", "running", "succeeded", "failed", "cancelled")
UNFINISHED = jobs.c.status.in_(("queued", "running"))


@dataclass(frozen=True)
class Submission:
    request: str
    attachment: bytes | None
    """Bulky input, kept until the job ends: its own copy of a trace, say, so that deleting the trace is harmless."""
    fingerprint: str
    parts: int
    """At least one."""
    cost_slots: int
    """The job takes about as long as simulating this many slots."""


class Jobs(Collection):
    def __init__(self, database: Database, kind: str, limit: int, queue_limit: int) -> None:
        super().__init__(database, jobs, kind, limit, members=jobs.c.kind == kind)
        self._kind, self._queue_limit = kind, queue_limit

    def add(self, job: Submission, idempotency_key: str | None) -> Document:
        with self._database.write() as connection:
            if earlier := self._earlier(connection, idempotency_key, job.fingerprint):
                return earlier
            if self._count(connection, UNFINISHED) >= self._queue_limit:
                raise BusyError(f"The queue holds its limit of {self._queue_limit:,} unfinished {self._kind}s.")
            id = uuid.uuid4().hex[:24]
            row = {
                "id": id,
                "kind": self._kind,
                "idempotency_key": idempotency_key,
                "fingerprint": job.fingerprint,
                "created_at_s": connection.scalar(sa.select(self._database.now_s())),
                "status": "queued",
                "total": job.parts,
                "done": 0,
                "fraction": 0.0,
                "cost_slots": job.cost_slots,
                "lease_ends_s": 0.0,
            }
            self._insert(connection, row)
            connection.execute(
                job_inputs.insert(), {"job_id": id, "request": job.request, "attachment": job.attachment}
            )
            return self._describe(connection.execute(sa.select(*self._shown()).where(self._is(id))).one())

    def earlier(self, idempotency_key: str | None, fingerprint: str) -> Document | None:
        """The job that this request has already made, if it is a retry."""
        with self._database.read() as connection:
            return self._earlier(connection, idempotency_key, fingerprint)

    def cancel(self, id: str) -> Document:
        """A job that has ended stays as it is."""
        with self._database.write() as connection:
            end(connection, self._is(id) & UNFINISHED, "cancelled", None)
        return self.get(id)

    def check_succeeded(self, id: str) -> None:
        if (job := self.get(id))["status"] != "succeeded":
            raise ConflictError(f"The {self._kind}'s status is {job['status']}. {job['error'] or ''}".rstrip())

    def among(self, ids: Iterable[str]) -> set[str]:
        """Those that are stored."""
        with self._database.read() as connection:
            return set(connection.scalars(sa.select(jobs.c.id).where(self._members, jobs.c.id.in_(ids))))

    def parts(self, id: str) -> list[str]:
        """The result of each finished part, in order."""
        with self._database.read() as connection:
            return parts_of(connection, self._is(id))

    def request(self, id: str) -> str | None:
        with self._database.read() as connection:
            return connection.scalar(sa.select(job_inputs.c.request).join(jobs).where(self._is(id)))

    def result(self, id: str) -> str | None:
        """What the last task made of the parts, once it has run."""
        with self._database.read() as connection:
            has_result = self._is(id) & (jobs.c.status != "failed")  # A failed job's row holds its error's spans.
            return connection.scalar(sa.select(job_results.c.result).join(jobs).where(has_result))

    def count_by_status(self) -> dict[str, int]:
        query = sa.select(jobs.c.status, sa.func.count()).where(self._members).group_by(jobs.c.status)
        with self._database.read() as connection:
            return dict.fromkeys(STATUSES, 0) | {row.status: row[1] for row in connection.execute(query)}

    def _earlier(self, connection: sa.Connection, idempotency_key: str | None, fingerprint: str) -> Document | None:
        if idempotency_key is None:
            return None
        job = connection.execute(sa.select(*self._shown()).where(jobs.c.idempotency_key == idempotency_key)).first()
        if job is not None and (job.kind, job.fingerprint) != (self._kind, fingerprint):
            raise ConflictError("This Idempotency-Key was used for a different request.")
        return None if job is None else self._describe(job)

    def _shown(self) -> Sequence[sa.ColumnElement[Any]]:
        spans = sa.select(job_results.c.result).where(job_results.c.job_id == jobs.c.id, jobs.c.status == "failed")
        return [*(column for column in jobs.columns if column.name != "serial"), spans.scalar_subquery().label("spans")]

    def _describe(self, row: Any) -> Document:
        return {
            "id": row.id,
            "status": row.status,
            "progress": {"done": row.done, "total": row.total, "fraction": row.fraction},
            "created_at": datetime.fromtimestamp(row.created_at_s, UTC),
            "error": row.error,
            "error_spans": row.spans and json.loads(row.spans),
        }


def parts_of(connection: sa.Connection, which: sa.ColumnElement[bool]) -> list[str]:
    query = sa.select(job_parts.c.result).join(jobs).where(which).order_by(job_parts.c.position)
    return list(connection.scalars(query))


def end(connection: sa.Connection, which: sa.ColumnElement[bool], status: str, error: str | None) -> None:
    ending = job_inputs.c.job_id.in_(sa.select(jobs.c.id).where(which))
    connection.execute(job_inputs.update().where(ending).values(attachment=None))
    connection.execute(jobs.update().where(which).values(status=status, error=error))
