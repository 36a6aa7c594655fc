"""The one way a job ends: its status, its webhook and the totals change together."""

from sqlalchemy import ColumnElement, Connection, func
from sqlalchemy.dialects.postgresql import insert

from recsize.services.schema.job import UNFINISHED, JobError, JobStatus
from recsize.services.store.tables import jobs, webhooks
from recsize.services.store.totals import count_job

NO_LEASE = {"lease_id": None, "lease_holder": None, "lease_expires_at": None}


def end_job(
    connection: Connection,
    which: ColumnElement[bool],
    status: JobStatus,
    error: JobError | None = None,
) -> bool:
    """End the job that `which` selects. False if there is none, or it had ended already."""
    values = {
        **NO_LEASE,
        "status": status,
        "stage": status,
        "fraction": 1.0 if status is JobStatus.SUCCEEDED else jobs.c.fraction,
        "error_code": error and error.code,
        "error_detail": error and error.detail.replace("\0", "\\0"),
        "finished_at": func.clock_timestamp(),
    }
    statement = jobs.update().where(which, jobs.c.status.in_(UNFINISHED)).values(values)
    ran_for = (jobs.c.finished_at - jobs.c.started_at).label("ran_for")
    job = connection.execute(statement.returning(jobs.c.id, jobs.c.webhook_url, ran_for)).first()
    if job is None:
        return False
    if job.webhook_url is not None:
        connection.execute(insert(webhooks).values(job_id=job.id, attempts=0, due_at=func.now()))
    seconds = job.ran_for.total_seconds() if job.ran_for else 0.0
    count_job(connection, status, error.code if error else "", seconds)
    return True
