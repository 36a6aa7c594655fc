"""Results and flows."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Engine, false, select

from recsize.services.flows import FlowTable, StudyFlows
from recsize.services.monitor import Monitor
from recsize.services.schema.job import UNFINISHED, JobStatus
from recsize.services.schema.result import Outcome, Result
from recsize.services.store.database import AnyRow, fetch
from recsize.services.store.ending import end_job
from recsize.services.store.errors import ConflictError, NotFoundError
from recsize.services.store.jobs import NOT_FOUND, owned
from recsize.services.store.leases import Lease, held
from recsize.services.store.packing import (
    pack,
    pack_columns,
    pack_flows,
    unpack,
    unpack_columns,
    unpack_flows,
)
from recsize.services.store.tables import jobs, member_results, results

_MEMBERS_A_BATCH = 25


def save_result(
    engine: Engine, lease: Lease, result: Result, flows: StudyFlows, monitor: Monitor
) -> bool:
    """Store everything and mark the job succeeded, or, without the lease, store nothing."""
    community = flows.community()
    timeline = {"epoch_s": community.epoch_s.astype(float), "weight": community.weight}
    statement = results.insert().values(
        job_id=lease.job_id,
        packed=pack(result.model_dump_json().encode()),
        timezone=community.timezone,
        packed_timeline=pack_columns(timeline),
        packed_flows=pack_flows(community.columns),
    )
    # The weakest lock: the job cannot vanish under us, yet can be renewed or cancelled.
    ours = select(jobs.c.id).where(held(lease)).with_for_update(read=True, key_share=True)
    with engine.connect() as connection:
        if connection.scalar(ours) is None:
            return False
        connection.execute(statement)
        for batch in _member_rows(lease.job_id, result, flows, monitor):
            connection.execute(member_results.insert(), batch)
        connection.execute(jobs.update().where(held(lease)).values(gap=result.solver.gap))
        if not end_job(connection, held(lease), JobStatus.SUCCEEDED):
            return False
        connection.commit()
    return True


def _member_rows(
    job_id: str, result: Result, flows: StudyFlows, monitor: Monitor
) -> Iterator[list[dict[str, Any]]]:
    """A few members at a time, so that all their flows are never in memory together.

    A thread packs the next batch while Postgres writes this one.
    """

    def batch(first: int) -> list[dict[str, Any]]:
        return [
            {
                "job_id": job_id,
                "position": position,
                "member_id": member.id,
                "panels": member.panels,
                "batteries": member.batteries,
                "npv_eur": member.npv_eur,
                "npv_by_year_eur": list(member.npv_by_year_eur),
                "distribution_factor": member.distribution_factor,
                "packed_flows": pack_flows(flows.member(position).columns),
            }
            for position, member in enumerate(
                result.members[first : first + _MEMBERS_A_BATCH], start=first
            )
        ]

    with ThreadPoolExecutor(1) as packer:
        coming = packer.submit(batch, 0)
        for first in range(0, len(result.members), _MEMBERS_A_BATCH):
            monitor.report("storing", first / len(result.members), result.solver.gap)
            rows, coming = coming.result(), packer.submit(batch, first + _MEMBERS_A_BATCH)
            yield rows


def read_result(engine: Engine, tenant: str, job_id: str) -> Result:
    """Fields that are newer than the stored result are null."""
    packed = _read_row(engine, tenant, job_id, results.c.packed).packed
    return Result.model_validate_json(unpack(packed))


def read_outcome(engine: Engine, tenant: str, job_id: str, member_id: str | None) -> Outcome:
    """The figures of one member, or of the community."""
    result = read_result(engine, tenant, job_id)
    if member_id is None:
        return result.community
    for member in result.members:
        if member.id == member_id:
            return member
    raise _no_member()


def read_flows(engine: Engine, tenant: str, job_id: str, member_id: str | None = None) -> FlowTable:
    """The flows of one member, or of the community."""
    packed: Any = results.c.packed_flows
    if member_id is not None:
        # Postgres cannot take a NUL, and no id holds one.
        same_id = false() if "\0" in member_id else member_results.c.member_id == member_id
        query = select(member_results.c.packed_flows)
        packed = query.where(member_results.c.job_id == results.c.job_id, same_id).scalar_subquery()
    columns = results.c.timezone, results.c.packed_timeline, packed.label("flows")
    row = _read_row(engine, tenant, job_id, *columns)
    if row.flows is None:
        raise _no_member()
    timeline = unpack_columns(row.packed_timeline)
    return FlowTable(
        epoch_s=timeline["epoch_s"].astype(np.int64),
        weight=timeline["weight"],
        timezone=row.timezone,
        columns=unpack_flows(row.flows),
    )


def _no_member() -> NotFoundError:
    return NotFoundError("No member of this job has that id.", code="member_not_found")


def _read_row(engine: Engine, tenant: str, job_id: str, *columns: ColumnElement[Any]) -> AnyRow:
    query = select(jobs.c.status, jobs.c.error_detail, *columns).select_from(
        jobs.outerjoin(results)
    )
    rows = fetch(engine, query.where(owned(tenant, job_id)))
    if not rows:
        raise NotFoundError(NOT_FOUND)
    job = rows[0]
    if job.status in UNFINISHED:
        detail = f"The job is still {job.status}. Wait for it with GET /v1/sizings/{job_id}?wait=60"
        raise ConflictError(detail, code="job_unfinished")
    if job.status == JobStatus.CANCELLED:
        raise ConflictError("The job was cancelled, so it has no result.", code="job_cancelled")
    if job.status == JobStatus.FAILED:
        raise ConflictError(f"The job failed. {job.error_detail}", code="job_failed")
    return job
