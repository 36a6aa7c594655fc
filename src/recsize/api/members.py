"""The route that reads a spreadsheet of members."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from sqlalchemy import Engine

from recsize.api.bodies import BODY_PROBLEMS, receive_body
from recsize.api.context import Context, authenticate
from recsize.api.openapi import MEMBERS_BODY
from recsize.services.member_table.read import read_members
from recsize.services.readers.options import Decimal
from recsize.services.report.language import LanguageCode
from recsize.services.schema.files import MemberTable

router = APIRouter(prefix="/v1/members", tags=["files"], dependencies=[Depends(authenticate)])


@router.post(
    "",
    operation_id="read_members",
    response_model=MemberTable,
    responses=BODY_PROBLEMS,
    openapi_extra=MEMBERS_BODY,
)
async def read_member_table(
    request: Request,
    context: Context,
    decimal: Annotated[
        Decimal | None, Query(description="The decimal mark, where the table leaves it open.")
    ] = None,
    lang: Annotated[LanguageCode, Query(description="Of the faults and the warnings.")] = "en",
) -> Response:
    """Turn a table, CSV or xlsx as the raw body, into a spec's `members`. Nothing is stored."""
    async with receive_body(request) as body:
        answer = await body.hand_to(context, _read, decimal, lang)
    return Response(answer, media_type="application/json")


def _read(_engine: Engine, content: bytes, decimal: Decimal | None, lang: LanguageCode) -> str:
    return read_members(content, decimal, lang).model_dump_json(exclude_unset=True)
