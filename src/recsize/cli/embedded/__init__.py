"""Real Postgres and Valkey as child processes, on Unix sockets, under one data folder."""

import sys

from recsize.services.errors import RecsizeError

if sys.platform == "win32":
    raise RecsizeError(
        "The embedded database needs Linux or macOS. On Windows, use WSL or docker compose.",
        code="unsupported_platform",
    )
