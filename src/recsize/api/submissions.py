"""Routes that take a spec."""

from functools import partial

import structlog
from fastapi import APIRouter, Request, Response
from pydantic import BaseModel
from sqlalchemy import Engine

from recsize.api.bodies import BODY_PROBLEMS, receive_body
from recsize.api.context import Context, IdempotencyKey, Tenant
from recsize.api.openapi import JOB_LINKS, SPEC_BODY, located
from recsize.api.problems import problems
from recsize.services.intake.check import CheckedSpec, check_spec
from recsize.services.plumbing.settings import Settings
from recsize.services.plumbing.webhook_hosts import require_allowed
from recsize.services.schema.job import Job, JobStatus
from recsize.services.schema.result import StudyWarning
from recsize.services.schema.spec import Spec
from recsize.services.store import submissions
from recsize.services.store.sources import StoredSources

log = structlog.get_logger()
router = APIRouter(prefix="/v1/sizings", tags=["sizings"], responses=BODY_PROBLEMS)


class Validation(BaseModel):
    """A spec that would be accepted."""

    warnings: list[StudyWarning]
    spec: Spec


@router.post(
    "",
    operation_id="create_sizing",
    status_code=202,
    responses={202: located("The job is stored and will run.", JOB_LINKS), **problems(409, 429)},
    openapi_extra=SPEC_BODY,
)
async def create_sizing(
    request: Request,
    response: Response,
    tenant: Tenant,
    context: Context,
    idempotency_key: IdempotencyKey = None,
) -> Job:
    """Check a spec and queue a job that sizes it."""
    settings = context.settings
    async with receive_body(request) as body:
        submission = submissions.Submission(
            tenant, body.sha256, idempotency_key, request.state.request_id
        )
        job = await context.query(submissions.screen_job, submission, settings)
        job = job or await body.hand_to(context, check_and_store, settings, submission)
    log.info("job_accepted", job_id=job.id, tenant=tenant)
    if job.status is JobStatus.QUEUED:
        context.queue.announce(job.id)
    response.headers["Location"] = f"/v1/sizings/{job.id}"
    return job


@router.post(
    "/validate", operation_id="validate_spec", response_model=Validation, openapi_extra=SPEC_BODY
)
async def validate_spec(request: Request, tenant: Tenant, context: Context) -> Response:
    """Run the same checks with no job: the faults, or the warnings and the spec filled in."""
    async with receive_body(request) as body:
        answer = await body.hand_to(context, _validate, context.settings, tenant)
    return Response(answer, media_type="application/json")


def check_and_store(
    engine: Engine, content: bytes, settings: Settings, submission: submissions.Submission
) -> Job:
    checked = _check(engine, content, settings, submission.tenant)
    return submissions.add_job(engine, submission, checked.spec, checked.warnings, settings)


def _validate(engine: Engine, content: bytes, settings: Settings, tenant: str) -> bytes:
    checked = _check(engine, content, settings, tenant)
    warnings = [StudyWarning.of(warning) for warning in checked.warnings]
    return Validation(warnings=warnings, spec=checked.spec).model_dump_json().encode()


def _check(engine: Engine, content: bytes, settings: Settings, tenant: str) -> CheckedSpec:
    check_webhook = partial(require_allowed, hosts=settings.webhook_hosts)
    return check_spec(content, StoredSources(engine, tenant, settings), check_webhook=check_webhook)
