"""API keys, and whose they are."""

import hashlib
import re
import secrets
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import (
    Engine,
    Text,
    bindparam,
    exists,
    func,
    literal,
    null,
    select,
    union_all,
)
from sqlalchemy.dialects.postgresql import insert

from recsize.services.errors import RecsizeError
from recsize.services.store.database import fetch
from recsize.services.store.errors import NotFoundError
from recsize.services.store.tables import api_keys
from recsize.services.store.tenants import DEFAULT_TENANT, create_tenant

_TENANT_NAME = re.compile(r"\w([\w .@-]{0,62}[\w.])?")
_INFO = (api_keys.c.id, api_keys.c.tenant, api_keys.c.created_at, api_keys.c.revoked_at)

# Revoked keys count: revoking the last one must not open the service to all.
_HAS_KEYS = exists().select_from(api_keys)
# One row for the key with the hash `key_sha256`, or for anyone while there are no keys.
CALLER = union_all(
    select(api_keys.c.tenant, api_keys.c.id.label("key_id")).where(
        api_keys.c.sha256 == bindparam("key_sha256", None), api_keys.c.revoked_at.is_(None)
    ),
    select(literal(DEFAULT_TENANT, Text), null()).where(~_HAS_KEYS),
)


@dataclass(frozen=True)
class Caller:
    tenant: str
    key_id: str | None  # None while the service has no keys


@dataclass(frozen=True)
class KeyInfo:
    id: str
    tenant: str
    created_at: datetime
    revoked_at: datetime | None


def create_key(engine: Engine, tenant: str = DEFAULT_TENANT) -> tuple[KeyInfo, str]:
    """A new key and its secret, which is shown this once. The tenant is created if need be."""
    if not _TENANT_NAME.fullmatch(tenant):
        raise RecsizeError(
            f"{tenant!r} cannot name a tenant. Use up to 64 letters, digits, spaces or . _ @ -",
            code="invalid_tenant",
        )
    key_id = secrets.token_hex(6)
    secret = f"rsk_{key_id}_{secrets.token_hex(24)}"
    statement = insert(api_keys).values(id=key_id, tenant=tenant, sha256=hash_key(secret))
    with engine.begin() as connection:
        create_tenant(connection, tenant)
        return KeyInfo(*connection.execute(statement.returning(*_INFO)).one()), secret


def list_keys(engine: Engine) -> list[KeyInfo]:
    query = select(*_INFO).where(api_keys.c.tenant.is_not(None)).order_by(api_keys.c.created_at)
    return [KeyInfo(*row) for row in fetch(engine, query)]


def revoke_key(engine: Engine, key_id: str) -> None:
    revoked_at = func.coalesce(api_keys.c.revoked_at, func.now())
    statement = api_keys.update().where(api_keys.c.id == key_id).values(revoked_at=revoked_at)
    with engine.begin() as connection:
        if not connection.execute(statement).rowcount:
            raise NotFoundError("No key has that id. `recsize keys list` shows the ids.")


def hash_key(secret: str) -> bytes:
    """A key is 192 random bits, so a slow hash would add nothing."""
    return hashlib.sha256(secret.encode()).digest()


def has_keys(engine: Engine) -> bool:
    return bool(fetch(engine, select(_HAS_KEYS))[0][0])


def find_caller(engine: Engine, secret: str) -> Caller | None:
    """Whose key this is. Until a key is created, every caller is the default tenant."""
    rows = fetch(engine, CALLER, key_sha256=hash_key(secret))
    return Caller(*rows[0]) if rows else None
