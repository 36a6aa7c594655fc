"""One job from stored spec to stored result. This runs in the solver process."""

from collections.abc import Callable
from typing import TypeVar

import structlog
from sqlalchemy import Engine

from recsize.services.errors import InvalidSpecError, RecsizeError
from recsize.services.monitor import Monitor, StoppedError
from recsize.services.plumbing.pvgis import PvgisBusyError
from recsize.services.plumbing.settings import Settings
from recsize.services.schema.job import JobError
from recsize.services.store import jobs, leases, results
from recsize.services.store.database import UNAVAILABLE
from recsize.services.store.sources import StoredSources
from recsize.services.study import Study, run_study

T = TypeVar("T")
log = structlog.get_logger()

_STORING_FROM = 0.95
_DATABASE_TRIES = 600  # half a second apart


def run_job(engine: Engine, settings: Settings, lease: leases.Lease, monitor: Monitor) -> None:
    """End the job as succeeded or failed, or postpone it, unless the monitor stops it first."""
    try:
        if error := _size(engine, settings, lease, monitor):
            _patiently(lambda: leases.fail(engine, lease, error), monitor)
            log.warning("job_failed", code=error.code)
    except StoppedError:
        log.info("job_stopped")


def _size(
    engine: Engine, settings: Settings, lease: leases.Lease, monitor: Monitor
) -> JobError | None:
    sources = StoredSources(engine, lease.tenant, settings)
    solving, storing = monitor.within(0, _STORING_FROM), monitor.within(_STORING_FROM, 1)

    def compute() -> Study:
        spec = jobs.read_spec(engine, lease.tenant, lease.job_id)
        warnings = jobs.read_spec_warnings(engine, lease.tenant, lease.job_id)
        return run_study(spec, sources, solving, threads=settings.solver_threads, warnings=warnings)

    try:
        study = _patiently(compute, monitor)
        if not _patiently(
            lambda: results.save_result(engine, lease, study.result, study.flows, storing), monitor
        ):
            raise StoppedError
    except StoppedError:
        raise
    except PvgisBusyError as error:
        return _wait_for_pvgis(engine, settings, lease, monitor, error)
    except Exception as error:
        return _explain(error)
    log.info("job_succeeded", members=len(study.result.members), gap=study.result.solver.gap)
    return None


def _wait_for_pvgis(
    engine: Engine, settings: Settings, lease: leases.Lease, monitor: Monitor, busy: PvgisBusyError
) -> JobError | None:
    """In the queue, so that the worker is free meanwhile. Fails once the pauses are used up."""
    if lease.postponements >= len(settings.pvgis_retry_seconds):
        return _explain(busy)
    seconds = settings.pvgis_retry_seconds[lease.postponements]
    _patiently(lambda: leases.postpone(engine, lease, seconds, "waiting_for_pvgis"), monitor)
    log.warning("job_postponed", code=busy.code, seconds=seconds)
    return None


def _explain(error: Exception) -> JobError:
    if isinstance(error, InvalidSpecError):
        faults = " ".join(f"{fault.pointer}: {fault.detail}" for fault in error.faults[:10])
        return JobError(code=error.code, detail=f"{error.detail} {faults}")
    if isinstance(error, RecsizeError):
        return JobError(code=error.code, detail=error.detail)
    log.error("job_crashed", exc_info=error)
    if isinstance(error, MemoryError):
        detail = "The worker ran out of memory. Give it more, or size fewer members."
        return JobError(code="out_of_memory", detail=detail)
    if isinstance(error, UNAVAILABLE):
        detail = "The database kept refusing the worker; its disk may be full. Submit again."
        return JobError(code="database_unavailable", detail=detail)
    detail = "recsize has a fault. The worker's log has the details, under this job's id."
    return JobError(code="internal_error", detail=detail)


def _patiently(step: Callable[[], T], monitor: Monitor) -> T:
    """Repeat a step while the database is away, so that a restart does not cost a solve."""
    for _ in range(_DATABASE_TRIES - 1):
        try:
            return step()
        except UNAVAILABLE:
            monitor.stop.wait(0.5)
            monitor.check()
    return step()
