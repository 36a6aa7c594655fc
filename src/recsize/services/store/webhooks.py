"""Webhooks that are still to be delivered, and the secrets that sign them."""

from dataclasses import dataclass, field
from datetime import timedelta

from sqlalchemy import Connection, Engine, func, select

from recsize.services.schema.job import Job
from recsize.services.store.jobs import JOB_COLUMNS, as_job
from recsize.services.store.tables import jobs, retired_secrets, tenants, webhooks
from recsize.services.store.tenants import act_for, new_webhook_secret

_HELD_FOR = timedelta(seconds=30)  # if the sender dies, another takes over after this
_RETIRED_SECRET_SIGNS_FOR = timedelta(days=1)
_MOST_RETIRED_SECRETS = 10  # each adds a signature to a header, whose length receivers limit


@dataclass(frozen=True)
class Delivery:
    job: Job
    attempt: int
    url: str = field(repr=False)
    secrets: list[str] = field(repr=False)


def claim_due(engine: Engine) -> Delivery | None:
    query = (
        select(*JOB_COLUMNS, jobs.c.webhook_url, jobs.c.tenant)
        .add_columns((webhooks.c.attempts + 1).label("attempt"))
        .select_from(webhooks.join(jobs))
        .where(webhooks.c.due_at <= func.now())
        .order_by(webhooks.c.due_at)
        .limit(1)
        .with_for_update(of=webhooks, skip_locked=True)
    )
    with engine.begin() as connection:
        row = connection.execute(query).first()
        if row is None:
            return None
        hold = webhooks.update().values(attempts=row.attempt, due_at=func.now() + _HELD_FOR)
        connection.execute(hold.where(webhooks.c.job_id == row.id))
        secrets = _signing_secrets(connection, row.tenant)
    return Delivery(as_job(row), row.attempt, row.webhook_url, secrets)


def postpone(engine: Engine, delivery: Delivery, seconds: float) -> None:
    statement = webhooks.update().values(due_at=func.now() + timedelta(seconds=seconds))
    with engine.begin() as connection:
        connection.execute(statement.where(webhooks.c.job_id == delivery.job.id))


def remove(engine: Engine, delivery: Delivery) -> None:
    with engine.begin() as connection:
        connection.execute(webhooks.delete().where(webhooks.c.job_id == delivery.job.id))


def read_secret(engine: Engine, tenant: str) -> str:
    with engine.begin() as connection:
        act_for(connection, tenant)
        return _signing_secrets(connection, tenant)[0]


def rotate_secret(engine: Engine, tenant: str) -> str:
    """Returns the new secret. The old one signs beside it, so receivers have time to change."""
    secret = new_webhook_secret()
    with engine.begin() as connection:
        act_for(connection, tenant)
        retiring, *retired = _signing_secrets(connection, tenant)
        kept = retired_secrets.c.secret.in_(retired[: _MOST_RETIRED_SECRETS - 1])
        connection.execute(
            retired_secrets.delete().where(retired_secrets.c.tenant == tenant, ~kept)
        )
        connection.execute(retired_secrets.insert().values(tenant=tenant, secret=retiring))
        renewal = tenants.update().values(webhook_secret=secret)
        connection.execute(renewal.where(tenants.c.name == tenant))
    return secret


def _signing_secrets(connection: Connection, tenant: str) -> list[str]:
    """The tenant's secret, then those that it lately retired, newest first."""
    current = select(tenants.c.webhook_secret).where(tenants.c.name == tenant)
    retired_at = retired_secrets.c.created_at
    retired = select(retired_secrets.c.secret).where(
        retired_secrets.c.tenant == tenant, retired_at > func.now() - _RETIRED_SECRET_SIGNS_FOR
    )
    return [*connection.scalars(current), *connection.scalars(retired.order_by(retired_at.desc()))]
