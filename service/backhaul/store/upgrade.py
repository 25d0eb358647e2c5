"""Brings a store to this release's format, once, however many replicas start together."""

import logging
import threading
import time
from contextlib import closing, suppress

from alembic import command
from alembic.config import Config

from backhaul.errors import StartupError, UnavailableError
from backhaul.store import revisions
from backhaul.store.database import Database

log = logging.getLogger(__name__)

_PATIENCE_S = 6  # For a lock: another replica may be migrating.
_RETRY_S = 0.5


def upgrade(database: Database) -> None:
    """A StartupError is for someone to mend. An UnavailableError may pass."""
    give_up_at = time.monotonic() + _PATIENCE_S
    while True:
        try:
            return _upgrade(database)
        except OSError as error:
            raise StartupError(f"{database.setting}: cannot create {database.file}: {error.strerror}") from None
        except UnavailableError as error:
            cause = error.__cause__ or error
            if database.backend.is_mistake(cause):
                raise StartupError(f"{database.setting}: {error}") from None
            if not database.backend.is_locked(cause) or time.monotonic() > give_up_at:
                raise
            time.sleep(0.2)


def upgrade_now_or_later(database: Database) -> None:
    """In an outage a thread goes on trying, and nothing else uses the store until its format is right."""
    try:
        with closing(database):
            upgrade(database)
    except UnavailableError as error:
        advice = f"Starting without the store. Unless it is down, check {database.setting}"
        log.warning(advice, extra={"cause": str(error)})
        threading.Thread(target=_keep_trying, args=(database,), daemon=True).start()


def alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(revisions.MIGRATIONS).replace("%", "%%"))
    return config


def _keep_trying(database: Database) -> None:
    told = None
    while True:
        time.sleep(_RETRY_S)
        try:
            with closing(database), suppress(UnavailableError):
                return upgrade(database)
        except StartupError as error:  # By now controllers depend on this replica, so it stays.
            if str(error) != told:
                log.error("%s", told := str(error))


def _upgrade(database: Database) -> None:
    if database.file and not database.file.exists():
        database.file.parent.mkdir(parents=True, exist_ok=True)
        database.file.touch(0o600)
    with database.migrate() as connection:
        if revisions.stored(connection).difference(revisions.KNOWN):
            raise StartupError(f"{database.setting}: the store is refused: {revisions.TOO_NEW}")
        config = alembic_config()
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
    if database.file:
        with database.read() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")  # Readers then never wait for a writer.
