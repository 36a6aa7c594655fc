"""The process in which a worker computes.

Being apart, a solve cannot delay the renewal of its lease, can be killed if it will not stop,
and leaves someone behind to say how it died.
"""

import gc
import math
import os
import signal
import time
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from multiprocessing.context import BaseContext
from multiprocessing.process import BaseProcess
from pathlib import Path
from queue import SimpleQueue
from threading import Event, Lock, Thread

import structlog

from recsize.services.monitor import Monitor, Progress
from recsize.services.plumbing.processes import SPAWN, become_child
from recsize.services.plumbing.settings import Settings
from recsize.services.store.database import connect
from recsize.services.store.leases import Lease

_STARTING = Progress("starting", 0.0)


class SolverDiedError(Exception):
    """Its message says how, as part of a sentence."""


class SolverProcess:
    """The worker's end. The child answers with `Progress`, and with None whenever it is idle."""

    def __init__(self, settings: Settings, context: BaseContext = SPAWN) -> None:
        self._pipe, child_end = context.Pipe()
        self._process: BaseProcess = context.Process(  # type: ignore[attr-defined]
            target=_serve, args=(settings, child_end)
        )
        self._process.start()
        child_end.close()
        self.progress = _STARTING
        self._is_idle = False

    @property
    def pid(self) -> int | None:
        return self._process.pid

    def is_alive(self) -> bool:
        return self._process.is_alive()

    def begin(self, lease: Lease) -> None:
        self.progress = _STARTING
        self._is_idle = False
        self._send(lease)

    def wait_idle(self, seconds: float) -> bool:
        """Follow its progress for a while. True once it has warmed up, or is done with its job."""
        deadline = time.monotonic() + seconds
        try:
            while not self._is_idle and (left := deadline - time.monotonic()) > 0:
                if not self._pipe.poll(left):
                    break
                message = self._pipe.recv()
                self._is_idle = message is None
                self.progress = message or self.progress
        except (EOFError, OSError):
            raise SolverDiedError(self._cause_of_death()) from None
        return self._is_idle

    def stop(self, patience_seconds: float) -> None:
        """End the running job, if any: through its monitor, or failing that by force."""
        if self._is_idle or self._pipe.closed:
            return
        self._send(None)
        with suppress(SolverDiedError):
            if self.wait_idle(patience_seconds):
                return
        self.kill()

    def kill(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()

    def _send(self, message: Lease | None) -> None:
        with suppress(BrokenPipeError):  # `wait_idle` will tell of the death
            self._pipe.send(message)

    def _cause_of_death(self) -> str:
        self.kill()
        code = self._process.exitcode or 0
        if code == -signal.SIGKILL:
            return "its process was killed (SIGKILL), most likely for lack of memory"
        if code < 0:
            return f"its process died of signal {-code} ({signal.strsignal(-code)})"
        return f"its process exited with code {code}"


def _serve(settings: Settings, pipe: Connection) -> None:
    become_child(settings)
    # A supervisor may signal the whole group; the worker must hand the job back first.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if not os.access(Path(__file__).parent, os.W_OK):  # numba caches beside the source if it can
        os.environ.setdefault("NUMBA_CACHE_DIR", str(settings.cache_dir / "numba"))
    # Imported here so that numba sees its cache folder, and the worker itself stays small.
    from recsize.services.sizing.full_year import warm_up
    from recsize.worker.sizing import run_job

    warm_up()
    gc.freeze()  # or each full collection, of which a large job has many, walks every library
    engine = connect(settings.require("database_url"))
    orders: SimpleQueue[tuple[Lease, Event]] = SimpleQueue()
    Thread(target=_listen, args=(pipe, orders), daemon=True).start()
    report = partial(_send_progress, pipe, Lock())
    while True:
        pipe.send(None)
        lease, stop = orders.get()
        with structlog.contextvars.bound_contextvars(
            job_id=lease.job_id, request_id=lease.request_id
        ):
            run_job(engine, settings, lease, Monitor(report, stop))
        gc.collect()  # cycles may hold the large arrays of the job


def _listen(pipe: Connection, orders: SimpleQueue[tuple[Lease, Event]]) -> None:
    """A lease starts a job, and None stops the last one started."""
    stop = Event()
    with suppress(EOFError, OSError):
        while True:
            if lease := pipe.recv():
                stop = Event()
                orders.put((lease, stop))
            else:
                stop.set()


def _send_progress(pipe: Connection, lock: Lock, progress: Progress) -> None:
    # Before a plan is found the gap is infinite, which JSON cannot hold.
    gap = float(progress.gap) if progress.gap is not None and math.isfinite(progress.gap) else None
    with lock:  # a solver may report from several threads
        pipe.send(Progress(progress.stage, float(progress.fraction), gap))
