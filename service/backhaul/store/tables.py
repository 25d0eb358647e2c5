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

jobs = _collection(
    "jobs",
    sa.Column("kind", sa.String(32), nullable=False),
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


def _of_job(name: str, *columns: sa.schema.SchemaItem) -> sa.Table:
    # Apart from the job's row, which is rewritten several times a second.
    owner = sa.Column("job_id", sa.String(64), sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    return sa.Table(name, metadata, owner, *columns)


job_inputs = _of_job(
    "job_inputs", sa.Column("request", sa.Text, nullable=False), sa.Column("attachment", sa.LargeBinary)
)

job_parts = _of_job(
    "job_parts", sa.Column("position", sa.Integer, primary_key=True), sa.Column("result", sa.Text, nullable=False)
)

job_results = _of_job("job_results", sa.Column("result", sa.Text, nullable=False))
