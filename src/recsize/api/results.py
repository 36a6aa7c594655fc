"""Routes for what a job computed."""

import csv
import io
import re
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from sqlalchemy import Engine

from recsize.api.context import Context, JobId, Tenant
from recsize.api.problems import problems
from recsize.services.schema.flows import Flows
from recsize.services.schema.result import Result
from recsize.services.store import results

router = APIRouter(prefix="/v1/sizings/{id}", tags=["results"], responses=problems(404, 409))

Whose = Annotated[str | None, Query(description="The community's flows if absent.")]
_CSV = {"text/csv": {"schema": {"type": "string"}}}


@router.get("/result", operation_id="get_result", response_model=Result)
async def get_result(job_id: JobId, tenant: Tenant, context: Context) -> Response:
    """Sizes and money for each member and the community, once the job has succeeded."""
    stored = await context.query(results.read_result_json, tenant, job_id)
    return Response(stored, media_type="application/json")


@router.get(
    "/flows",
    operation_id="get_flows",
    response_model=Flows,
    responses={200: {"content": _CSV}},
)
async def get_flows(
    job_id: JobId,
    tenant: Tenant,
    context: Context,
    member_id: Whose = None,
    form: Annotated[
        Literal["json", "csv"],
        Query(alias="format", description="In a generated client, use `get_flows_csv` for CSV."),
    ] = "json",
) -> Response:
    """The first year's hourly flows of a member, or of the community."""
    if form == "csv":
        return await get_flows_csv(job_id, tenant, context, member_id)
    columns = await context.quick.run(_as_json, tenant, job_id, member_id)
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
    table = await context.quick.run(_as_csv, tenant, job_id, member_id)
    whose = re.sub(r"[^A-Za-z0-9]+", "-", member_id or "community").strip("-")
    headers = {"Content-Disposition": f'attachment; filename="flows-{whose}.csv"'}
    return Response(table, media_type="text/csv", headers=headers)


def _as_json(engine: Engine, tenant: str, job_id: str, member_id: str | None) -> str:
    flows = results.read_flows(engine, tenant, job_id, member_id)
    return Flows.of(flows).model_dump_json(exclude_none=True)


def _as_csv(engine: Engine, tenant: str, job_id: str, member_id: str | None) -> str:
    """Stamps and numbers only, so nothing a user typed can become a spreadsheet's formula."""
    flows = results.read_flows(engine, tenant, job_id, member_id)
    numbers = [column.tolist() for column in (flows.weight, *flows.columns.values())]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["timestamps", "weight", *flows.columns])
    writer.writerows(zip(flows.timestamps(), *numbers, strict=True))
    return text.getvalue()
