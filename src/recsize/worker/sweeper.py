"""Puts right what crashes leave behind, and deletes what is past its retention."""

from datetime import timedelta

import structlog
from sqlalchemy import Engine

from recsize.services.store import files, jobs, leases

log = structlog.get_logger()


def recover_jobs(engine: Engine) -> None:
    for job_id in leases.abandon_expired(engine):
        log.warning("lease_expired", job_id=job_id)


def apply_retention(engine: Engine, days: float) -> bool:
    """Delete a batch of old jobs and files. True if there may be more."""
    age = timedelta(days=days)
    deleted = {"jobs": jobs.delete_older(engine, age), "files": files.delete_older(engine, age)}
    if any(deleted.values()):
        log.info("retention_applied", **deleted)
    return any(deleted.values())
