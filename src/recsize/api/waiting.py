"""`?wait=`: one query watches all awaited jobs, so a waiting client holds no connection."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from recsize.services.store.database import UNAVAILABLE

_POLL_SECONDS = 0.1


class Waiters:
    def __init__(self, unfinished_among: Callable[[set[str]], Awaitable[set[str]]]) -> None:
        self._unfinished_among = unfinished_among
        self._waiting: dict[asyncio.Event, str] = {}
        self._watcher: asyncio.Task[None] | None = None
        self._is_closed = False

    def __len__(self) -> int:
        return len(self._waiting)

    async def wait(self, job_id: str, seconds: float) -> None:
        """Return when the job has ended or is gone, the time is up, or the server is stopping."""
        if self._is_closed:
            return
        ended = asyncio.Event()
        self._waiting[ended] = job_id
        if self._watcher is None or self._watcher.done():
            self._watcher = asyncio.create_task(self._watch())
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), seconds)
        finally:
            del self._waiting[ended]

    def close(self) -> None:
        self._is_closed = True
        for ended in self._waiting:
            ended.set()

    async def _watch(self) -> None:
        while watched := dict(self._waiting):
            with suppress(*UNAVAILABLE):
                unfinished = await self._unfinished_among(set(watched.values()))
                for ended, job_id in watched.items():
                    if job_id not in unfinished:
                        ended.set()
            await asyncio.sleep(_POLL_SECONDS)
