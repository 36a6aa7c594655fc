"""Jobs as their tenant sees them: read, listed, cancelled and deleted."""

import json
from collections.abc import Collection
from datetime import UTC, timedelta

from sqlalchemy import ColumnElement, Engine, and_, false, func, select

from recsize.services.errors import Notice
from recsize.services.schema.job import UNFINISHED, Job, JobError, JobPage, JobProgress, JobStatus
from recsize.services.schema.spec import Spec
from recsize.services.store.database import AnyRow, fetch, is_among, is_id
from recsize.services.store.ending import end_job
from recsize.services.store.errors import NotFoundError
from recsize.services.store.packing import unpack, unpack_spec, unpack_spec_json
from recsize.services.store.paging import fetch_page
from recsize.services.store.tables import jobs, specs

NOT_FOUND = "No job has that id."

JOB_COLUMNS = jobs.c[
    "id", "name", "status", "stage", "fraction", "gap", "error_code", "error_detail", "attempts",
    "created_at", "started_at", "finished_at",
]  # fmt: skip


def as_job(row: AnyRow) -> Job:
    """The job in a row that holds `JOB_COLUMNS`."""
    return Job(
        id=str(row.id),
        name=row.name,
        status=row.status,
        progress=JobProgress(stage=row.stage, fraction=row.fraction, gap=row.gap),
        error=row.error_code and JobError(code=row.error_code, detail=row.error_detail),
        attempts=row.attempts,
        created_at=row.created_at.astimezone(UTC),
        started_at=row.started_at and row.started_at.astimezone(UTC),
        finished_at=row.finished_at and row.finished_at.astimezone(UTC),
    )


def owned(tenant: str, job_id: str) -> ColumnElement[bool]:
    """The condition that every query on a tenant's behalf goes through."""
    return and_(jobs.c.id == job_id, jobs.c.tenant == tenant) if is_id(job_id) else false()


def read_job(engine: Engine, tenant: str, job_id: str) -> Job:
    rows = fetch(engine, select(*JOB_COLUMNS).where(owned(tenant, job_id)))
    if not rows:
        raise NotFoundError(NOT_FOUND)
    return as_job(rows[0])


def list_jobs(
    engine: Engine, tenant: str, *, status: JobStatus | None, cursor: str | None, limit: int
) -> JobPage:
    query = select(*JOB_COLUMNS).where(jobs.c.tenant == tenant)
    if status is not None:
        query = query.where(jobs.c.status == status)
    rows, next_cursor = fetch_page(engine, query, cursor, limit)
    return JobPage(items=[as_job(row) for row in rows], next_cursor=next_cursor)


def unfinished_among(engine: Engine, job_ids: Collection[str]) -> set[str]:
    query = select(jobs.c.id).where(is_among(jobs.c.id, job_ids), jobs.c.status.in_(UNFINISHED))
    return {row.id for row in fetch(engine, query)}


def read_spec_json(engine: Engine, tenant: str, job_id: str) -> bytes:
    return unpack_spec_json(_read_stored(engine, tenant, job_id, specs.c.packed))


def read_spec(engine: Engine, tenant: str, job_id: str) -> Spec:
    return unpack_spec(_read_stored(engine, tenant, job_id, specs.c.packed))


def read_spec_warnings(engine: Engine, tenant: str, job_id: str) -> list[Notice]:
    stored = _read_stored(engine, tenant, job_id, specs.c.packed_warnings)
    return [Notice(**warning) for warning in json.loads(unpack(stored))]


def _read_stored(engine: Engine, tenant: str, job_id: str, column: ColumnElement[bytes]) -> bytes:
    rows = fetch(engine, select(column).join(jobs).where(owned(tenant, job_id)))
    if not rows:
        raise NotFoundError(NOT_FOUND)
    return rows[0][0]


def cancel_job(engine: Engine, tenant: str, job_id: str) -> Job:
    """Cancelling takes the lease away, which stops the worker. An ended job stays as it is."""
    with engine.begin() as connection:
        end_job(connection, owned(tenant, job_id), JobStatus.CANCELLED)
    return read_job(engine, tenant, job_id)


def delete_job(engine: Engine, tenant: str, job_id: str) -> None:
    """Delete a job with its spec, result and flows, stopping it first if need be."""
    # Cancelled on its own first, so that a worker storing flows lets go of the row.
    cancel_job(engine, tenant, job_id)
    with engine.begin() as connection:
        connection.execute(jobs.delete().where(owned(tenant, job_id)))


def delete_older(engine: Engine, age: timedelta) -> int:
    """Delete some of the jobs that ended longer ago than `age`; returns how many."""
    old = select(jobs.c.id).where(jobs.c.finished_at < func.now() - age).limit(20)
    statement = jobs.delete().where(jobs.c.id.in_(old.with_for_update(skip_locked=True)))
    with engine.begin() as connection:
        return connection.execute(statement).rowcount
