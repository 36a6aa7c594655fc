"""Recognising and ending processes, also those of an earlier run."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass

import psutil

# The kernel rounds the boot time from which a process's start time is derived.
_START_TOLERANCE_S = 1.5
_KILL_WAIT_S = 10.0


@dataclass(frozen=True)
class Identity:
    """A process id is reused in time; together with its start time it names one process."""

    pid: int
    started_epoch_s: float

    @classmethod
    def of(cls, pid: int) -> "Identity":
        return cls(pid, psutil.Process(pid).create_time())

    def find(self) -> psutil.Process | None:
        """The process, if it still runs."""
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(self.pid)
            same = abs(process.create_time() - self.started_epoch_s) < _START_TOLERANCE_S
            if same and is_alive(process):
                return process
        return None


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition: Callable[[], object], timeout_s: float) -> bool:
    deadline = time.monotonic() + timeout_s
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True


def end_tree(process: psutil.Process, stop_signal: int, grace_s: float) -> None:
    """Asks a process to stop, then kills whatever is left of it and its descendants."""
    family = [process]
    with contextlib.suppress(psutil.NoSuchProcess):
        family += process.children(recursive=True)
        process.send_signal(stop_signal)
        if not wait_until(lambda: not is_alive(process), grace_s):
            family += process.children(recursive=True)
    for member in family:
        with contextlib.suppress(psutil.NoSuchProcess):
            member.kill()
    wait_until(lambda: not any(map(is_alive, family)), _KILL_WAIT_S)
