"""Connections to Postgres.

None keeps anything on the server between transactions, so a pooler may share them out.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import psycopg
from psycopg.conninfo import make_conninfo
from psycopg.pq import PGconn, Ping
from sqlalchemy import (
    ARRAY,
    ColumnElement,
    Connection,
    Engine,
    Executable,
    Row,
    any_,
    create_engine,
    event,
    func,
    literal,
    make_url,
    select,
)
from sqlalchemy.exc import (
    ArgumentError,
    DBAPIError,
    InterfaceError,
    InternalError,
    OperationalError,
)
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from recsize.services.errors import RecsizeError

# What a query raises while the database is down, swamped or failing over, or once it hung up.
UNAVAILABLE = (OperationalError, InterfaceError, InternalError, PoolTimeoutError)

POOL_SIZE = 10
_TIMEOUTS = {"connect_timeout": 3, "tcp_user_timeout": 15_000}
NEVER_PREPARE: dict[str, Any] = {"prepare_threshold": None}
_NO_TRANSACTION = {"isolation_level": "AUTOCOMMIT"}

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
        connect_args={**_TIMEOUTS, **NEVER_PREPARE},
        pool_size=POOL_SIZE,
        max_overflow=0,
        pool_timeout=10,
        pool_pre_ping=True,
        hide_parameters=True,
    )
    event.listen(engine, "begin", _limit_idle_time)
    return engine


def _limit_idle_time(connection: Connection) -> None:
    """A process that freezes in a transaction must not keep its locks from all the others."""
    if not _NO_TRANSACTION.items() <= connection.get_execution_options().items():
        connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '30s'")


def fetch(engine: Engine, query: Executable, **parameters: Any) -> Sequence[AnyRow]:
    """The rows of one statement that needs no transaction around it."""
    with engine.connect() as connection:
        return connection.execution_options(**_NO_TRANSACTION).execute(query, parameters).all()


def is_among(column: ColumnElement[str], ids: Iterable[str]) -> ColumnElement[bool]:
    """As one array, since twelve files for each of 5,000 members are too many for an IN list."""
    return column == any_(literal(list(ids), ARRAY(column.type)))


def take_turn(connection: Connection, name: str) -> None:
    """Wait until no other transaction has the turn of that name, and keep it until ours ends."""
    connection.execute(select(func.pg_advisory_xact_lock(func.hashtext(name))))


def conninfo(engine: Engine) -> str:
    """The engine's address as libpq takes it, for a connection outside the pool."""
    options = {**engine.dialect.create_connect_args(engine.url)[1], **_TIMEOUTS}
    options.pop("context", None)  # SQLAlchemy's type adapters
    return make_conninfo(**options)


def require_admission(engine: Engine) -> None:
    """Raise if the server is up and turns us away, which unlike an outage will not pass."""
    address = conninfo(engine)

    # A failed login carries no SQLSTATE, and its words depend on the server's language.
    def is_up() -> bool:
        return PGconn.ping(address.encode()) == Ping.OK

    if is_up():
        try:
            psycopg.connect(address).close()
        except psycopg.OperationalError as error:
            if is_up():
                raise unusable(error) from None


def unusable(error: Exception) -> RecsizeError:
    """The driver's complaint as ours. Past its first line it may quote a row."""
    cause = str(error.orig if isinstance(error, DBAPIError) else error).partition("\n")[0]
    detail = f"The database cannot be used: {cause}. Check RECSIZE_DATABASE_URL."
    return RecsizeError(detail, code="database_unavailable")


def is_id(text: str) -> bool:
    """Whether a user's text could be one of our ids, and so is worth looking up."""
    return _ID.fullmatch(text) is not None
