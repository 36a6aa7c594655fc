"""Real Postgres and Valkey as child processes, on Unix sockets, under one data folder."""

import sys
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

from recsize.services.errors import RecsizeError

if sys.platform == "win32":
    raise RecsizeError(
        "The embedded database needs Linux or macOS. On Windows, use WSL or docker compose.",
        code="unsupported_platform",
    )


def installed_beside(package: str, setting: str) -> Path:
    """The folder into which a server's package was installed. The image leaves them out."""
    try:
        return Path(str(distribution(package).locate_file(""))).resolve()
    except PackageNotFoundError:
        raise RecsizeError(
            f"This needs an embedded server, and {package} is not installed. Install it, or set "
            f"{setting} to a server of your own.",
            code="missing_package",
        ) from None
