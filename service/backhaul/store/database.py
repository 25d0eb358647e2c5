"""Connections and transactions on SQLite or PostgreSQL. A failure of either is an UnavailableError."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from backhaul.errors import StartupError, UnavailableError
from backhaul.settings import Settings

_WAIT_S = 2  # For a lock, a connection or the pool, before answering 503.
_WRITE_LOCK = int.from_bytes(b"backhaul")  # The key of PostgreSQL's advisory lock.


class Database:
    def __init__(self, settings: Settings) -> None:
        self.setting = "BACKHAUL_DATABASE_URL" if settings.database_url else "BACKHAUL_DATA_DIR"
        self.file: Path | None = None
        """The SQLite file; None on PostgreSQL."""
        try:
            url = sa.make_url(
                settings.database_url or sa.URL.create("sqlite", database=str(settings.data_dir / "backhaul.db"))
            )
        except (sa.exc.ArgumentError, ValueError):
            url = sa.URL.create("unreadable")
        if url.drivername == "sqlite" and url.database not in (None, "", ":memory:"):
            self.file = Path(str(url.database)).absolute()
            self.engine = _sqlite_engine(self.file)
        elif url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
            self.engine = _postgresql_engine(url)
        else:
            raise StartupError(f"{self.setting}: give postgresql://user:password@host/database or sqlite:///path")

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except (sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
            cause = str(getattr(error, "orig", None) or "no connection is free").splitlines()[0]
            raise UnavailableError(f"The store is unavailable: {cause[:200]}") from error

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """A transaction that excludes every other writer, so what it reads holds until it commits."""
        with self.read() as connection:
            if self.file:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_WRITE_LOCK)))
            yield connection
            connection.commit()

    def now_s(self) -> sa.ColumnElement[float]:
        """Unix time by the database's clock, the only one that replicas share."""
        if self.file:
            return (sa.func.julianday("now", type_=sa.Double) - 2440587.5) * 86400
        return sa.cast(sa.extract("epoch", sa.func.clock_timestamp()), sa.Double)

    def close(self) -> None:
        self.engine.dispose()


def _sqlite_engine(file: Path) -> sa.Engine:
    def connect() -> sqlite3.Connection:
        # mode=rw: a file that has gone is an error, and must not come back as an empty store.
        connection = sqlite3.connect(
            f"{file.as_uri()}?mode=rw", uri=True, timeout=_WAIT_S, isolation_level=None, check_same_thread=False
        )
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")
        return connection

    engine = sa.create_engine(
        "sqlite://", creator=connect, poolclass=sa.QueuePool, pool_timeout=_WAIT_S, max_overflow=40
    )

    @sa.event.listens_for(engine, "checkout")
    def notice_a_lost_file(_connection: Any, record: Any, _proxy: Any) -> None:
        # An open connection would go on acknowledging writes to a deleted file.
        try:
            inode = file.stat().st_ino
        except OSError:
            inode = None
        if record.info.setdefault("inode", inode) != inode:
            raise sa.exc.DisconnectionError

    return engine


def _postgresql_engine(url: sa.URL) -> sa.Engine:
    # The idle limit frees the write lock of a replica that froze while holding it.
    limits = f"-c lock_timeout={_WAIT_S}s -c statement_timeout=30s -c idle_in_transaction_session_timeout=10s"
    defaults = {"connect_timeout": str(_WAIT_S), "tcp_user_timeout": "5000", "options": limits}
    try:
        return sa.create_engine(
            url.set(drivername="postgresql+psycopg", query={**defaults, **url.query}),
            pool_pre_ping=True,
            pool_timeout=_WAIT_S,
        )
    except ImportError:
        raise StartupError("BACKHAUL_DATABASE_URL: PostgreSQL needs Backhaul's postgres extra") from None
