"""Child processes for work that would hold the interpreter's lock, or might crash it."""

import multiprocessing
import os
import signal
from threading import Thread

from recsize.services.plumbing.logs import configure_logging
from recsize.services.plumbing.settings import Settings

SPAWN = multiprocessing.get_context("spawn")  # a fork would copy the locks of other threads


def become_child(settings: Settings) -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=_exit_with_parent, daemon=True).start()
    # Else the locks that Pyomo and numba make are named, and reported as leaked at each kill.
    multiprocessing.set_start_method(None, force=True)
    configure_logging(settings.log_level)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
