"""The data folder: one owner at a time, and a record of what that owner started."""

import fcntl
import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from recsize.cli.embedded.processes import Identity, end_tree
from recsize.services.errors import RecsizeError

_LOCK = "lock"
_RECORD = "running.json"
_ORPHAN_GRACE_S = 20.0


class FolderInUseError(RecsizeError):
    code = "folder_in_use"


class DataFolder:
    """A locked data folder. Sockets live in `run_dir`, since their paths must be short."""

    def __init__(self, path: Path, run_dir: Path) -> None:
        self.path = path
        self.run_dir = run_dir
        self._record: dict[str, Any] = {
            "folder": _folder_id(path),
            "pid": os.getpid(),
            "run_dir": str(run_dir),
            "children": {},
        }
        self._save()

    def note_child(self, name: str, pid: int, stop_signal: int) -> None:
        """Lets the next owner end this child, should we be killed first."""
        self._record["children"][name] = {
            "pid": pid,
            "started_epoch_s": Identity.of(pid).started_epoch_s,
            "stop_signal": stop_signal,
        }
        self._save()

    def share_database(self, url: str) -> None:
        """Lets other commands use the database while we hold the folder."""
        self._record["database_url"] = url
        self._save()

    def _save(self) -> None:
        draft = self.path / f"{_RECORD}.new"
        draft.touch(mode=0o600)
        draft.write_text(json.dumps(self._record))
        draft.replace(self.path / _RECORD)


@contextmanager
def open_folder(path: Path) -> Iterator[DataFolder]:
    """Takes the folder, creating it if need be, and ends what a killed owner left running."""
    path = path.resolve()
    with ExitStack() as cleanup:
        cleanup.callback(os.close, _lock(path))
        _clear_leftovers(read_record(path))
        run_dir = Path(tempfile.mkdtemp(prefix="recsize-", dir=_short_temp_dir()))
        run_dir.chmod(0o711)  # each server has a private folder inside
        cleanup.callback(shutil.rmtree, run_dir, ignore_errors=True)
        cleanup.callback((path / _RECORD).unlink, missing_ok=True)
        yield DataFolder(path, run_dir)


def read_record(path: Path) -> dict[str, Any]:
    """What the folder's owner has started; nothing if the record is a copy, or another user's."""
    try:
        with (path / _RECORD).open() as file:
            is_ours = os.geteuid() == os.fstat(file.fileno()).st_uid
            record = json.load(file)
    except (OSError, ValueError):
        return {}
    return record if is_ours and record.get("folder") == _folder_id(path) else {}


def _folder_id(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_dev, status.st_ino]


def _lock(path: Path) -> int:
    """The kernel drops this lock when we die, however we die; children do not inherit it."""
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor = os.open(path / _LOCK, os.O_RDWR | os.O_CREAT, 0o600)
    except OSError as error:
        raise RecsizeError(
            f"Cannot use {path} as the data folder: {error.strerror}. "
            "Choose another with --data-dir.",
            code="folder_unusable",
        ) from error
    if (uid := os.fstat(descriptor).st_uid) != os.geteuid():
        os.close(descriptor)
        raise RecsizeError(
            f"The data folder {path} belongs to user {uid}. "
            "Run recsize as that user, or choose another folder with --data-dir.",
            code="folder_unusable",
        )
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        owner = read_record(path).get("pid")
        raise FolderInUseError(
            f"The data folder {path} is in use by another recsize"
            f"{f' (process {owner})' if owner else ''}. "
            "Stop that one, or choose another folder with --data-dir."
        ) from None
    return descriptor


def _clear_leftovers(record: dict[str, Any]) -> None:
    # Last started, first stopped: workers hand their jobs back while the database is still up.
    for child in reversed(record.get("children", {}).values()):
        if process := Identity(child["pid"], child["started_epoch_s"]).find():
            end_tree(process, child["stop_signal"], _ORPHAN_GRACE_S)
    if "run_dir" in record:
        shutil.rmtree(record["run_dir"], ignore_errors=True)


def _short_temp_dir() -> str:
    """TMPDIR comes last: it may be too long for a socket, or closed to the database's user."""
    no_programs = getattr(os, "ST_NOEXEC", 0)
    usable = [name for name in ("/tmp", "/var/tmp") if os.access(name, os.W_OK | os.X_OK)]
    usable.sort(key=lambda name: os.statvfs(name).f_flag & no_programs)
    return usable[0] if usable else tempfile.gettempdir()
