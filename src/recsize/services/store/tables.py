"""The tables. A change here needs a migration in `recsize.migrations`.

Every `packed` column holds what `packing` or a reader wrote, and starts with its format's version.
"""

from datetime import datetime
from uuid import uuid4

from sqlalchemy import (
    BigInteger,
    CheckConstraint,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
    Uuid,
    func,
    text,
)
from sqlalchemy.dialects.postgresql import ARRAY

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pkey",
        "fk": "%(table_name)s_%(column_0_name)s_fkey",
        "uq": "%(table_name)s_%(column_0_N_name)s_key",
    }
)


def _id() -> Column[str]:
    return Column("id", Uuid(as_uuid=False), primary_key=True, default=lambda: str(uuid4()))


def _tenant() -> Column[str]:
    return Column("tenant", ForeignKey("tenants.name"), nullable=False)


def _job_id() -> Column[str]:
    return Column("job_id", ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)


def _created_at() -> Column[datetime]:
    now = func.clock_timestamp()
    return Column("created_at", DateTime(timezone=True), nullable=False, server_default=now)


def _packed() -> Column[bytes]:
    return Column("packed", LargeBinary, nullable=False)


tenants = Table(
    "tenants",
    metadata,
    Column("name", Text, primary_key=True),
    Column("webhook_secret", Text, nullable=False),
    Column("last_served_at", DateTime(timezone=True)),
    _created_at(),
)

# Webhook secrets that were replaced, and sign for a while yet.
retired_secrets = Table(
    "retired_secrets",
    metadata,
    Column("tenant", ForeignKey("tenants.name", ondelete="CASCADE"), primary_key=True),
    Column("secret", Text, primary_key=True),
    _created_at(),
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Text, primary_key=True),
    Column("tenant", ForeignKey("tenants.name")),  # NULL once the tenant is erased
    Column("sha256", LargeBinary, nullable=False, unique=True),
    _created_at(),
    Column("revoked_at", DateTime(timezone=True)),
)

files = Table(
    "files",
    metadata,
    _id(),
    _tenant(),
    Column("description", Text, nullable=False),  # JSON, as the API shows it
    _packed(),
    _created_at(),
    Column("idempotency_key", Text),
    Column("body_sha256", LargeBinary),  # NULL in the files of release 0.1
    UniqueConstraint("tenant", "idempotency_key"),
    Index("files_by_age", "created_at"),
    Index("files_by_tenant", "tenant", "created_at", "id"),
)

jobs = Table(
    "jobs",
    metadata,
    _id(),
    _tenant(),
    Column("name", Text),
    Column("status", Text, nullable=False),
    Column("stage", Text, nullable=False),
    Column("fraction", Double, nullable=False),
    Column("gap", Double),
    Column("error_code", Text),
    Column("error_detail", Text),
    Column("attempts", Integer, nullable=False),
    Column("lease_id", Uuid(as_uuid=False)),
    Column("lease_holder", Text),
    Column("lease_expires_at", DateTime(timezone=True)),
    Column("idempotency_key", Text),
    Column("body_sha256", LargeBinary, nullable=False),
    Column("request_id", Text, nullable=False),
    Column("webhook_url", Text),
    _created_at(),
    Column("started_at", DateTime(timezone=True)),
    Column("finished_at", DateTime(timezone=True)),
    Column("postponements", Integer, nullable=False, server_default="0"),
    Column("postponed_until", DateTime(timezone=True)),
    Column("reserved_bytes", BigInteger, nullable=False, server_default="0"),  # for its result
    UniqueConstraint("tenant", "idempotency_key"),
    CheckConstraint("(status = 'running') = (lease_id IS NOT NULL)", name="jobs_run_on_lease"),
    Index("jobs_by_tenant", "tenant", "created_at", "id"),
    Index("jobs_by_status", "status", "tenant", "created_at"),
    Index("jobs_by_end", "finished_at", postgresql_where=text("finished_at IS NOT NULL")),
)

# A job that waits only for a worker.
IS_DUE = (jobs.c.status == "queued") & func.coalesce(jobs.c.postponed_until <= func.now(), True)

specs = Table(
    "specs",
    metadata,
    _job_id(),
    _packed(),
    Column(
        "packed_warnings", LargeBinary, nullable=False
    ),  # some show only before defaults fill in
)

job_files = Table(
    "job_files",
    metadata,
    _job_id(),
    Column("file_id", ForeignKey("files.id", ondelete="CASCADE"), primary_key=True),
    Index("job_files_by_file", "file_id"),
)

results = Table(
    "results",
    metadata,
    _job_id(),
    _packed(),
    Column("timezone", Text, nullable=False),
    Column("packed_timeline", LargeBinary, nullable=False),
    Column("packed_flows", LargeBinary, nullable=False),
)

member_results = Table(
    "member_results",
    metadata,
    _job_id(),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("member_id", Text, nullable=False),
    Column("panels", Integer, nullable=False),
    Column("batteries", Integer, nullable=False),
    Column("npv_eur", Double, nullable=False),
    Column("npv_by_year_eur", ARRAY(Double), nullable=False),
    Column("distribution_factor", Double, nullable=False),
    Column("packed_flows", LargeBinary, nullable=False),
)

# Written in the transaction that ends the job, and removed once delivered or given up.
webhooks = Table(
    "webhooks",
    metadata,
    _job_id(),
    Column("attempts", Integer, nullable=False),
    Column("due_at", DateTime(timezone=True), nullable=False),
    Index("webhooks_by_time", "due_at"),
)

# Running totals for the metrics, which must not fall when jobs are deleted.
job_totals = Table(
    "job_totals",
    metadata,
    Column("status", Text, primary_key=True),
    Column("error_code", Text, primary_key=True),
    Column("up_to_seconds", Double, primary_key=True),
    Column("jobs", BigInteger, nullable=False),
    Column("seconds", Double, nullable=False),
)
