"""Evaluations become jobs of one kind, their points become parts, and a job can have a result of its own.

Tables are renamed and never copied: that is quick at any size, and in SQLite dropping the old table would cascade.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.drop_index("ix_evaluations_status", "evaluations")
    op.rename_table("evaluations", "jobs")
    op.create_index("ix_jobs_status", "jobs", ["status"])
    op.add_column("jobs", sa.Column("kind", sa.String(32), nullable=False, server_default="evaluation"))

    op.rename_table("evaluation_inputs", "job_inputs")
    op.alter_column("job_inputs", "evaluation_id", new_column_name="job_id")
    op.alter_column("job_inputs", "trace", new_column_name="attachment")

    op.rename_table("evaluation_points", "job_parts")
    op.alter_column("job_parts", "evaluation_id", new_column_name="job_id")

    op.create_table(
        "job_results",
        sa.Column("job_id", sa.String(64), sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("result", sa.Text, nullable=False),
    )
