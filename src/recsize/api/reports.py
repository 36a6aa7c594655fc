"""Routes that show a result to people: the HTML report and the workbook."""

import re
import unicodedata
from functools import partial
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse
from sqlalchemy import Engine

from recsize.api.context import Context, JobId, Tenant
from recsize.api.problems import problems
from recsize.services.report.language import LanguageCode
from recsize.services.report.policy import CONTENT_SECURITY_POLICY
from recsize.services.report.workbook import build_workbook
from recsize.services.store import jobs, results

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_LONGEST_NAME = 60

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
    lang: Annotated[LanguageCode, Query(description="Of the words and the numbers.")] = "en",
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
    responses={200: {"content": {_XLSX: {"schema": {"type": "string", "format": "binary"}}}}},
)
async def get_workbook(job_id: JobId, tenant: Tenant, context: Context) -> Response:
    """Sizes, cash flows, monthly energy and assumptions, with NPV as live formulas."""
    name, workbook = await context.bulk.run(_workbook, tenant, job_id)
    return Response(workbook, media_type=_XLSX, headers=_headers("attachment", name, "sizing.xlsx"))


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


def _workbook(engine: Engine, tenant: str, job_id: str) -> tuple[str | None, bytes]:
    result = results.read_result(engine, tenant, job_id)
    spec = jobs.read_spec(engine, tenant, job_id)
    return spec.name, build_workbook(spec, result)


def _headers(disposition: str, name: str | None, ending: str) -> dict[str, str]:
    """The file is named after `name`, of which only letters and digits get through (RFC 6266)."""
    words = (name or "")[:_LONGEST_NAME]
    unaccented = unicodedata.normalize("NFKD", words).encode("ascii", "ignore").decode()
    plain, full = ("-".join([*re.findall(r"[^\W_]+", w), ending]) for w in (unaccented, words))
    return {
        "Content-Disposition": (
            f"{disposition}; filename=\"{plain}\"; filename*=UTF-8''{quote(full)}"
        ),
        "Content-Security-Policy": CONTENT_SECURITY_POLICY,
        "X-Content-Type-Options": "nosniff",
        "Cache-Control": "no-store",
    }
