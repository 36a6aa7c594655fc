"""Tenants: how they begin, how much they store, and how they are erased."""

import base64
import secrets
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, Engine, FromClause, exists, func, select
from sqlalchemy.dialects.postgresql import insert

from recsize.services.schema.job import UNFINISHED
from recsize.services.store.database import fetch, take_turn
from recsize.services.store.errors import ErasedError, NotFoundError
from recsize.services.store.tables import (
    api_keys,
    files,
    jobs,
    member_results,
    results,
    specs,
    tenants,
)

DEFAULT_TENANT = "default"  # owns what is sent while the service has no keys


@dataclass(frozen=True)
class Holdings:
    name: str
    jobs: int
    files: int
    stored_bytes: int


def create_tenant(connection: Connection, tenant: str) -> None:
    """Does nothing if it exists."""
    _take_turn(connection, tenant)
    statement = insert(tenants).values(name=tenant, webhook_secret=new_webhook_secret())
    connection.execute(statement.on_conflict_do_nothing())


def act_for(connection: Connection, tenant: str) -> None:
    """Begin a write on a tenant's behalf. They go one at a time, so each sees all before it."""
    if tenant == DEFAULT_TENANT:  # it has no key to begin with
        create_tenant(connection, tenant)
        return
    _take_turn(connection, tenant)
    if not connection.scalar(select(exists().where(tenants.c.name == tenant))):
        raise ErasedError("The key's tenant was erased while this request was under way.")


def _take_turn(connection: Connection, tenant: str) -> None:
    take_turn(connection, f"submit {tenant}")  # the name that release 0.1 waits for too


def new_webhook_secret() -> str:
    return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


def stored_bytes(tenant: str | ColumnElement[str]) -> ColumnElement[int]:
    """What a quota counts: files, specs and results, and the room kept for results to come."""

    def total(source: FromClause, amount: ColumnElement[Any], *only: ColumnElement[bool]) -> Any:
        owner = files.c.tenant if source is files else jobs.c.tenant
        query = select(func.coalesce(func.sum(amount), 0)).select_from(source)
        return query.where(owner == tenant, *only).scalar_subquery()

    size = func.octet_length  # read from a row's header, without fetching the value
    of_result = results.c["packed", "packed_timeline", "packed_flows"]
    return (
        total(files, size(files.c.packed))
        + total(jobs.join(specs), size(specs.c.packed))
        + total(jobs.join(results), size(of_result[0]) + size(of_result[1]) + size(of_result[2]))
        + total(jobs.join(member_results), size(member_results.c.packed_flows))
        + total(jobs, jobs.c.reserved_bytes, jobs.c.status.in_(UNFINISHED))
    ).cast(jobs.c.reserved_bytes.type)


def list_tenants(engine: Engine) -> list[Holdings]:
    name = tenants.c.name
    counts = [
        select(func.count()).where(t.c.tenant == name).scalar_subquery() for t in (jobs, files)
    ]
    query = select(name, *counts, stored_bytes(name)).order_by(name)
    return [Holdings(*row) for row in fetch(engine, query)]


def find_holdings(engine: Engine, tenant: str) -> Holdings:
    for holdings in list_tenants(engine):
        if holdings.name == tenant:
            return holdings
    raise NotFoundError("No tenant has that name. `recsize tenants list` shows the names.")


def erase_tenant(engine: Engine, tenant: str) -> None:
    """All or nothing. A running job loses its lease with its row, which stops its worker."""
    # Its keys stay, revoked and nameless: with none left, the service would be open to all.
    orphaned = {"tenant": None, "revoked_at": func.coalesce(api_keys.c.revoked_at, func.now())}
    with engine.begin() as connection:
        _take_turn(connection, tenant)
        connection.execute(api_keys.update().where(api_keys.c.tenant == tenant).values(orphaned))
        for table in (jobs, files):
            connection.execute(table.delete().where(table.c.tenant == tenant))
        connection.execute(tenants.delete().where(tenants.c.name == tenant))
