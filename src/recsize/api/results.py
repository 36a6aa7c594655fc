"""Routes for what a job computed."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Engine

from recsize.api.context import Context, JobId, Tenant
from recsize.api.problems import problems
from recsize.services.schema.flows import CashFlows, Flows
from recsize.services.schema.result import Result
from recsize.services.store import results

router = APIRouter(prefix="/v1/sizings/{id}", tags=["results"], responses=problems(404, 409))

Whose = Annotated[str | None, Query(description="The community's flows if absent.")]
_CSV = {"text/csv": {"schema": {"type": "string"}}}
Format = Annotated[Literal["json", "csv"], Query(alias="format")]

# A generated client has one parser for each status, so CSV needs a status of its own. Such clients
# send a default as a value; others send no such header, and get 200 for both formats.
_OWN_STATUS, _PREFERENCE = 203, "csv-status=203"
_PREFER = {
    "name": "Prefer",
    "in": "header",
    "description": f"With `{_PREFERENCE}`, which generated clients send, CSV comes with that "
    "status. Without the header it comes with 200.",
    "schema": {"type": "string", "default": _PREFERENCE},
}
_JSON_OR_CSV: dict[int | str, dict[str, Any]] = {
    200: {"content": _CSV},
    _OWN_STATUS: {"description": "CSV, if `Prefer` asks for this status.", "content": _CSV},
}


@router.get("/result", operation_id="get_result", response_model=Result)
async def get_result(job_id: JobId, tenant: Tenant, context: Context) -> Response:
    """Sizes and money for each member and the community, once the job has succeeded."""
    result = await context.quick.run(_result, tenant, job_id)
    return Response(result, media_type="application/json")


@router.get(
    "/flows",
    operation_id="get_flows",
    response_model=Flows,
    responses=_JSON_OR_CSV,
    openapi_extra={"parameters": [_PREFER]},
)
async def get_flows(
    request: Request,
    job_id: JobId,
    tenant: Tenant,
    context: Context,
    member_id: Whose = None,
    form: Format = "json",
) -> Response:
    """The first year's flows of a member, or of the community, by hour or quarter hour."""
    if form == "csv":
        return _as_preferred(await get_flows_csv(job_id, tenant, context, member_id), request)
    columns = await context.quick.run(_flows_json, tenant, job_id, member_id)
    return Response(columns, media_type="application/json")


@router.get(
    "/flows.csv",
    operation_id="get_flows_csv",
    response_class=Response,
    responses={200: {"content": _CSV}},
)
async def get_flows_csv(
    job_id: JobId, tenant: Tenant, context: Context, member_id: Whose = None
) -> Response:
    """The same flows as CSV, for clients that take one type of answer from a route."""
    table = await context.quick.run(_flows_csv, tenant, job_id, member_id)
    return _download(table, "flows", member_id)


@router.get(
    "/cash-flows",
    operation_id="get_cash_flows",
    response_model=CashFlows,
    responses=_JSON_OR_CSV,
    openapi_extra={"parameters": [_PREFER]},
)
async def get_cash_flows(
    request: Request,
    job_id: JobId,
    tenant: Tenant,
    context: Context,
    member_id: Whose = None,
    form: Format = "json",
) -> Response:
    """The cash of a member, or of the community, by source and year."""
    if form == "csv":
        return _as_preferred(await get_cash_flows_csv(job_id, tenant, context, member_id), request)
    cash = await context.quick.run(_cash_flows, tenant, job_id, member_id)
    return Response(cash.model_dump_json(), media_type="application/json")


@router.get(
    "/cash-flows.csv",
    operation_id="get_cash_flows_csv",
    response_class=Response,
    responses={200: {"content": _CSV}},
)
async def get_cash_flows_csv(
    job_id: JobId, tenant: Tenant, context: Context, member_id: Whose = None
) -> Response:
    """The same cash as CSV: a row for each year, and a column for each source."""
    cash = await context.quick.run(_cash_flows, tenant, job_id, member_id)
    years = range(len(cash.parts["investment"]))
    return _download(_csv({"year": years, **cash.parts}), "cash-flows", member_id)


def _as_preferred(table: Response, request: Request) -> Response:
    if _PREFERENCE in request.headers.get("Prefer", ""):
        table.status_code = _OWN_STATUS
    return table


def _result(engine: Engine, tenant: str, job_id: str) -> bytes:
    """Written anew, so that a result of an earlier release has every field of this one."""
    return results.read_result(engine, tenant, job_id).model_dump_json().encode()


def _cash_flows(engine: Engine, tenant: str, job_id: str, member_id: str | None) -> CashFlows:
    return CashFlows.of(results.read_outcome(engine, tenant, job_id, member_id))


def _flows_json(engine: Engine, tenant: str, job_id: str, member_id: str | None) -> str:
    flows = results.read_flows(engine, tenant, job_id, member_id)
    return Flows.of(flows).model_dump_json(exclude_none=True)


def _flows_csv(engine: Engine, tenant: str, job_id: str, member_id: str | None) -> str:
    flows = results.read_flows(engine, tenant, job_id, member_id)
    numbers = {name: column.tolist() for name, column in flows.columns.items()}
    return _csv({"timestamps": flows.timestamps(), "weight": flows.weight.tolist(), **numbers})


def _csv(columns: Mapping[str, Sequence[object]]) -> str:
    """Stamps and numbers only, so nothing a user typed can become a spreadsheet's formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))
    return text.getvalue()


def _download(table: str, name: str, member_id: str | None) -> Response:
    whose = re.sub(r"[^A-Za-z0-9]+", "-", member_id or "community").strip("-")
    headers = {"Content-Disposition": f'attachment; filename="{name}-{whose}.csv"'}
    return Response(table, media_type="text/csv", headers=headers)
