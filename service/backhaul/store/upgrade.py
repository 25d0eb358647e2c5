"""Brings a store to this release's format, once, however many replicas start together."""

import time
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from backhaul.errors import StartupError, UnavailableError
from backhaul.store.database import Database

_PATIENCE_S = 6  # Another replica may be migrating, or the database still starting.


def upgrade(database: Database) -> None:
    give_up_at = time.monotonic() + _PATIENCE_S
    while True:
        try:
            return _upgrade(database)
        except OSError as error:
            raise StartupError(f"{database.setting}: cannot create {database.file}: {error.strerror}") from None
        except UnavailableError as error:
            if time.monotonic() > give_up_at:
                raise StartupError(f"{database.setting}: {error}") from None
            time.sleep(0.2)


def alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    return config


def _upgrade(database: Database) -> None:
    if database.file and not database.file.exists():
        database.file.parent.mkdir(parents=True, exist_ok=True)
        database.file.touch(0o600)
    config = alembic_config()
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    with database.write() as connection:
        if set(MigrationContext.configure(connection).get_current_heads()) - known:
            raise StartupError(
                f"{database.setting}: the store was written by a newer release of Backhaul, and is left as it "
                "is. Upgrade Backhaul, or restore a backup."
            )
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
    if database.file:
        with database.read() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")  # Readers then never wait for a writer.
