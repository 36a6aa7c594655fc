"""What routes depend on: the service's connections, who is calling, and shared parameters."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Annotated, Concatenate, ParamSpec, TypeVar

from fastapi import Depends, Header, Path, Query, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from sqlalchemy import Engine

from recsize.api.helpers import Helpers
from recsize.api.problems import ProblemError
from recsize.api.queue import Queue
from recsize.api.waiting import Waiters
from recsize.services.plumbing.settings import Settings
from recsize.services.store import jobs, keys
from recsize.services.store.database import POOL_SIZE, connect
from recsize.services.store.paging import CURSOR_PATTERN
from recsize.services.store.polling import JobPoller

P = ParamSpec("P")
T = TypeVar("T")


class AppContext:
    """Lives as long as the app runs."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._engine = connect(settings.require("database_url"))
        self._threads = ThreadPoolExecutor(POOL_SIZE, "query")
        self.poller = JobPoller(self._engine)
        self.queue = Queue(settings.require("broker_url"))
        self.waiters = Waiters(lambda job_ids: self.query(jobs.unfinished_among, job_ids))
        # Two lanes, so that a small spec never waits behind large uploads or reports.
        self.quick = Helpers(settings)
        self.bulk = Helpers(settings)

    async def query(
        self, work: Callable[Concatenate[Engine, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Call `work(engine, ...)` on a thread: for what waits on the database, not computes."""
        call = partial(work, self._engine, *args, **kwargs)
        return await asyncio.get_running_loop().run_in_executor(self._threads, call)

    async def aclose(self) -> None:
        await self.poller.close()
        self.quick.close()
        self.bulk.close()
        self.queue.close()
        self._threads.shutdown()
        self._engine.dispose()


_bearer = HTTPBearer(
    scheme_name="ApiKey",
    description="A key from `recsize keys create`. None is needed until the first is created.",
    auto_error=False,
)


async def _context(request: Request) -> AppContext:
    context: AppContext = request.app.state.context
    return context


Context = Annotated[AppContext, Depends(_context)]
Credentials = Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]


def api_key(credentials: Credentials) -> str:
    return credentials.credentials if credentials else ""


async def authenticate(request: Request, context: Context, credentials: Credentials) -> str:
    caller = await context.query(keys.find_caller, api_key(credentials))
    if caller is not None:
        request.state.caller = caller  # for the request's log line
        return caller.tenant
    if credentials is None:
        raise ProblemError(401, "key_required", "Send an API key as `Authorization: Bearer <key>`.")
    raise ProblemError(401, "invalid_key", "The API key is unknown or revoked. Ask for a new one.")


Tenant = Annotated[str, Depends(authenticate)]
JobId = Annotated[str, Path(alias="id", description="The job's id.")]
Cursor = Annotated[
    str | None, Query(pattern=CURSOR_PATTERN, description="The last page's `next_cursor`.")
]
Limit = Annotated[int, Query(ge=1, le=1000, description="Items a page.")]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Any unique text. The same request with it returns what the first one made.",
    ),
]
