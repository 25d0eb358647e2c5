"""Calibrations, traces and evaluations."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    for name, content in (("calibrations", ("policy", sa.JSON())), ("traces", ("data", sa.LargeBinary()))):
        op.create_table(
            name,
            *_identity(),
            sa.Column("summary", sa.JSON, nullable=False),
            sa.Column(*content, nullable=False),
            sqlite_autoincrement=True,
        )
    op.create_table(
        "evaluations",
        *_identity(),
        sa.Column("idempotency_key", sa.String(255), unique=True),
        sa.Column("fingerprint", sa.String(64), nullable=False),
        sa.Column("created_at_s", sa.Double, nullable=False),
        sa.Column("status", sa.String(16), nullable=False, index=True),
        sa.Column("total", sa.Integer, nullable=False),
        sa.Column("done", sa.Integer, nullable=False),
        sa.Column("fraction", sa.Double, nullable=False),
        sa.Column("cost_slots", sa.BigInteger, nullable=False),
        sa.Column("error", sa.Text),
        sa.Column("owner", sa.String(64)),
        sa.Column("lease_ends_s", sa.Double, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "evaluation_inputs",
        _of_evaluation(),
        sa.Column("request", sa.Text, nullable=False),
        sa.Column("trace", sa.LargeBinary),
    )
    op.create_table(
        "evaluation_points",
        _of_evaluation(),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("result", sa.Text, nullable=False),
    )


def _identity() -> tuple[sa.Column[int], sa.Column[str]]:
    return sa.Column("serial", sa.Integer, primary_key=True), sa.Column(
        "id", sa.String(64), nullable=False, unique=True
    )


def _of_evaluation() -> sa.Column[str]:
    owner = sa.ForeignKey("evaluations.id", ondelete="CASCADE")
    return sa.Column("evaluation_id", sa.String(64), owner, primary_key=True)
