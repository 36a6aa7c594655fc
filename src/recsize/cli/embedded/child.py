"""A long-running child process that can be started again."""

import signal
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Self

import psutil

from recsize.cli.embedded.folder import DataFolder
from recsize.cli.embedded.processes import end_tree, wait_until
from recsize.cli.interrupts import uninterrupted
from recsize.services.errors import RecsizeError

_READY_TIMEOUT_S = 300.0  # recovery after a crash can be slow
_LOG_TAIL_BYTES = 2000


class Child:
    """As a context manager: starts, waits until ready, and stops with all its descendants."""

    stop_signal = signal.SIGTERM
    grace_s = 30.0

    def __init__(
        self,
        name: str,
        command: Sequence[str | Path],
        folder: DataFolder,
        *,
        log: Path | None = None,
        is_ready: Callable[[], bool] = lambda: True,
        **popen_options: Any,
    ) -> None:
        self.name = name
        self._command = command
        self._folder = folder
        self._log = log
        self._is_ready = is_ready
        self._options = popen_options
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        try:
            self.start()
            self.wait_ready()
        except BaseException:
            self.stop()
            raise
        return self

    @uninterrupted()
    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    @property
    def exit_code(self) -> int | None:
        return self._process.poll() if self._process else None

    def start(self) -> None:
        if self._log is None:
            self._spawn()
            return
        self._log.touch(mode=0o600)
        with self._log.open("ab") as log:
            self._spawn(stdout=log, stderr=log)

    def wait_ready(self) -> None:
        in_time = wait_until(lambda: not self.running or self._is_ready(), _READY_TIMEOUT_S)
        if not (in_time and self.running):
            raise self.failure("did not start")

    def stop(self) -> None:
        if self._process is not None and self.running:
            end_tree(psutil.Process(self._process.pid), self.stop_signal, self.grace_s)
            self._process.wait()

    def failure(self, what: str) -> RecsizeError:
        detail = f"{self.name} {what}."
        if self._log is not None:
            tail = self._log.read_bytes()[-_LOG_TAIL_BYTES:].decode(errors="replace")
            detail += f" Its log ends:\n{tail.strip()}"
        return RecsizeError(detail, code="child_failed")

    @uninterrupted()
    def _spawn(self, **streams: Any) -> None:
        # In a session of its own, Ctrl-C reaches only us, and we stop the children in order.
        self._process = subprocess.Popen(
            self._command,
            stdin=subprocess.DEVNULL,
            start_new_session=True,
            **streams,
            **self._options,
        )
        self._folder.note_child(self.name, self._process.pid, self.stop_signal)
