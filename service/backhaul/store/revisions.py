"""Which format a store has, without the cost of loading Alembic. A migration's file begins with its revision."""

from pathlib import Path

import sqlalchemy as sa

MIGRATIONS = Path(__file__).with_name("migrations")
KNOWN = sorted(script.name.partition("_")[0] for script in MIGRATIONS.glob("versions/[0-9]*.py"))

TOO_NEW = "it was written by a newer release of Backhaul, and is left as it is. Upgrade Backhaul, or restore a backup."


def stored(connection: sa.Connection) -> set[str]:
    """Empty for a new store."""
    if not sa.inspect(connection).has_table("alembic_version"):
        return set()
    return set(connection.scalars(sa.text("SELECT version_num FROM alembic_version")))
