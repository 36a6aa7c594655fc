"""Postponed jobs, storage quotas, repeatable uploads, rotated secrets and erased tenants.

Only additions that release 0.1 can ignore, so its processes keep working during an upgrade.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.add_column("files", sa.Column("idempotency_key", sa.Text))
    op.add_column("files", sa.Column("body_sha256", sa.LargeBinary))
    op.create_unique_constraint(
        "files_tenant_idempotency_key_key", "files", ["tenant", "idempotency_key"]
    )
    op.create_index("files_by_tenant", "files", ["tenant", "created_at", "id"])

    op.add_column("jobs", sa.Column("postponed_until", _TIME))
    for name, kind in [("postponements", sa.Integer()), ("reserved_bytes", sa.BigInteger())]:
        op.add_column("jobs", sa.Column(name, kind, nullable=False, server_default="0"))

    op.alter_column("api_keys", "tenant", nullable=True)
    tenant = sa.ForeignKey("tenants.name", ondelete="CASCADE")
    op.create_table(
        "retired_secrets",
        sa.Column("tenant", sa.Text, tenant, primary_key=True),
        sa.Column("secret", sa.Text, primary_key=True),
        sa.Column("created_at", _TIME, nullable=False, server_default=sa.func.clock_timestamp()),
    )
