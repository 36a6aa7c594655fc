"""Jobs as workers see them. Only the holder of a job's lease may advance or end it."""

from dataclasses import dataclass
from datetime import timedelta
from uuid import uuid4

from sqlalchemy import ColumnElement, Connection, Engine, and_, exists, func, select

from recsize.services.monitor import Progress
from recsize.services.schema.job import JobError, JobStatus
from recsize.services.store.database import fetch, take_turn
from recsize.services.store.ending import NO_LEASE, end_job
from recsize.services.store.tables import IS_DUE, jobs, tenants

MAX_ATTEMPTS = 3

# No lease can be renewed while Postgres is down, so holders get a moment once it is back.
_GRACE_AFTER_RESTART = timedelta(seconds=3)
_IS_RUNNING = jobs.c.status == JobStatus.RUNNING
_QUEUED_AGAIN = {
    **NO_LEASE,
    "status": JobStatus.QUEUED,
    "stage": JobStatus.QUEUED,
    "fraction": 0,
    "gap": None,
    "started_at": None,
}


@dataclass(frozen=True)
class Lease:
    id: str
    job_id: str
    tenant: str
    attempt: int
    request_id: str
    postponements: int


def held(lease: Lease) -> ColumnElement[bool]:
    return and_(jobs.c.id == lease.job_id, jobs.c.lease_id == lease.id)


def claim(
    engine: Engine, holder: str, seconds: float, max_running_jobs: int | None = None
) -> Lease | None:
    """Start the oldest job of the tenant with the fewest running; tenants that tie take turns."""
    theirs = jobs.c.tenant == tenants.c.name
    running = select(func.count()).where(theirs, _IS_RUNNING).scalar_subquery()
    next_tenant = (
        select(tenants.c.name)
        .where(exists().where(theirs, IS_DUE))
        .order_by(
            running,
            tenants.c.last_served_at.nulls_first(),
            select(func.min(jobs.c.created_at)).where(theirs, IS_DUE).scalar_subquery(),
        )
        .limit(1)
    )
    if max_running_jobs is not None:
        next_tenant = next_tenant.where(running < max_running_jobs)
    with engine.begin() as connection:
        # One claim at a time, so that each sees whom the last one served.
        take_turn(connection, "claim")
        while (tenant := connection.scalar(next_tenant)) is not None:
            if lease := _start_oldest(connection, tenant, holder, seconds):
                return lease
    return None


def _start_oldest(connection: Connection, tenant: str, holder: str, seconds: float) -> Lease | None:
    """None if the job was cancelled in this very moment."""
    now = func.clock_timestamp()
    waiting = select(jobs.c.id).where(jobs.c.tenant == tenant, IS_DUE)
    oldest = waiting.order_by(jobs.c.created_at).limit(1).correlate(None).scalar_subquery()
    statement = (
        jobs.update()
        .where(jobs.c.id == oldest, IS_DUE)
        .values(
            status=JobStatus.RUNNING,
            stage="starting",
            attempts=jobs.c.attempts + 1,
            started_at=now,
            lease_id=str(uuid4()),
            lease_holder=holder,
            lease_expires_at=now + timedelta(seconds=seconds),
        )
        .returning(*jobs.c["lease_id", "id", "tenant", "attempts", "request_id", "postponements"])
    )
    row = connection.execute(statement).first()
    if row is None:
        return None
    connection.execute(tenants.update().where(tenants.c.name == tenant).values(last_served_at=now))
    return Lease(*row)


def renew(engine: Engine, lease: Lease, seconds: float, progress: Progress) -> bool:
    """Extend the lease and record progress. False once the job is no longer the caller's."""
    statement = jobs.update().values(
        lease_expires_at=func.now() + timedelta(seconds=seconds),
        stage=progress.stage,
        fraction=progress.fraction,
        gap=progress.gap,
    )
    with engine.begin() as connection:
        return connection.execute(statement.where(held(lease))).rowcount == 1


def fail(engine: Engine, lease: Lease, error: JobError) -> bool:
    with engine.begin() as connection:
        return end_job(connection, held(lease), JobStatus.FAILED, error)


def hand_back(engine: Engine, lease: Lease) -> None:
    """Queue the job again at a shutdown, which is not the job's fault and costs it no attempt."""
    _queue_again(engine, lease)


def postpone(engine: Engine, lease: Lease, seconds: float, stage: str) -> None:
    """Queue the job for later, at no attempt either. `stage` shows what it waits for."""
    until = func.now() + timedelta(seconds=seconds)
    count = lease.postponements + 1
    _queue_again(engine, lease, stage=stage, postponed_until=until, postponements=count)


def _queue_again(engine: Engine, lease: Lease, **changes: object) -> None:
    values = {**_QUEUED_AGAIN, "attempts": jobs.c.attempts - 1, **changes}
    with engine.begin() as connection:
        connection.execute(jobs.update().where(held(lease)).values(values))


def abandon(engine: Engine, lease: Lease, cause: str) -> None:
    """Give up a run whose process died: the job is tried again, or fails with the cause."""
    with engine.begin() as connection:
        _retry_or_fail(connection, held(lease), cause)


def abandon_expired(engine: Engine) -> list[str]:
    """Give up the runs whose workers fell silent; returns their jobs' ids."""
    is_expired = jobs.c.lease_expires_at < func.now()
    is_settled = func.pg_postmaster_start_time() < func.now() - _GRACE_AFTER_RESTART
    expired = fetch(engine, select(jobs.c.id).where(_IS_RUNNING, is_expired, is_settled))
    cause = "its worker stopped answering; it may have been killed for lack of memory"
    abandoned = []
    for (job_id,) in expired:
        with engine.begin() as connection:
            if _retry_or_fail(connection, and_(jobs.c.id == job_id, is_expired), cause):
                abandoned.append(job_id)
    return abandoned


def _retry_or_fail(connection: Connection, which: ColumnElement[bool], cause: str) -> bool:
    retry = jobs.update().where(which, jobs.c.attempts < MAX_ATTEMPTS).values(_QUEUED_AGAIN)
    if connection.execute(retry).rowcount:
        return True
    detail = (
        f"The job lost its worker {MAX_ATTEMPTS} times. The last time, {cause}. "
        "Give the workers more memory, or size fewer members."
    )
    return end_job(connection, which, JobStatus.FAILED, JobError(code="worker_lost", detail=detail))
