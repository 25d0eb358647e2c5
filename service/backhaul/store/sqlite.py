"""Connections to a SQLite file."""

import sqlite3
from pathlib import Path
from typing import Any

import sqlalchemy as sa

_MISTAKES = ("SQLITE_CANTOPEN", "SQLITE_CORRUPT", "SQLITE_ERROR", "SQLITE_NOTADB", "SQLITE_PERM", "SQLITE_READONLY")


class Sqlite:
    def __init__(self, file: Path, wait_s: int) -> None:
        self._file, self._wait_s = file, wait_s
        self.address = str(file)
        self.engine = sa.create_engine(
            "sqlite://", creator=self._connect, poolclass=sa.QueuePool, pool_timeout=wait_s, max_overflow=40
        )
        sa.event.listen(self.engine, "checkout", self._notice_a_lost_file)

    def begin(self, connection: sa.Connection, patience_s: float) -> None:
        """A file is never silent, and the wait for its lock is limited already."""

    def exclude_writers(self, connection: sa.Connection) -> None:
        connection.exec_driver_sql("BEGIN IMMEDIATE")

    def now_s(self) -> sa.ColumnElement[float]:
        return (sa.func.julianday("now", type_=sa.Double) - 2440587.5) * 86400

    def is_locked(self, error: BaseException) -> bool:
        return getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY")

    def is_mistake(self, error: BaseException) -> bool:
        return getattr(error, "sqlite_errorname", "").startswith(_MISTAKES)

    def _connect(self) -> sqlite3.Connection:
        # mode=rw: a file that has gone is an error, and must not come back as an empty store.
        uri = f"{self._file.as_uri()}?mode=rw"
        connection = sqlite3.connect(uri, uri=True, timeout=self._wait_s, isolation_level=None, check_same_thread=False)
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")
        return connection

    def _notice_a_lost_file(self, _connection: Any, record: Any, _proxy: Any) -> None:
        # An open connection would go on acknowledging writes to a deleted file.
        try:
            inode = self._file.stat().st_ino
        except OSError:
            inode = None
        if record.info.setdefault("inode", inode) != inode:
            raise sa.exc.DisconnectionError
