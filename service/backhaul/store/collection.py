"""What calibrations, traces and jobs have in common: an id, a listing and a limit."""

import re
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from backhaul.errors import BusyError, NotFoundError
from backhaul.store.database import Database

Document = dict[str, Any]

_EVERY_ROW = sa.true()


def is_id(text: str) -> bool:
    return re.fullmatch(r"[\w-]{1,64}", text, re.ASCII) is not None


class Collection:
    def __init__(
        self, database: Database, table: sa.Table, noun: str, limit: int, members: sa.ColumnElement[bool] = _EVERY_ROW
    ) -> None:
        """`noun` names one member in messages. `members` picks them out, if the table is shared."""
        self._database, self._table, self._members = database, table, members
        self._noun, self._limit = noun, limit

    def get(self, id: str) -> Document:
        return self._describe(self._row(id, *self._shown()))

    def page(self, limit: int, after: int | None) -> tuple[list[Document], int | None]:
        """Newest first, and the cursor of the next page if there is one."""
        serial = self._table.c.serial
        query = sa.select(serial, *self._shown()).where(self._members).order_by(serial.desc()).limit(limit + 1)
        with self._database.read() as connection:
            rows = connection.execute(query if after is None else query.where(serial < after)).all()
        return [self._describe(row) for row in rows[:limit]], rows[limit - 1].serial if len(rows) > limit else None

    def delete(self, id: str) -> None:
        with self._database.write() as connection:
            if not connection.execute(self._table.delete().where(self._is(id))).rowcount:
                raise self._not_found()

    def _shown(self) -> Sequence[sa.ColumnElement[Any]]:
        return [self._table.c.summary]

    def _describe(self, row: Any) -> Document:
        return dict(row.summary)

    def _is(self, id: str) -> sa.ColumnElement[bool]:
        # PostgreSQL answers some characters with an error, where the truth is that there is no such row.
        if not is_id(id):
            raise self._not_found()
        return (self._table.c.id == id) & self._members

    def _row(self, id: str, *columns: sa.ColumnElement[Any]) -> Any:
        query = sa.select(*columns).where(self._is(id))
        with self._database.read() as connection:
            row = connection.execute(query).first()
        if row is None:
            raise self._not_found()
        return row

    def _count(self, connection: sa.Connection, which: sa.ColumnElement[bool] = _EVERY_ROW) -> int:
        query = sa.select(sa.func.count()).select_from(self._table).where(self._members, which)
        return connection.execute(query).scalar_one()

    def _insert(self, connection: sa.Connection, values: Document) -> None:
        if self._count(connection) >= self._limit:
            raise BusyError(
                f"The store holds its limit of {self._limit:,} {self._noun}s. "
                f"Delete some, or raise BACKHAUL_MAX_{self._noun.upper()}S."
            )
        connection.execute(self._table.insert(), values)

    def _add_once(self, values: Document, *columns: sa.Column[Any]) -> Any:
        """Store content that its id determines. If an earlier copy stands, give its `columns`."""
        with self._database.write() as connection:
            if (earlier := connection.execute(sa.select(*columns).where(self._is(values["id"]))).first()) is None:
                self._insert(connection, values)
        return earlier

    def _not_found(self) -> NotFoundError:
        return NotFoundError(f"There is no {self._noun} with this id.")


class Traces(Collection):
    def add(self, summary: Document, data: bytes) -> Document:
        self._add_once({"id": summary["id"], "summary": summary, "data": data}, self._table.c.id)
        return summary

    def data(self, id: str) -> bytes:
        return bytes(self._row(id, self._table.c.data).data)
