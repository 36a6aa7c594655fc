"""Request bodies: counted as they arrive, unpacked within the limit, and kept out of memory."""

import asyncio
import gzip
import hashlib
import zlib
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from tempfile import SpooledTemporaryFile
from typing import IO, Any, TypeVar

from fastapi import Request

from recsize.api.context import AppContext
from recsize.api.problems import ProblemError, problems
from recsize.services.schema.limits import MAX_BODY_BYTES

T = TypeVar("T")

BODY_PROBLEMS = problems(400, 408, 413, 415)

_SMALL_BYTES = 2**20
_QUICK_BYTES = 8 * 2**20  # about a second of parsing
_PACKED_MAGIC = (b"\x1f\x8b", b"PK")  # gzip; zip and xlsx


class Body:
    """A whole body, unpacked. A large one waits in a temporary file that has no name."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._hash = hashlib.sha256()
        self._size = 0

    @property
    def sha256(self) -> bytes:
        return self._hash.digest()

    def write(self, chunk: bytes) -> None:
        self._size += len(chunk)
        _check_size(self._size)
        self._hash.update(chunk)
        self._file.write(chunk)

    def unpack_into(self, unpacked: "Body") -> None:
        self._file.seek(0)
        try:
            with gzip.open(self._file) as source:
                while chunk := source.read(_SMALL_BYTES):
                    unpacked.write(chunk)
        except (gzip.BadGzipFile, EOFError, zlib.error):
            detail = "The body is not whole gzip. Send it again, or drop Content-Encoding."
            raise ProblemError(400, "invalid_gzip", detail) from None

    async def hand_to(self, context: AppContext, work: Callable[..., T], *args: Any) -> T:
        """Call `work(engine, content, ...)` in a helper process."""
        self._file.seek(0)
        likely_bytes = self._size * (8 if self._file.read(2) in _PACKED_MAGIC else 1)
        helpers = context.quick if likely_bytes <= _QUICK_BYTES else context.bulk
        self._file.seek(0)
        async with helpers.turn:
            return await helpers.run(work, await asyncio.to_thread(self._file.read), *args)


@asynccontextmanager
async def receive_body(request: Request) -> AsyncIterator[Body]:
    is_gzip = _check_headers(request)
    with SpooledTemporaryFile(_SMALL_BYTES) as first, SpooledTemporaryFile(_SMALL_BYTES) as second:
        body = Body(first)
        await _receive(request, body)
        if is_gzip:
            packed, body = body, Body(second)
            await asyncio.to_thread(packed.unpack_into, body)
        yield body


async def _receive(request: Request, body: Body) -> None:
    """An upload may be as slow as it likes, but not stand still."""
    seconds = request.app.state.context.settings.stall_seconds
    try:
        async with asyncio.timeout(seconds) as patience:
            async for chunk in request.stream():
                body.write(chunk)
                patience.reschedule(asyncio.get_running_loop().time() + seconds)
    except TimeoutError:
        detail = f"No more of the body came for {seconds:g} s. Send it again."
        raise ProblemError(408, "body_stalled", detail) from None


def _check_headers(request: Request) -> bool:
    """Refuse what the headers alone rule out; returns whether the body is gzip."""
    _check_size(int(request.headers.get("content-length", 0)))
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        detail = "Send the content as the raw body, not as a form: curl --data-binary @file"
        raise ProblemError(415, "unsupported_media_type", detail)
    encoding = request.headers.get("content-encoding", "").lower()
    if encoding not in ("", "identity", "gzip", "x-gzip"):
        raise ProblemError(415, "unsupported_encoding", "Content-Encoding may only be gzip.")
    return "gzip" in encoding


def _check_size(size: int) -> None:
    if size > MAX_BODY_BYTES:
        raise ProblemError(
            413,
            "body_too_large",
            f"A request may hold {MAX_BODY_BYTES // 2**20} MiB, also once unpacked. "
            "Upload the readings as several files, and name them in the spec.",
        )
