"""Takes jobs from the database one at a time, and keeps each one's lease while it is solved."""

import os
import socket
from threading import Lock

import structlog
from sqlalchemy import Engine

from recsize.forking import quickest_context
from recsize.services.plumbing.settings import Settings
from recsize.services.store import leases
from recsize.services.store.database import UNAVAILABLE, require_admission, unusable
from recsize.worker.solver_process import SolverDiedError, SolverProcess

log = structlog.get_logger()

_RENEW_SECONDS = 0.25  # also how soon a cancel or a shutdown is noticed
_STOP_SECONDS = 1.2  # after this a solve that was asked to stop is killed


class Runner:
    def __init__(self, engine: Engine, settings: Settings) -> None:
        self._engine = engine
        self._settings = settings
        self._name = f"{socket.gethostname()}:{os.getpid()}"
        self._solver = SolverProcess(settings, quickest_context())
        self._turn = Lock()  # messages and sweeps call on us from two threads
        self._is_database_away = False
        self.is_stopping = False  # a plain flag, since a signal handler sets it

    def warm_up(self) -> None:
        """Return once a solver process has compiled its kernels, or the worker is stopping."""
        if not self._solver.is_alive():
            self._solver.kill()
            self._solver = SolverProcess(self._settings)
        while not (self.is_stopping or self._solver.wait_idle(_RENEW_SECONDS)):
            continue

    def run_waiting_jobs(self) -> None:
        """Returns when none is left, or the database is away. Raises if we cannot work at all."""
        with self._turn:
            try:
                while lease := self._claim():
                    with structlog.contextvars.bound_contextvars(
                        job_id=lease.job_id, request_id=lease.request_id
                    ):
                        self._run(lease)
            except UNAVAILABLE as error:
                require_admission(self._engine)
                if not self._is_database_away:
                    self._is_database_away = True
                    log.warning("database_unavailable", detail=unusable(error).detail)

    def close(self) -> None:
        """Waits for the running job, if any, to be handed back."""
        self.is_stopping = True
        with self._turn:
            self._solver.kill()

    def _claim(self) -> leases.Lease | None:
        if not self.is_stopping:
            self.warm_up()
        if self.is_stopping:
            return None
        seconds, most = self._settings.lease_seconds, self._settings.max_running_jobs
        lease = leases.claim(self._engine, self._name, seconds, most)
        if self._is_database_away:
            self._is_database_away = False
            log.info("database_back")
        return lease

    def _run(self, lease: leases.Lease) -> None:
        log.info("job_started", attempt=lease.attempt, pid=self._solver.pid, worker_pid=os.getpid())
        self._solver.begin(lease)
        try:
            while not self._solver.wait_idle(_RENEW_SECONDS):
                if self.is_stopping:
                    leases.hand_back(self._engine, lease)
                    log.info("job_handed_back")
                    return
                if not self._renew(lease):
                    return
        except SolverDiedError as death:
            log.error("solver_died", cause=str(death))
            leases.abandon(self._engine, lease, str(death))
        finally:
            self._solver.stop(_STOP_SECONDS)

    def _renew(self, lease: leases.Lease) -> bool:
        """Whether to go on. While the database is away nobody else can take the job, so we do."""
        try:
            seconds = self._settings.lease_seconds
            return leases.renew(self._engine, lease, seconds, self._solver.progress)
        except UNAVAILABLE:
            return True
