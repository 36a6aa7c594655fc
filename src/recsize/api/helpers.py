"""Helper processes for parsing and rendering, which would otherwise stall every other request."""

import asyncio
import signal
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import cache
from multiprocessing.context import BaseContext
from typing import Any, Concatenate, ParamSpec, TypeVar

import structlog
from sqlalchemy import Engine

from recsize.api.problems import ProblemError, as_problem
from recsize.forking import quickest_context
from recsize.services.plumbing.processes import SPAWN, become_child
from recsize.services.plumbing.settings import Settings
from recsize.services.store.database import connect

P = ParamSpec("P")
T = TypeVar("T")
log = structlog.get_logger()

_PROCESSES = 2
_engine = cache(connect)


class Helpers:
    """A few processes, started when first needed and replaced if one dies."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._pool: ProcessPoolExecutor | None = None
        self._warming: Future[int] | None = None
        # Whoever holds a large input in memory waits here first, so few do at once.
        self.turn = asyncio.Semaphore(_PROCESSES)

    async def run(
        self, work: Callable[Concatenate[Engine, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Call `work(engine, ...)` in a helper. It must be a module's own function, to pickle."""
        url = self._settings.require("database_url")
        log_context = structlog.contextvars.get_contextvars()
        try:
            return await asyncio.wrap_future(
                self._submit(_call, url, log_context, work, args, kwargs)
            )
        except BrokenProcessPool:
            log.error("helper_died")
            detail = "The process handling this request died, perhaps for lack of memory."
            raise ProblemError(503, "helper_died", f"{detail} Try again.") from None

    def warm_up(self, *work: Callable[..., object]) -> None:
        """Before the server listens: start a helper with these functions, so no request waits."""
        self._warming = self._new_pool(quickest_context()).submit(len, work)

    async def warmed_up(self) -> None:
        if self._warming is not None:
            with suppress(BrokenProcessPool):  # the next request starts another
                await asyncio.shield(asyncio.wrap_future(self._warming))

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)

    def _submit(self, function: Callable[..., T], *args: Any) -> Future[T]:
        if self._pool is not None:
            with suppress(BrokenProcessPool):
                return self._pool.submit(function, *args)
        return self._new_pool(SPAWN).submit(function, *args)

    def _new_pool(self, context: BaseContext) -> ProcessPoolExecutor:
        self._pool = ProcessPoolExecutor(_PROCESSES, context, _become_helper, (self._settings,))
        return self._pool


def _become_helper(settings: Settings) -> None:
    # A fork has the server's handler, and a broken pool would wait for it to end for ever.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    become_child(settings)


def _call(
    url: str, log_context: dict[str, Any], work: Callable[..., T], args: Any, kwargs: Any
) -> T:
    try:
        return work(_engine(url), *args, **kwargs)
    except Exception as error:
        # Logged here, where the stack is; and not every exception survives pickling.
        with structlog.contextvars.bound_contextvars(**log_context):
            raise as_problem(error) from None
