"""Routes for meter, price and weather files."""

import json
from hashlib import sha256
from typing import Annotated, Any, get_args

from fastapi import APIRouter, Path, Query, Request, Response
from sqlalchemy import Engine

from recsize.api.bodies import BODY_PROBLEMS, Body, receive_body
from recsize.api.context import Context, Cursor, IdempotencyKey, Limit, Tenant
from recsize.api.openapi import FILE_BODY, FILE_LINKS, located
from recsize.api.problems import problems
from recsize.services.plumbing.settings import Settings
from recsize.services.readers.options import DateOrder, Decimal, Energy, ReadOptions, Stamp, Unit
from recsize.services.readers.read import read_file
from recsize.services.schema.files import FilePage, UploadedFile
from recsize.services.store import files, submissions

router = APIRouter(prefix="/v1/files", tags=["files"])

FileId = Annotated[str, Path(alias="id", description="The file's id.")]


def _one_of(meaning: str, choices: Any) -> Any:
    """Plain text, since the reader takes these in any case and explains what it does not know."""
    return Query(description=f"{meaning}: {', '.join(f'`{each}`' for each in get_args(choices))}.")


@router.post(
    "",
    operation_id="upload_file",
    status_code=201,
    responses={
        201: located("The file was read and stored.", FILE_LINKS),
        **BODY_PROBLEMS,
        **problems(409),
    },
    openapi_extra=FILE_BODY,
)
async def upload_file(
    request: Request,
    response: Response,
    tenant: Tenant,
    context: Context,
    timezone: Annotated[
        str | None, Query(description="The clock of stamps with no offset, as `Europe/Rome`.")
    ] = None,
    unit: Annotated[str | None, _one_of("The unit of the values", Unit)] = None,
    stamp: Annotated[str | None, _one_of("Which end of its interval a stamp marks", Stamp)] = None,
    date_order: Annotated[str | None, _one_of("The order within a date", DateOrder)] = None,
    decimal: Annotated[str | None, _one_of("The decimal mark", Decimal)] = None,
    cumulative: Annotated[
        str | None, Query(description="`true` for a meter's running totals, `false` if not.")
    ] = None,
    quantity: Annotated[
        str | None, _one_of("What the only energy column is, where the file does not say", Energy)
    ] = None,
    idempotency_key: IdempotencyKey = None,
) -> UploadedFile:
    """Read the raw body. Parameters are needed only where the file itself is ambiguous."""
    options = ReadOptions(
        timezone, unit, stamp, date_order, decimal, cumulative, quantity
    ).checked()
    async with receive_body(request) as body:
        submission = submissions.Submission(
            tenant, _digest(body, options), idempotency_key, request.state.request_id
        )
        earlier = await context.query(submissions.screen_file, submission)
        uploaded = earlier or await body.hand_to(
            context, read_and_store, options, context.settings, submission
        )
    response.headers["Location"] = f"/v1/files/{uploaded.id}"
    return uploaded


@router.get("", operation_id="list_files")
async def list_files(
    tenant: Tenant, context: Context, cursor: Cursor = None, limit: Limit = 50
) -> FilePage:
    """The tenant's files, newest first."""
    return await context.query(files.list_files, tenant, cursor=cursor, limit=limit)


@router.get("/{id}", operation_id="get_file", responses=problems(404))
async def get_file(file_id: FileId, tenant: Tenant, context: Context) -> UploadedFile:
    """What was understood of a file."""
    return await context.query(files.read_description, tenant, file_id)


@router.delete("/{id}", operation_id="delete_file", status_code=204, responses=problems(404, 409))
async def delete_file(file_id: FileId, tenant: Tenant, context: Context) -> None:
    """Delete a file's readings. Refused while a queued or running job needs them."""
    await context.query(files.delete_file, tenant, file_id)


def read_and_store(
    engine: Engine,
    content: bytes,
    options: ReadOptions,
    settings: Settings,
    submission: submissions.Submission,
) -> UploadedFile:
    return submissions.add_file(engine, submission, read_file(content, options), settings)


def _digest(body: Body, options: ReadOptions) -> bytes:
    """The same bytes read another way are another file."""
    return sha256(body.sha256 + json.dumps(options.given(), sort_keys=True).encode()).digest()
