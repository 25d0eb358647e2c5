"""Jobs as runners see them: one queue for all kinds, in which a job is leased to one runner at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import sqlalchemy as sa

from backhaul.store.database import Database
from backhaul.store.jobs import UNFINISHED, end, parts_of
from backhaul.store.tables import job_inputs, job_parts, job_results, jobs

LEASE_S = 5.0


@dataclass(frozen=True)
class Claim:
    id: str
    kind: str
    request: str
    attachment: bytes | None
    total: int
    cost_slots: int
    finished: frozenset[int]
    """The positions of the parts that are stored already."""


@dataclass(frozen=True)
class JobUpdate:
    status: Literal["running", "succeeded", "failed"]
    fraction: float
    parts: Mapping[int, str]
    """Those newly finished, by position."""
    result: str | None = None
    """What the last task made. Of a job that failed, the spans of its error as JSON, if it names an input."""
    error: str | None = None


class Leases:
    def __init__(self, database: Database) -> None:
        self._database = database

    def claim(self, owner: str, kinds: Sequence[str], held: Sequence[str], max_cost_slots: int | None) -> Claim | None:
        """Lease the oldest job that is new, or whose runner has gone silent."""
        free = UNFINISHED & (jobs.c.lease_ends_s < self._database.now_s())
        wanted = jobs.c.kind.in_(kinds) & jobs.c.id.not_in(held)
        if max_cost_slots is not None:
            wanted &= jobs.c.cost_slots <= max_cost_slots
        query = sa.select(jobs).where(free, wanted).order_by(jobs.c.serial).limit(1)
        with self._database.read() as connection:  # Mostly there is none, and a look needs no lock.
            if connection.execute(query).first() is None:
                return None
        with self._database.write() as connection:
            if (job := connection.execute(query).first()) is None:
                return None
            connection.execute(jobs.update().where(jobs.c.id == job.id).values(status="running", **self._lease(owner)))
            given = connection.execute(sa.select(job_inputs).where(job_inputs.c.job_id == job.id)).one()
            finished = frozenset(self._finished(connection, job.id))
        return Claim(job.id, job.kind, given.request, given.attachment, job.total, job.cost_slots, finished)

    def report(self, id: str, owner: str, update: JobUpdate) -> bool:
        """Renew a lease and store what is new. False once the job has ended, or is no longer this owner's."""
        mine = (jobs.c.id == id) & (jobs.c.owner == owner) & UNFINISHED
        with self._database.write() as connection:
            if (job := connection.execute(sa.select(jobs).where(mine)).first()) is None:
                return False
            # An update whose commit was not acknowledged is sent again.
            new = update.parts.keys() - self._finished(connection, id) if update.parts else set()
            for position in new:
                connection.execute(
                    job_parts.insert(), {"job_id": id, "position": position, "result": update.parts[position]}
                )
            done = job.done + len(new)
            progress = {"done": done, "fraction": max(update.fraction, job.fraction)}
            connection.execute(jobs.update().where(mine).values(**progress, **self._lease(owner)))
            if update.status == "running":
                return True
            if update.result is not None:
                connection.execute(job_results.insert(), {"job_id": id, "result": update.result})
            end(connection, mine, update.status, update.error)
            return False

    def parts(self, id: str) -> list[str]:
        """The result of each finished part, in order."""
        with self._database.read() as connection:
            return parts_of(connection, jobs.c.id == id)

    def release(self, owner: str) -> None:
        """Put an owner's jobs back in the queue, so that no one waits for their leases to end."""
        with self._database.write() as connection:
            mine = (jobs.c.owner == owner) & UNFINISHED
            connection.execute(jobs.update().where(mine).values(status="queued", owner=None, lease_ends_s=0.0))

    def _lease(self, owner: str) -> dict[str, Any]:
        return {"owner": owner, "lease_ends_s": self._database.now_s() + LEASE_S}

    def _finished(self, connection: sa.Connection, id: str) -> set[int]:
        return set(connection.scalars(sa.select(job_parts.c.position).where(job_parts.c.job_id == id)))
