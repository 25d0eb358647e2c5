"""Connections to PostgreSQL that never wait for long, and keep nothing in a session, which a pooler may share."""

import re
import time
from collections.abc import Generator
from typing import Any, TypeVar, cast

import psycopg
import sqlalchemy as sa

Result = TypeVar("Result")

_WRITE_LOCK = int.from_bytes(b"backhaul")  # The key of an advisory lock.
_GREETING_S = 2  # To connect, or to answer a ping.

# An error in connecting has no code, only words. Those of a server that speaks another language pass for an outage.
_REFUSALS = re.compile(
    r"authentication failed|no password supplied|does not exist|not permitted to log in|permission denied for"
    r"|pg_hba\.conf|no such (database|user)|unsupported startup parameter|unrecognized configuration parameter"
    r"|invalid .*(value|port number|argument)|certificate|server does not support SSL"
)


class _ImpatientConnection(psycopg.Connection[Any]):
    """Gives up on a server that is silent. A frozen one enforces no timeout, and its kernel keeps TCP content."""

    patience_s: float = _GREETING_S

    def wait(self, gen: Generator[Any, Any, Result], *arguments: Any, **options: Any) -> Result:
        try:
            return super().wait(self._until_silence(gen), *arguments, **options)
        except TimeoutError:
            self.close()
            raise psycopg.OperationalError(f"no answer in {self.patience_s:g} s") from None

    def _until_silence(self, exchange: Generator[Any, Any, Result]) -> Generator[Any, Any, Result]:
        """psycopg resumes an exchange ten times a second, with what the socket is ready for, if anything."""
        heard_at = time.monotonic()
        try:
            awaited = next(exchange)
            while True:
                if ready := (yield awaited):
                    heard_at = time.monotonic()
                elif time.monotonic() > heard_at + self.patience_s:
                    raise TimeoutError
                awaited = exchange.send(ready)
        except StopIteration as end:
            return cast(Result, end.value)


class Postgresql:
    def __init__(self, url: sa.URL, wait_s: int) -> None:
        parameters = sorted((name, value) for name, value in url.query.items() if "password" not in name)
        self.address = repr((url.username, url.host, url.port, url.database, parameters))
        defaults = {"connect_timeout": str(_GREETING_S), "tcp_user_timeout": "5000"}
        self.engine = sa.create_engine(
            url.set(drivername="postgresql+psycopg", query={**defaults, **url.query}),
            connect_args={"prepare_threshold": None},
            pool_pre_ping=True,
            pool_timeout=wait_s,
        )
        sa.event.listen(self.engine, "do_connect", _connect)
        sa.event.listen(self.engine, "checkin", _reset_patience)
        # The idle limit frees the write lock of a replica that froze while holding it.
        self._limits = (
            f"SET LOCAL lock_timeout = '{wait_s}s'; SET LOCAL statement_timeout = '30s'; "
            "SET LOCAL idle_in_transaction_session_timeout = '10s'"
        )

    def begin(self, connection: sa.Connection, patience_s: float) -> None:
        connection.exec_driver_sql(self._limits)
        cast(_ImpatientConnection, connection.connection.dbapi_connection).patience_s = patience_s

    def exclude_writers(self, connection: sa.Connection) -> None:
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_WRITE_LOCK)))

    def now_s(self) -> sa.ColumnElement[float]:
        return sa.cast(sa.extract("epoch", sa.func.clock_timestamp()), sa.Double)

    def is_locked(self, error: BaseException) -> bool:
        return isinstance(error, psycopg.errors.LockNotAvailable)

    def is_mistake(self, error: BaseException) -> bool:
        return isinstance(error, psycopg.ProgrammingError) or _REFUSALS.search(str(error)) is not None


def _connect(_dialect: Any, _record: Any, arguments: Any, options: Any) -> _ImpatientConnection:
    return _ImpatientConnection.connect(*arguments, **options)


def _reset_patience(connection: _ImpatientConnection | None, _record: Any) -> None:
    if connection is not None:
        connection.patience_s = _GREETING_S
