"""Routes that follow, cancel and delete jobs."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from recsize.api.context import (
    Context,
    Credentials,
    Cursor,
    JobId,
    Limit,
    Tenant,
    api_key,
    authenticate,
)
from recsize.api.problems import problems
from recsize.services.schema.job import UNFINISHED, Job, JobPage, JobStatus
from recsize.services.schema.limits import MAX_WAIT_S
from recsize.services.schema.spec import Spec
from recsize.services.store import jobs

router = APIRouter(prefix="/v1/sizings", tags=["sizings"])


@router.get("/{id}", operation_id="get_sizing", responses=problems(404))
async def get_sizing(
    request: Request,
    job_id: JobId,
    credentials: Credentials,
    context: Context,
    wait: Annotated[
        float,
        Query(ge=0, le=MAX_WAIT_S, description="Seconds to hold the answer unless the job ends."),
    ] = 0,
) -> Job:
    """A job's status and progress."""
    job = await _read(request, context, credentials, job_id)
    if wait and job.status in UNFINISHED:
        await context.waiters.wait(job_id, wait)
        job = await _read(request, context, credentials, job_id)
    return job


async def _read(request: Request, context: Context, credentials: Credentials, job_id: str) -> Job:
    if found := await context.poller.find(api_key(credentials), job_id):
        request.state.caller, job = found
        return job
    tenant = await authenticate(request, context, credentials)
    return await context.query(jobs.read_job, tenant, job_id)


@router.get("", operation_id="list_sizings")
async def list_sizings(
    tenant: Tenant,
    context: Context,
    status: JobStatus | None = None,
    cursor: Cursor = None,
    limit: Limit = 50,
) -> JobPage:
    """The tenant's jobs, newest first."""
    return await context.query(jobs.list_jobs, tenant, status=status, cursor=cursor, limit=limit)


@router.get("/{id}/spec", operation_id="get_spec", response_model=Spec, responses=problems(404))
async def get_spec(job_id: JobId, tenant: Tenant, context: Context) -> Response:
    """The spec as it ran, defaults filled in."""
    stored = await context.quick.run(jobs.read_spec_json, tenant, job_id)
    return Response(stored, media_type="application/json")


@router.post("/{id}/cancel", operation_id="cancel_sizing", responses=problems(404))
async def cancel_sizing(job_id: JobId, tenant: Tenant, context: Context) -> Job:
    """Stop a queued or running job. One that has ended is returned as it is."""
    return await context.query(jobs.cancel_job, tenant, job_id)


@router.delete("/{id}", operation_id="delete_sizing", status_code=204, responses=problems(404))
async def delete_sizing(job_id: JobId, tenant: Tenant, context: Context) -> None:
    """Delete a job with its spec, result and flows. Uploaded files are deleted on their own."""
    await context.query(jobs.delete_job, tenant, job_id)
