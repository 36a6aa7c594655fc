"""Finding a server's program: the machine's own build, else the copy in a wheel."""

import os
import re
import subprocess
from collections.abc import Container, Iterable
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path
from typing import Any

from recsize.services.errors import RecsizeError

# "(PostgreSQL) 15.18" or "v=7.0.15". Not "18beta1", whose data the release may not open.
_MAJOR_VERSION = re.compile(rb"(?:\(PostgreSQL\) |\bv=)(\d+)\.\d")
_PROBE_TIMEOUT_S = 10.0


def on_path(*names: str) -> list[Path]:
    """Every match, since the first may be of the wrong version."""
    folders = [Path(folder) for folder in os.get_exec_path()]
    paths = [folder / name for name in names for folder in folders if folder.is_absolute()]
    return [path for path in paths if os.access(path, os.X_OK)]


def first_usable(
    programs: Iterable[Path], versions: Container[int], **popen_options: Any
) -> Path | None:
    """Runs each as the server would be run, and so passes over one that is broken or closed."""
    for program in programs:
        try:
            answer = subprocess.check_output(
                [program, "--version"],
                stdin=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                timeout=_PROBE_TIMEOUT_S,
                **popen_options,
            )
        except (OSError, subprocess.SubprocessError):
            continue
        if (match := _MAJOR_VERSION.search(answer)) and int(match[1]) in versions:
            return program
    return None


def wheel_folder(package: str, server: str, setting: str) -> Path:
    """The folder into which a server's wheel was installed. The image leaves them out."""
    try:
        return Path(str(distribution(package).locate_file(""))).resolve()
    except PackageNotFoundError:
        raise RecsizeError(
            f"This needs {server}. None was found, and {package} is not installed. Install "
            f"either, or set {setting} to a server of your own.",
            code="missing_package",
        ) from None
