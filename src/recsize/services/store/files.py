"""Uploaded files. Only what was understood of a file is kept, not its bytes."""

import json
from datetime import UTC, timedelta

from sqlalchemy import ColumnElement, Connection, Engine, Select, and_, false, func, select

from recsize.services.readers.parsed import ParsedFile
from recsize.services.schema.files import FilePage, UploadedFile
from recsize.services.schema.job import UNFINISHED
from recsize.services.store.database import AnyRow, fetch, is_among, is_id
from recsize.services.store.errors import ConflictError, NotFoundError
from recsize.services.store.paging import fetch_page
from recsize.services.store.tables import files, job_files, jobs

FILE_COLUMNS = files.c["id", "created_at", "description"]

_NOT_FOUND = "No file has that id."


def as_file(row: AnyRow) -> UploadedFile:
    """The file in a row that holds `FILE_COLUMNS`."""
    created_at = row.created_at.astimezone(UTC)
    return UploadedFile(id=row.id, created_at=created_at, **json.loads(row.description))


def read_description(engine: Engine, tenant: str, file_id: str) -> UploadedFile:
    rows = fetch(engine, select(*FILE_COLUMNS).where(_owned(tenant, file_id)))
    if not rows:
        raise NotFoundError(_NOT_FOUND)
    return as_file(rows[0])


def list_files(engine: Engine, tenant: str, *, cursor: str | None, limit: int) -> FilePage:
    query = select(*FILE_COLUMNS).where(files.c.tenant == tenant)
    rows, next_cursor = fetch_page(engine, query, cursor, limit)
    return FilePage(items=[as_file(row) for row in rows], next_cursor=next_cursor)


def find_file(engine: Engine, tenant: str, file_id: str) -> ParsedFile | None:
    rows = fetch(engine, select(files.c.packed).where(_owned(tenant, file_id)))
    return ParsedFile.from_bytes(rows[0].packed) if rows else None


def delete_file(engine: Engine, tenant: str, file_id: str) -> None:
    """Refused while a job needs the file, since every accepted job must be able to run."""
    with engine.begin() as connection:
        if not connection.scalar(
            select(files.c.id).where(_owned(tenant, file_id)).with_for_update()
        ):
            raise NotFoundError(_NOT_FOUND)
        if job_id := connection.scalar(_unfinished_users().where(job_files.c.file_id == file_id)):
            raise ConflictError(
                f"Job {job_id} still needs this file. Wait for it to end, or cancel it.",
                code="file_in_use",
            )
        connection.execute(files.delete().where(files.c.id == file_id))


def delete_older(engine: Engine, age: timedelta) -> int:
    """Delete some of the files past their retention that no job needs; returns how many."""
    needed = _unfinished_users().where(job_files.c.file_id == files.c.id).exists()
    old = select(files.c.id).where(files.c.created_at < func.now() - age, ~needed).limit(100)
    with engine.begin() as connection:
        locked = connection.scalars(old.with_for_update(skip_locked=True)).all()
        # Asked again, since a job may have taken a file just before we locked it.
        return connection.execute(files.delete().where(files.c.id.in_(locked), ~needed)).rowcount


def attach(connection: Connection, tenant: str, job_id: str, file_ids: set[str]) -> None:
    """Record that a new job needs these files, which keeps them until it ends."""
    query = select(files.c.id).where(is_among(files.c.id, file_ids), files.c.tenant == tenant)
    found = connection.scalars(query.with_for_update(read=True, key_share=True)).all()
    if missing := file_ids.difference(found):
        raise ConflictError(
            f"File {min(missing)} was deleted while the spec was checked. Upload it again.",
            code="file_deleted",
        )
    if found:
        connection.execute(
            job_files.insert(), [{"job_id": job_id, "file_id": id_} for id_ in found]
        )


def _unfinished_users() -> Select[str]:
    return select(jobs.c.id).select_from(jobs.join(job_files)).where(jobs.c.status.in_(UNFINISHED))


def _owned(tenant: str, file_id: str) -> ColumnElement[bool]:
    return and_(files.c.id == file_id, files.c.tenant == tenant) if is_id(file_id) else false()
