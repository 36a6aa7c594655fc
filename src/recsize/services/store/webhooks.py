"""Webhooks that are still to be delivered."""

from dataclasses import dataclass, field
from datetime import timedelta

from sqlalchemy import Engine, func, select

from recsize.services.schema.job import Job
from recsize.services.store.jobs import JOB_COLUMNS, as_job
from recsize.services.store.tables import jobs, tenants, webhooks

_HELD_FOR = timedelta(seconds=30)  # if the sender dies, another takes over after this


@dataclass(frozen=True)
class Delivery:
    job: Job
    attempt: int
    url: str = field(repr=False)
    secret: str = field(repr=False)


def claim_due(engine: Engine) -> Delivery | None:
    query = (
        select(*JOB_COLUMNS, jobs.c.webhook_url, tenants.c.webhook_secret)
        .add_columns((webhooks.c.attempts + 1).label("attempt"))
        .select_from(webhooks.join(jobs).join(tenants))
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
    return Delivery(as_job(row), row.attempt, row.webhook_url, row.webhook_secret)


def postpone(engine: Engine, delivery: Delivery, seconds: float) -> None:
    statement = webhooks.update().values(due_at=func.now() + timedelta(seconds=seconds))
    with engine.begin() as connection:
        connection.execute(statement.where(webhooks.c.job_id == delivery.job.id))


def remove(engine: Engine, delivery: Delivery) -> None:
    with engine.begin() as connection:
        connection.execute(webhooks.delete().where(webhooks.c.job_id == delivery.job.id))
