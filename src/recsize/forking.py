"""How the API and a worker start their first children."""

import multiprocessing
import sys
import threading
from multiprocessing.context import BaseContext


def quickest_context() -> BaseContext:
    """Forks where that is safe, which spares the child seconds of imports, and else spawns.

    Ask only while starting up: a fork also holds open every connection of its parent.
    """
    # A fork copies the locks of other threads, and macOS's own libraries start some unseen.
    can_fork = sys.platform == "linux" and threading.active_count() == 1
    return multiprocessing.get_context("fork" if can_fork else "spawn")
