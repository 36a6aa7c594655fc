"""Accepting a job: once for each idempotency key, and only while its tenant's queue has room."""

import json
from dataclasses import asdict, dataclass

from sqlalchemy import Connection, Engine, func, select

from recsize.services.errors import Notice
from recsize.services.schema.job import Job, JobStatus
from recsize.services.schema.spec import Spec
from recsize.services.store import files
from recsize.services.store.errors import ConflictError, QueueFullError
from recsize.services.store.jobs import JOB_COLUMNS, as_job
from recsize.services.store.keys import ensure_tenant
from recsize.services.store.packing import pack
from recsize.services.store.tables import jobs, specs


@dataclass(frozen=True)
class Submission:
    tenant: str
    body_sha256: bytes
    idempotency_key: str | None
    request_id: str


def screen(engine: Engine, submission: Submission, max_waiting_jobs: int) -> Job | None:
    """The job that this request made before, if any. Refuses early what `add_job` would."""
    with engine.connect() as connection:
        return _screen(connection, submission, max_waiting_jobs)


def add_job(
    engine: Engine,
    submission: Submission,
    spec: Spec,
    warnings: list[Notice],
    max_waiting_jobs: int,
) -> Job:
    stored = {
        "packed": pack(spec.model_dump_json().encode()),
        "packed_warnings": pack(json.dumps([asdict(each) for each in warnings]).encode()),
    }
    statement = jobs.insert().values(
        tenant=submission.tenant,
        name=spec.name,
        status=JobStatus.QUEUED,
        stage=JobStatus.QUEUED,
        fraction=0,
        attempts=0,
        idempotency_key=submission.idempotency_key,
        body_sha256=submission.body_sha256,
        request_id=submission.request_id,
        webhook_url=spec.webhook_url,
    )
    with engine.begin() as connection:
        # One submission of a tenant at a time, so that two cannot both pass the screen.
        turn = func.pg_advisory_xact_lock(func.hashtext(f"submit {submission.tenant}"))
        connection.execute(select(turn))
        if earlier := _screen(connection, submission, max_waiting_jobs):
            return earlier
        ensure_tenant(connection, submission.tenant)
        job = as_job(connection.execute(statement.returning(*JOB_COLUMNS)).one())
        files.attach(connection, submission.tenant, job.id, set(spec.file_ids()))
        connection.execute(specs.insert().values(job_id=job.id, **stored))
    return job


def _screen(connection: Connection, submission: Submission, max_waiting_jobs: int) -> Job | None:
    own = jobs.c.tenant == submission.tenant
    # Counted first: if a twin request fills the queue meanwhile, its job is still found below.
    waiting = select(func.count()).where(own, jobs.c.status == JobStatus.QUEUED)
    is_full = connection.execute(waiting).scalar_one() >= max_waiting_jobs
    if submission.idempotency_key is not None:
        same_key = jobs.c.idempotency_key == submission.idempotency_key
        query = select(*JOB_COLUMNS, jobs.c.body_sha256).where(own, same_key)
        if earlier := connection.execute(query).first():
            if earlier.body_sha256 != submission.body_sha256:
                raise ConflictError(
                    f"This Idempotency-Key made job {earlier.id} from another body. "
                    "Send a new key with a new spec.",
                    code="idempotency_key_reused",
                )
            return as_job(earlier)
    if is_full:
        raise QueueFullError(
            f"The limit of {max_waiting_jobs:,} waiting jobs is reached. "
            "Try again once some have run, or cancel some."
        )
    return None
