"""A zip that is sent while it is written, so that only one file at a time is in memory."""

import asyncio
import io
import time
import zipfile
from collections.abc import AsyncIterator
from typing import Any


class _Pipe(io.RawIOBase):
    """It cannot seek, so zipfile never goes back to what was sent."""

    def __init__(self) -> None:
        self._written = bytearray()

    def write(self, chunk: Any) -> int:
        self._written += chunk
        return len(chunk)

    def take(self) -> bytes:
        taken = bytes(self._written)
        self._written.clear()
        return taken


async def zipped(files: AsyncIterator[tuple[str, str]]) -> AsyncIterator[bytes]:
    """If `files` fails, the zip gets no directory, and so cannot pass for whole."""
    pipe = _Pipe()
    with zipfile.ZipFile(pipe, "w") as archive:
        async for name, text in files:
            entry = zipfile.ZipInfo(name, time.localtime()[:6])
            await asyncio.to_thread(archive.writestr, entry, text, zipfile.ZIP_DEFLATED)
            yield pipe.take()
    yield pipe.take()
