"""Routes that show a result to people: the HTML report and the workbook."""

import re
import time
import unicodedata
from collections.abc import AsyncIterator
from functools import partial
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse, StreamingResponse
from sqlalchemy import Engine

from recsize.api.context import Context, JobId, Tenant
from recsize.api.openapi import BINARY
from recsize.api.problems import ProblemError, problems
from recsize.api.zipping import zipped
from recsize.services.report.language import LanguageCode
from recsize.services.report.policy import CONTENT_SECURITY_POLICY
from recsize.services.report.workbook import build_workbook
from recsize.services.schema.limits import MAX_MEMBERS, MAX_REPORTS
from recsize.services.store import jobs, results

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_LONGEST_NAME = 60
_TURN_S = 2
_TURN_PER_LOAD = 5

Lang = Annotated[LanguageCode, Query(description="Of the words and the numbers.")]

router = APIRouter(prefix="/v1/sizings/{id}", tags=["results"], responses=problems(404, 409))


@router.get(
    "/report",
    operation_id="get_report",
    response_class=Response,
    responses={200: {"content": {"text/html": {"schema": {"type": "string"}}}}},
)
async def get_report(
    job_id: JobId,
    tenant: Tenant,
    context: Context,
    lang: Lang = "en",
    member_id: Annotated[
        str | None,
        Query(description="Gives this member's page, which shows no other member's data."),
    ] = None,
) -> Response:
    """One self-contained HTML page, for the community or for one member."""
    name, page = await context.bulk.run(_report, tenant, job_id, lang, member_id)
    headers = _headers("inline", name, f"report-{lang}.html")
    return HTMLResponse(page, headers=headers)


@router.get(
    "/workbook",
    operation_id="get_workbook",
    response_class=Response,
    responses={200: {"content": {_XLSX: BINARY}}},
)
async def get_workbook(
    job_id: JobId, tenant: Tenant, context: Context, lang: Lang = "en"
) -> Response:
    """Sizes, cash by source, monthly energy and assumptions, with NPV as live formulas."""
    name, workbook = await context.bulk.run(_workbook, tenant, job_id, lang)
    return Response(workbook, media_type=_XLSX, headers=_headers("attachment", name, "sizing.xlsx"))


@router.get(
    "/member-reports",
    operation_id="get_member_reports",
    response_class=Response,
    # The second type is the only one that the Python generator takes for binary.
    responses={200: {"content": {"application/zip": BINARY, "application/octet-stream": BINARY}}},
)
async def get_member_reports(
    job_id: JobId,
    tenant: Tenant,
    context: Context,
    lang: Lang = "en",
    offset: Annotated[int, Query(ge=0, lt=MAX_MEMBERS, description="Members to skip.")] = 0,
    limit: Annotated[
        int | None,
        Query(ge=1, le=MAX_REPORTS, description="Members to take; needed if more are left."),
    ] = None,
) -> Response:
    """A zip of each member's own report, sent as it is made."""
    name, positions = await context.bulk.run(_members_asked, tenant, job_id, offset, limit)

    async def pages() -> AsyncIterator[tuple[str, str]]:
        left = positions
        while left:
            batch = await context.bulk.run(_some_reports, tenant, job_id, lang, left)
            left = left[len(batch) :]
            for page in batch:
                yield page

    headers = _headers("attachment", name, f"reports-{lang}.zip")
    return StreamingResponse(zipped(pages()), media_type="application/zip", headers=headers)


def _members_asked(
    engine: Engine, tenant: str, job_id: str, offset: int, limit: int | None
) -> tuple[str | None, range]:
    count = len(results.read_result(engine, tenant, job_id).members)
    positions = range(count)[offset:][:limit]
    if not 0 < len(positions) <= MAX_REPORTS:
        detail = (
            f"The study has {count} members, and a download holds 1 to {MAX_REPORTS} reports: "
            "choose them with `offset` and `limit`."
        )
        raise ProblemError(422, "invalid_parameter", detail)
    return jobs.read_job(engine, tenant, job_id).name, positions


def _some_reports(
    engine: Engine, tenant: str, job_id: str, lang: LanguageCode, positions: range
) -> list[tuple[str, str]]:
    """The first few, by file name, so that other requests get their turn at the helper."""
    from recsize.services.report.html import render_report

    began = time.monotonic()
    result = results.read_result(engine, tenant, job_id)
    spec = jobs.read_spec(engine, tenant, job_id)
    # A large study is slow to load, which must not become most of the work.
    deadline = began + max(_TURN_S, _TURN_PER_LOAD * (time.monotonic() - began))
    digits = len(str(len(result.members)))
    pages = []
    for position in positions:
        member_id = result.members[position].id
        flows = results.read_flows(engine, tenant, job_id, member_id)
        page = render_report(spec, result, flows, lang=lang, member_id=member_id)
        # Numbered, since two names may differ only in what a file's name cannot hold.
        name = _file_name(member_id[:_LONGEST_NAME], f"report-{lang}.html")
        pages.append((f"{position + 1:0{digits}}-{name}", page))
        if time.monotonic() > deadline:
            break
    return pages


def _report(
    engine: Engine, tenant: str, job_id: str, lang: LanguageCode, member_id: str | None
) -> tuple[str | None, str]:
    # Imported here so that only the helper process pays for matplotlib.
    from recsize.services.report.html import render_report

    flows_of = partial(results.read_flows, engine, tenant, job_id)
    flows = flows_of(member_id)
    result = results.read_result(engine, tenant, job_id)
    spec = jobs.read_spec(engine, tenant, job_id)
    page = render_report(spec, result, flows, lang=lang, member_id=member_id, flows_of=flows_of)
    return member_id or spec.name, page


def _workbook(
    engine: Engine, tenant: str, job_id: str, lang: LanguageCode
) -> tuple[str | None, bytes]:
    result = results.read_result(engine, tenant, job_id)
    spec = jobs.read_spec(engine, tenant, job_id)
    return spec.name, build_workbook(spec, result, lang)


def _file_name(words: str, ending: str) -> str:
    return "-".join([*re.findall(r"[^\W_]+", words), ending])


def _headers(disposition: str, name: str | None, ending: str) -> dict[str, str]:
    """The file is named after `name`, of which only letters and digits get through (RFC 6266)."""
    words = (name or "")[:_LONGEST_NAME]
    unaccented = unicodedata.normalize("NFKD", words).encode("ascii", "ignore").decode()
    plain, full = _file_name(unaccented, ending), _file_name(words, ending)
    return {
        "Content-Disposition": (
            f"{disposition}; filename=\"{plain}\"; filename*=UTF-8''{quote(full)}"
        ),
        "Content-Security-Policy": CONTENT_SECURITY_POLICY,
        "X-Content-Type-Options": "nosniff",
        "Cache-Control": "no-store",
    }
