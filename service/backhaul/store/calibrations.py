"""Calibrations. Whatever passes through here on its way to or from the database also reaches the spare copies."""

from typing import Any

import sqlalchemy as sa

from backhaul.schemas.outdated import calibration_as_served
from backhaul.store import tables
from backhaul.store.collection import Collection, Document, is_id
from backhaul.store.database import Database
from backhaul.store.spare_copies import SpareCopies


class Calibrations(Collection):
    def __init__(self, database: Database, spares: SpareCopies, limit: int) -> None:
        super().__init__(database, tables.calibrations, "calibration", limit)
        self.spares = spares

    def add(self, summary: Document, policy: Document) -> tuple[Document, Document]:
        """The summary and the policy as stored."""
        values = {"id": summary["id"], "summary": summary, "policy": policy}
        if earlier := self._add_once(values, self._table.c.summary, self._table.c.policy):
            summary, policy = earlier
        self.spares.keep(summary["id"], (policy, summary["radio"]))
        return summary, policy

    def delete(self, id: str) -> None:
        super().delete(id)
        self.spares.drop(id)

    def policy(self, id: str) -> tuple[Document, Document]:
        """The policy, and the radio that it was calibrated for."""
        row = self._row(id, self._table.c.policy, self._table.c.summary)
        found = row.policy, row.summary["radio"]
        self.spares.keep(id, found)
        return found

    def spare_policy(self, id: str) -> tuple[Document, Document] | None:
        """What `policy` last gave on this replica."""
        found = self.spares.get(id) if is_id(id) else None
        return None if found is None else tuple(found)

    def revision(self) -> tuple[int, int | None]:
        """The count and the last serial. Any addition or deletion changes one of them."""
        with self._database.read() as connection:
            count, last = connection.execute(sa.select(sa.func.count(), sa.func.max(self._table.c.serial))).one()
        return count, last

    def serials(self) -> dict[str, int]:
        """By id. A calibration that is deleted and made again gets a new one. Also drops the spares of any others."""
        kept = self.spares.ids()  # Before the listing, or a calibration made meanwhile would seem deleted.
        with self._database.read() as connection:
            rows = connection.execute(sa.select(self._table.c.id, self._table.c.serial))
            stored = {row.id: row.serial for row in rows}
        for id in kept - stored.keys():
            self.spares.drop(id)
        return stored

    def _describe(self, row: Any) -> Document:
        return calibration_as_served(super()._describe(row))
