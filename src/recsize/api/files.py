"""Routes for meter, price and weather files."""

from typing import Annotated, Any, get_args

from fastapi import APIRouter, Path, Query, Request, Response
from sqlalchemy import Engine

from recsize.api.bodies import BODY_PROBLEMS, receive_body
from recsize.api.context import Context, Tenant
from recsize.api.openapi import FILE_BODY, FILE_LINKS, located
from recsize.api.problems import problems
from recsize.services.readers.options import DateOrder, Decimal, Energy, ReadOptions, Stamp, Unit
from recsize.services.readers.read import read_file
from recsize.services.schema.files import FileDescription
from recsize.services.store import files

router = APIRouter(prefix="/v1/files", tags=["files"])

FileId = Annotated[str, Path(alias="id", description="The file's id.")]


class UploadedFile(FileDescription):
    """What was understood of a file, and the id that a spec's `file_ids` takes."""

    id: str


def _one_of(meaning: str, choices: Any) -> Any:
    """Plain text, since the reader takes these in any case and explains what it does not know."""
    return Query(description=f"{meaning}: {', '.join(f'`{each}`' for each in get_args(choices))}.")


@router.post(
    "",
    operation_id="upload_file",
    status_code=201,
    responses={201: located("The file was read and stored.", FILE_LINKS), **BODY_PROBLEMS},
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
) -> UploadedFile:
    """Read the raw body. Parameters are needed only where the file itself is ambiguous."""
    options = ReadOptions(
        timezone, unit, stamp, date_order, decimal, cumulative, quantity
    ).checked()
    async with receive_body(request) as body:
        uploaded = await body.hand_to(context, read_and_store, tenant, options)
    response.headers["Location"] = f"/v1/files/{uploaded.id}"
    return uploaded


@router.get("/{id}", operation_id="get_file", responses=problems(404))
async def get_file(file_id: FileId, tenant: Tenant, context: Context) -> UploadedFile:
    """What was understood of a file."""
    description = await context.query(files.read_description, tenant, file_id)
    return UploadedFile(id=file_id, **dict(description))


@router.delete("/{id}", operation_id="delete_file", status_code=204, responses=problems(404, 409))
async def delete_file(file_id: FileId, tenant: Tenant, context: Context) -> None:
    """Delete a file's readings. Refused while a queued or running job needs them."""
    await context.query(files.delete_file, tenant, file_id)


def read_and_store(
    engine: Engine, content: bytes, tenant: str, options: ReadOptions
) -> UploadedFile:
    file_id, description = files.add_file(engine, tenant, read_file(content, options))
    return UploadedFile(id=file_id, **dict(description))
