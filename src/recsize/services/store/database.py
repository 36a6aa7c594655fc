"""Connections to Postgres."""

import re
from collections.abc import Sequence
from typing import Any

import psycopg
from sqlalchemy import Engine, Executable, Row, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, InterfaceError, InternalError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from recsize.services.errors import RecsizeError

# What a query raises while the database is down, swamped or failing over, or once it hung up.
UNAVAILABLE = (OperationalError, InterfaceError, InternalError, PoolTimeoutError)

POOL_SIZE = 10
CONNECT_OPTIONS = {"connect_timeout": 3, "tcp_user_timeout": 15_000}

AnyRow = Row[*tuple[Any, ...]]

_ID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def connect(url: str) -> Engine:
    """A pool of connections, each opened when first needed."""
    try:
        parsed = make_url(url)
    except (ArgumentError, ValueError):
        parsed = None
    if parsed is None or parsed.get_backend_name() not in ("postgres", "postgresql"):
        raise RecsizeError(
            "The database URL must look like postgresql://user:password@host/database.",
            code="invalid_setting",
        )
    engine = create_engine(
        parsed.set(drivername="postgresql+psycopg"),
        connect_args=CONNECT_OPTIONS,
        pool_size=POOL_SIZE,
        max_overflow=0,
        pool_timeout=10,
        pool_pre_ping=True,
        hide_parameters=True,
    )
    event.listen(engine, "connect", _limit_idle_transactions)
    return engine


def _limit_idle_transactions(connection: psycopg.Connection, _record: object) -> None:
    """A process that freezes in a transaction must not keep its locks from all the others."""
    connection.execute("SET idle_in_transaction_session_timeout = '30s'")
    connection.commit()


def fetch(engine: Engine, query: Executable, **parameters: Any) -> Sequence[AnyRow]:
    """The rows of one statement that needs no transaction around it."""
    with engine.connect() as connection:
        return connection.execute(query, parameters).all()


def is_id(text: str) -> bool:
    """Whether a user's text could be one of our ids, and so is worth looking up."""
    return _ID.fullmatch(text) is not None
