"""Figures for the metrics. They live in the database, so any API process reports all workers."""

import math
from dataclasses import dataclass

from sqlalchemy import Connection, Engine, func, select
from sqlalchemy.dialects.postgresql import insert

from recsize.services.schema.job import UNFINISHED, JobStatus
from recsize.services.store.database import fetch
from recsize.services.store.tables import IS_DUE, job_totals, jobs, webhooks

BUCKETS_SECONDS = (1.0, 2.5, 5.0, 10.0, 30.0, 60.0, 120.0, 300.0, 900.0, 3600.0, math.inf)


@dataclass(frozen=True)
class Total:
    """The jobs that ended one way and whose last run fell in one bucket."""

    status: str
    error_code: str
    up_to_seconds: float
    jobs: int
    seconds: float


@dataclass(frozen=True)
class Backlog:
    queued: int
    running: int
    longest_wait_seconds: float
    webhooks: int


def count_job(connection: Connection, status: JobStatus, error_code: str, seconds: float) -> None:
    bucket = next(limit for limit in BUCKETS_SECONDS if seconds <= limit)
    statement = insert(job_totals).values(
        status=status, error_code=error_code, up_to_seconds=bucket, jobs=1, seconds=seconds
    )
    added = {"jobs": job_totals.c.jobs + 1, "seconds": job_totals.c.seconds + seconds}
    connection.execute(statement.on_conflict_do_update(job_totals.primary_key, set_=added))


def read_totals(engine: Engine) -> list[Total]:
    return [Total(*row) for row in fetch(engine, select(job_totals))]


def read_backlog(engine: Engine) -> Backlog:
    is_queued = jobs.c.status == JobStatus.QUEUED
    waiting_since = func.coalesce(jobs.c.postponed_until, jobs.c.created_at)
    query = select(
        func.count().filter(is_queued),
        func.count().filter(~is_queued),
        func.now() - func.min(waiting_since).filter(IS_DUE),
        select(func.count()).select_from(webhooks).scalar_subquery(),
    ).where(jobs.c.status.in_(UNFINISHED))
    queued, running, wait, undelivered = fetch(engine, query)[0]
    return Backlog(queued, running, wait.total_seconds() if wait else 0.0, undelivered)
