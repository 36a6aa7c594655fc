"""Files named by the user, read within the service's own size limit."""

import gzip
import io
import sys
import zlib
from pathlib import Path

from recsize.services.errors import RecsizeError
from recsize.services.schema.limits import MAX_BODY_BYTES


def read_input(path: Path) -> bytes:
    """The bytes of a file, or of standard input for `-`."""
    try:
        if str(path) == "-":
            return _within_limit(sys.stdin.buffer.read(MAX_BODY_BYTES + 1), path)
        with path.open("rb") as file:
            return _within_limit(file.read(MAX_BODY_BYTES + 1), path)
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise RecsizeError(f"Cannot read {path}: {cause}.", code="unreadable_file") from None


def read_unpacked(path: Path) -> bytes:
    content = read_input(path)
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        with gzip.open(io.BytesIO(content)) as file:
            return _within_limit(file.read(MAX_BODY_BYTES + 1), path)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        detail = f"{path} is cut off or damaged: it does not unpack."
        raise RecsizeError(detail, code="unreadable_file") from None


def _within_limit(content: bytes, path: Path) -> bytes:
    if len(content) > MAX_BODY_BYTES:
        detail = f"{path} is larger than the limit of {MAX_BODY_BYTES // 2**20} MiB."
        raise RecsizeError(detail, code="file_too_large")
    return content
