"""Transactions on SQLite or PostgreSQL. A failure of either is an UnavailableError, and so is a long silence."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Protocol

import sqlalchemy as sa

from backhaul.errors import StartupError, UnavailableError
from backhaul.settings import Settings
from backhaul.store import revisions
from backhaul.store.sqlite import Sqlite

_WAIT_S = 2  # For a lock or the pool, before answering 503.

# How long the server may be silent.
_READ_PATIENCE_S = 4
_WRITE_PATIENCE_S = 8  # A commit waits for a disk.
_MIGRATION_PATIENCE_S = 35


class Backend(Protocol):
    engine: sa.Engine
    address: str
    """Tells one database from another, and holds no password."""

    def begin(self, connection: sa.Connection, patience_s: float) -> None: ...

    def exclude_writers(self, connection: sa.Connection) -> None: ...

    def now_s(self) -> sa.ColumnElement[float]: ...

    def is_locked(self, error: BaseException) -> bool: ...

    def is_mistake(self, error: BaseException) -> bool:
        """Whether the driver's error blames the set-up, so that waiting will not help."""


class Database:
    def __init__(self, settings: Settings) -> None:
        self.setting = "BACKHAUL_DATABASE_URL" if settings.database_url else "BACKHAUL_DATA_DIR"
        self.file: Path | None = None
        """The SQLite file; None on PostgreSQL."""
        self.backend: Backend
        self._format_is_checked = False
        try:
            url = sa.make_url(
                settings.database_url or sa.URL.create("sqlite", database=str(settings.data_dir / "backhaul.db"))
            )
        except (sa.exc.ArgumentError, ValueError):
            url = sa.URL.create("unreadable")
        if url.drivername == "sqlite" and url.database not in (None, "", ":memory:"):
            self.file = Path(str(url.database)).absolute()
            self.backend = Sqlite(self.file, _WAIT_S)
        elif url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
            self.backend = _postgresql(url)
        else:
            raise StartupError(f"{self.setting}: give postgresql://user:password@host/database or sqlite:///path")
        self.engine = self.backend.engine

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        with self._connect(_READ_PATIENCE_S) as connection:
            self._check_format(connection)
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """A transaction that excludes every other writer, so what it reads holds until it commits."""
        with self._write(_WRITE_PATIENCE_S) as connection:
            self._check_format(connection)
            yield connection

    def migrate(self) -> AbstractContextManager[sa.Connection]:
        """Like `write`, but on a store of any format, or of none yet."""
        return self._write(_MIGRATION_PATIENCE_S)

    def now_s(self) -> sa.ColumnElement[float]:
        """Unix time by the database's clock, the only one that replicas share."""
        return self.backend.now_s()

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _connect(self, patience_s: float) -> Iterator[sa.Connection]:
        try:
            with self.engine.connect() as connection:
                self.backend.begin(connection, patience_s)
                yield connection
        except sa.exc.TimeoutError as error:
            raise UnavailableError("The store is unavailable: no connection is free") from error
        except sa.exc.DBAPIError as error:
            cause = str(error.orig).partition("\n")[0]
            raise UnavailableError(f"The store is unavailable: {cause[:200]}") from error.orig

    @contextmanager
    def _write(self, patience_s: float) -> Iterator[sa.Connection]:
        with self._connect(patience_s) as connection:
            self.backend.exclude_writers(connection)
            yield connection
            connection.commit()

    def _check_format(self, connection: sa.Connection) -> None:
        """A process that started in an outage cannot know what it is going to find."""
        if self._format_is_checked:
            return
        found = revisions.stored(connection)
        if found != {revisions.KNOWN[-1]}:
            reason = revisions.TOO_NEW if found.difference(revisions.KNOWN) else "it has yet to be migrated."
            raise UnavailableError(f"The store is unavailable: {reason}")
        self._format_is_checked = True


def _postgresql(url: sa.URL) -> Backend:
    try:
        from backhaul.store.postgresql import Postgresql
    except ImportError:
        raise StartupError("BACKHAUL_DATABASE_URL: PostgreSQL needs Backhaul's postgres extra") from None
    return Postgresql(url, _WAIT_S)
