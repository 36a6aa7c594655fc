"""Accepting a job or a file: once for each idempotency key, and only within the tenant's limits."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, Engine, Table, func, select

from recsize.services.errors import Notice
from recsize.services.plumbing.settings import Settings
from recsize.services.readers.parsed import ParsedFile
from recsize.services.schema.files import UploadedFile, describe_file
from recsize.services.schema.job import Job, JobStatus
from recsize.services.schema.spec import Spec
from recsize.services.store.database import AnyRow
from recsize.services.store.errors import ConflictError, QueueFullError
from recsize.services.store.files import FILE_COLUMNS, as_file, attach
from recsize.services.store.jobs import JOB_COLUMNS, as_job
from recsize.services.store.packing import pack, pack_spec
from recsize.services.store.tables import files, jobs, specs
from recsize.services.store.tenants import act_for, stored_bytes

_HOURLY_FLOWS_BYTES = 233_000  # room for a year of one member's, once packed


@dataclass(frozen=True)
class Submission:
    tenant: str
    body_sha256: bytes
    idempotency_key: str | None
    request_id: str


def screen_job(engine: Engine, submission: Submission, settings: Settings) -> Job | None:
    """The job that this request made before, if any. Refuses a full queue before any parsing."""
    with engine.connect() as connection:
        return _screen_job(connection, submission, settings)


def add_job(
    engine: Engine, submission: Submission, spec: Spec, warnings: list[Notice], settings: Settings
) -> Job:
    stored = {
        "packed": pack_spec(spec),
        "packed_warnings": pack(json.dumps([asdict(each) for each in warnings]).encode()),
    }
    # Counted from now, so that a job once accepted is never refused its result.
    tables = len(spec.members) + 1  # the community has flows too
    reserved_bytes = _HOURLY_FLOWS_BYTES * (60 // spec.step_minutes) * tables
    statement = jobs.insert().values(
        **asdict(submission),
        name=spec.name,
        status=JobStatus.QUEUED,
        stage=JobStatus.QUEUED,
        fraction=0,
        attempts=0,
        webhook_url=spec.webhook_url,
        reserved_bytes=reserved_bytes,
    )
    with engine.begin() as connection:
        act_for(connection, submission.tenant)
        if earlier := _screen_job(connection, submission, settings):
            return earlier
        needed_bytes = len(stored["packed"]) + reserved_bytes
        _require_room(connection, submission.tenant, needed_bytes, settings)
        job = as_job(connection.execute(statement.returning(*JOB_COLUMNS)).one())
        attach(connection, submission.tenant, job.id, set(spec.file_ids()))
        connection.execute(specs.insert().values(job_id=job.id, **stored))
    return job


def _screen_job(connection: Connection, submission: Submission, settings: Settings) -> Job | None:
    # Counted first: if a twin request fills the queue meanwhile, its job is still found below.
    is_waiting = (jobs.c.tenant == submission.tenant) & (jobs.c.status == JobStatus.QUEUED)
    waiting = connection.execute(select(func.count()).where(is_waiting)).scalar_one()
    if earlier := _made_before(connection, submission, jobs, JOB_COLUMNS):
        return as_job(earlier)
    if waiting >= settings.max_waiting_jobs:
        raise QueueFullError(
            f"The limit of {settings.max_waiting_jobs:,} waiting jobs is reached. "
            "Try again once some have run, or cancel some."
        )
    return None


def screen_file(engine: Engine, submission: Submission) -> UploadedFile | None:
    """The file that this request stored before, if any."""
    with engine.connect() as connection:
        earlier = _made_before(connection, submission, files, FILE_COLUMNS)
    return as_file(earlier) if earlier else None


def add_file(
    engine: Engine, submission: Submission, parsed: ParsedFile, settings: Settings
) -> UploadedFile:
    packed = parsed.to_bytes()
    statement = files.insert().values(
        tenant=submission.tenant,
        body_sha256=submission.body_sha256,
        idempotency_key=submission.idempotency_key,
        description=describe_file(parsed).model_dump_json(),
        packed=packed,
    )
    with engine.begin() as connection:
        act_for(connection, submission.tenant)
        if earlier := _made_before(connection, submission, files, FILE_COLUMNS):
            return as_file(earlier)
        _require_room(connection, submission.tenant, len(packed), settings)
        return as_file(connection.execute(statement.returning(*FILE_COLUMNS)).one())


def _made_before(
    connection: Connection,
    submission: Submission,
    table: Table,
    columns: Iterable[ColumnElement[Any]],
) -> AnyRow | None:
    if submission.idempotency_key is None:
        return None
    query = select(*columns, table.c.body_sha256).where(
        table.c.tenant == submission.tenant, table.c.idempotency_key == submission.idempotency_key
    )
    earlier = connection.execute(query).first()
    if earlier and earlier.body_sha256 != submission.body_sha256:
        raise ConflictError(
            f"This Idempotency-Key made {table.name.removesuffix('s')} {earlier.id} from another "
            "request. Send a new key with a new body or new parameters.",
            code="idempotency_key_reused",
        )
    return earlier


def _require_room(
    connection: Connection, tenant: str, needed_bytes: int, settings: Settings
) -> None:
    if settings.max_storage_mb is None:
        return
    used_mb = connection.execute(select(stored_bytes(tenant))).scalar_one() / 1e6
    if used_mb + needed_bytes / 1e6 > settings.max_storage_mb:
        raise ConflictError(
            f"This needs {needed_bytes / 1e6:,.3f} MB of storage, and {used_mb:,.3f} MB of your "
            f"{settings.max_storage_mb:,.12g} MB are taken. Delete jobs or files, or have the "
            "operator raise RECSIZE_MAX_STORAGE_MB.",
            code="storage_full",
        )
