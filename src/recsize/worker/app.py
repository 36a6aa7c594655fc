"""The Celery worker: one job at a time, with the sweeper and the webhooks on threads beside it."""

import signal
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from threading import Thread

import structlog
from celery import Celery
from celery.platforms import EX_OK
from celery.worker import state as celery_state
from sqlalchemy import Engine

from recsize.services.plumbing.broker import SIZING_TASK, celery_options, warn_if_unverified
from recsize.services.plumbing.logs import configure_logging
from recsize.services.plumbing.settings import Settings
from recsize.services.store.database import UNAVAILABLE, connect, require_admission
from recsize.services.store.migrate import require_migrated
from recsize.worker.runner import Runner
from recsize.worker.sweeper import apply_retention, recover_jobs
from recsize.worker.webhooks import deliver_next

log = structlog.get_logger()

_WEBHOOK_THREADS = 4  # so that one slow receiver does not hold up the others
_CACHE_SWEEP_SECONDS = 600


def run_worker(settings: Settings) -> None:
    """Work until SIGTERM or SIGINT, then hand back the running job. Raises if it cannot work."""
    configure_logging(settings.log_level)
    engine = connect(settings.require("database_url"))
    celery = _create_celery(settings.require("broker_url"))
    require_admission(engine)
    require_migrated(engine)
    engine.dispose()  # the solver process may be a fork, and is to share no connection
    failures: list[Exception] = []
    with closing(Runner(engine, settings)) as runner:

        def stop(*_: object) -> None:
            runner.is_stopping = True
            celery_state.should_stop = EX_OK

        def work(_job_id: str | None = None) -> None:
            try:
                runner.run_waiting_jobs()
            except Exception as error:
                log.error("worker_cannot_work", exc_info=error)
                failures.append(error)
                stop()

        celery.task(work, name=SIZING_TASK)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, stop)
        _start_chores(engine, settings)
        runner.warm_up()
        if not runner.is_stopping:
            log.info("worker_warm")
            # For the jobs that no message tells of: postponed, recovered, or the broker is away.
            _repeat(work, settings.sweep_seconds)
            # Unlike `celery.Worker`, this leaves signals and logging to us.
            celery.WorkController(
                without_gossip=True, without_mingle=True, without_heartbeat=True
            ).start()
    if failures:
        raise failures[0]


def _create_celery(broker_url: str) -> Celery:
    warn_if_unverified(broker_url)
    celery = Celery("recsize")
    celery.conf.update(
        celery_options(broker_url),
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        worker_enable_remote_control=False,  # cancelling goes through the database
        worker_prefetch_multiplier=1,
        worker_concurrency=1,
        worker_pool="solo",  # the runner has its own process to compute in
    )
    return celery


def _start_chores(engine: Engine, settings: Settings) -> None:
    chores: list[Callable[[], bool | None]] = [partial(recover_jobs, engine)]
    chores += [partial(deliver_next, engine, settings)] * _WEBHOOK_THREADS
    if settings.retention_days is not None:
        chores.append(partial(apply_retention, engine, settings.retention_days))
    for chore in chores:
        _repeat(chore, settings.sweep_seconds)
    _repeat(settings.pvgis_client.expire_cache, _CACHE_SWEEP_SECONDS)


def _repeat(chore: Callable[[], bool | None], pause_seconds: float) -> None:
    """Run a chore for as long as the process lives, pausing unless it says there is more."""

    def loop() -> None:
        while True:
            try:
                if chore():
                    continue
            except UNAVAILABLE as error:
                log.debug("chore_postponed", exc_info=error)
            except Exception:
                log.exception("chore_failed")
            time.sleep(pause_seconds)

    Thread(target=loop, daemon=True).start()
