"""Takes jobs from the database one at a time, and keeps each one's lease while it is solved."""

import os
import socket

import structlog
from sqlalchemy import Engine

from recsize.services.plumbing.settings import Settings
from recsize.services.store import leases
from recsize.services.store.database import UNAVAILABLE
from recsize.worker.solver_process import SolverDiedError, SolverProcess

log = structlog.get_logger()

_RENEW_SECONDS = 0.25  # also how soon a cancel or a shutdown is noticed
_STOP_SECONDS = 1.2  # after this a solve that was asked to stop is killed


class Runner:
    def __init__(self, engine: Engine, settings: Settings) -> None:
        self._engine = engine
        self._settings = settings
        self._name = f"{socket.gethostname()}:{os.getpid()}"
        self._solver = SolverProcess(settings)
        self.is_busy = False
        self.is_stopping = False  # a plain flag, since a signal handler sets it

    def warm_up(self) -> None:
        """Return once a solver process has compiled its kernels, or the worker is stopping."""
        if not self._solver.is_alive():
            self._solver.kill()
            self._solver = SolverProcess(self._settings)
        while not (self.is_stopping or self._solver.wait_idle(_RENEW_SECONDS)):
            continue

    def run_waiting_jobs(self) -> None:
        self.is_busy = True
        try:
            while lease := self._claim():
                with structlog.contextvars.bound_contextvars(
                    job_id=lease.job_id, request_id=lease.request_id
                ):
                    self._run(lease)
        except UNAVAILABLE:
            log.warning("database_unavailable")  # the sweeper will put things right
        finally:
            self.is_busy = False

    def close(self) -> None:
        self._solver.kill()

    def _claim(self) -> leases.Lease | None:
        if not self.is_stopping:
            self.warm_up()
        if self.is_stopping:
            return None
        return leases.claim(self._engine, self._name, self._settings.lease_seconds)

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
