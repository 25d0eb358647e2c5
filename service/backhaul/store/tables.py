"""The tables as the newest migration leaves them."""

import sqlalchemy as sa

metadata = sa.MetaData()


def _collection(name: str, *columns: sa.schema.SchemaItem) -> sa.Table:
    # A serial is never used twice, so it orders a listing and shows whether a table has changed.
    return sa.Table(
        name,
        metadata,
        sa.Column("serial", sa.Integer, primary_key=True),
        sa.Column("id", sa.String(64), nullable=False, unique=True),
        *columns,
        sqlite_autoincrement=True,
    )


calibrations = _collection(
    "calibrations", sa.Column("summary", sa.JSON, nullable=False), sa.Column("policy", sa.JSON, nullable=False)
)

traces = _collection(
    "traces", sa.Column("summary", sa.JSON, nullable=False), sa.Column("data", sa.LargeBinary, nullable=False)
)

evaluations = _collection(
    "evaluations",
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
)

# Apart from the job's row, which is rewritten several times a second.
evaluation_inputs = sa.Table(
    "evaluation_inputs",
    metadata,
    sa.Column("evaluation_id", sa.ForeignKey("evaluations.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("request", sa.Text, nullable=False),
    sa.Column("trace", sa.LargeBinary),
)

evaluation_points = sa.Table(
    "evaluation_points",
    metadata,
    sa.Column("evaluation_id", sa.ForeignKey("evaluations.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("position", sa.Integer, primary_key=True),
    sa.Column("result", sa.Text, nullable=False),
)
