"""A shortcut for the one query that clients repeat: how is my job doing?

It checks the key and reads the job in one round trip, with no thread, pool or transaction, which
takes under half the time of the usual way. It only ever confirms: on None, ask the usual way.
"""

import asyncio
from contextlib import suppress
from typing import Any

import psycopg
from psycopg.rows import namedtuple_row
from sqlalchemy import Engine, bindparam, select

from recsize.services.schema.job import Job
from recsize.services.store.database import NEVER_PREPARE, conninfo, is_id
from recsize.services.store.jobs import JOB_COLUMNS, as_job
from recsize.services.store.keys import CALLER, Caller, hash_key
from recsize.services.store.tables import jobs

_PATIENCE_SECONDS = 2
_CALLER = CALLER.subquery()
_QUERY = select(*JOB_COLUMNS, _CALLER).where(
    jobs.c.id == bindparam("job_id", None), jobs.c.tenant == _CALLER.c.tenant
)


class JobPoller:
    def __init__(self, engine: Engine) -> None:
        self._address = conninfo(engine)
        query = _QUERY.compile(engine)
        self._sql, self._constants = str(query), query.params
        self._connection: psycopg.AsyncConnection[Any] | None = None
        self._turn = asyncio.Lock()

    async def find(self, api_key: str, job_id: str) -> tuple[Caller, Job] | None:
        """The job, if the key may see it and the database answers promptly."""
        if not is_id(job_id):
            return None
        parameters = {**self._constants, "job_id": job_id, "key_sha256": hash_key(api_key)}
        with suppress(psycopg.Error, TimeoutError):
            async with asyncio.timeout(_PATIENCE_SECONDS), self._turn:
                connection = await self._connect()
                row = await (await connection.execute(self._sql, parameters)).fetchone()
            return row and (Caller(row.tenant, row.key_id), as_job(row))
        return None

    async def close(self) -> None:
        if self._connection is not None:
            await self._connection.close()

    async def _connect(self) -> psycopg.AsyncConnection[Any]:
        if self._connection is None or self._connection.closed:
            self._connection = await psycopg.AsyncConnection.connect(
                self._address, autocommit=True, row_factory=namedtuple_row, **NEVER_PREPARE
            )
        return self._connection
