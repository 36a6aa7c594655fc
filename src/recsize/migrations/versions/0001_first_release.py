"""The tables of the first release."""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY

revision = "0001"
down_revision = None

_TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    _create_tenants()
    _create_jobs()
    _create_inputs()
    _create_results()
    _create_bookkeeping()


def _required(name: str, *details: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, *details, nullable=False, **options)


def _tenant() -> sa.Column[Any]:
    return _required("tenant", sa.Text, sa.ForeignKey("tenants.name"))


def _job_id() -> sa.Column[Any]:
    job = sa.ForeignKey("jobs.id", ondelete="CASCADE")
    return sa.Column("job_id", sa.Uuid, job, primary_key=True)


def _created_at() -> sa.Column[Any]:
    return _required("created_at", _TIME, server_default=sa.func.clock_timestamp())


def _add_packed(table: str, *columns: str) -> None:
    """These bytes are compressed already, so Postgres need not try again."""
    for column in columns:
        op.add_column(table, _required(column, sa.LargeBinary))
        op.execute(f"ALTER TABLE {table} ALTER COLUMN {column} SET STORAGE EXTERNAL")


def _create_tenants() -> None:
    op.create_table(
        "tenants",
        sa.Column("name", sa.Text, primary_key=True),
        _required("webhook_secret", sa.Text),
        sa.Column("last_served_at", _TIME),
        _created_at(),
    )
    op.create_table(
        "api_keys",
        sa.Column("id", sa.Text, primary_key=True),
        _tenant(),
        _required("sha256", sa.LargeBinary, unique=True),
        _created_at(),
        sa.Column("revoked_at", _TIME),
    )


def _create_jobs() -> None:
    op.create_table(
        "jobs",
        sa.Column("id", sa.Uuid, primary_key=True),
        _tenant(),
        sa.Column("name", sa.Text),
        _required("status", sa.Text),
        _required("stage", sa.Text),
        _required("fraction", sa.Double),
        sa.Column("gap", sa.Double),
        sa.Column("error_code", sa.Text),
        sa.Column("error_detail", sa.Text),
        _required("attempts", sa.Integer),
        sa.Column("lease_id", sa.Uuid),
        sa.Column("lease_holder", sa.Text),
        sa.Column("lease_expires_at", _TIME),
        sa.Column("idempotency_key", sa.Text),
        _required("body_sha256", sa.LargeBinary),
        _required("request_id", sa.Text),
        sa.Column("webhook_url", sa.Text),
        _created_at(),
        sa.Column("started_at", _TIME),
        sa.Column("finished_at", _TIME),
        sa.UniqueConstraint("tenant", "idempotency_key"),
        sa.CheckConstraint("(status = 'running') = (lease_id IS NOT NULL)", "jobs_run_on_lease"),
    )
    op.create_index("jobs_by_tenant", "jobs", ["tenant", "created_at", "id"])
    op.create_index("jobs_by_status", "jobs", ["status", "tenant", "created_at"])
    ended = sa.text("finished_at IS NOT NULL")
    op.create_index("jobs_by_end", "jobs", ["finished_at"], postgresql_where=ended)


def _create_inputs() -> None:
    op.create_table("specs", _job_id())
    _add_packed("specs", "packed", "packed_warnings")
    op.create_table(
        "files",
        sa.Column("id", sa.Uuid, primary_key=True),
        _tenant(),
        _required("description", sa.Text),
        _created_at(),
    )
    _add_packed("files", "packed")
    op.create_index("files_by_age", "files", ["created_at"])
    file = sa.ForeignKey("files.id", ondelete="CASCADE")
    op.create_table("job_files", _job_id(), sa.Column("file_id", sa.Uuid, file, primary_key=True))
    op.create_index("job_files_by_file", "job_files", ["file_id"])


def _create_results() -> None:
    op.create_table("results", _job_id(), _required("timezone", sa.Text))
    _add_packed("results", "packed", "packed_timeline", "packed_flows")
    op.create_table(
        "member_results",
        _job_id(),
        sa.Column("position", sa.Integer, primary_key=True, autoincrement=False),
        _required("member_id", sa.Text),
        _required("panels", sa.Integer),
        _required("batteries", sa.Integer),
        _required("npv_eur", sa.Double),
        _required("npv_by_year_eur", ARRAY(sa.Double)),
        _required("distribution_factor", sa.Double),
    )
    _add_packed("member_results", "packed_flows")


def _create_bookkeeping() -> None:
    op.create_table(
        "webhooks", _job_id(), _required("attempts", sa.Integer), _required("due_at", _TIME)
    )
    op.create_index("webhooks_by_time", "webhooks", ["due_at"])
    op.create_table(
        "job_totals",
        sa.Column("status", sa.Text, primary_key=True),
        sa.Column("error_code", sa.Text, primary_key=True),
        sa.Column("up_to_seconds", sa.Double, primary_key=True),
        _required("jobs", sa.BigInteger),
        _required("seconds", sa.Double),
    )
